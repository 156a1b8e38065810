import threading
from fractions import Fraction
from unittest import mock

import av
import numpy as np
import pytest

import contour_stencils as cs
from clips import (
    colour_ramps,
    picture,
    plane,
    read_frames,
    read_sound,
    registration_error,
    write_clip,
)
from contour_stencils_video import FrameUpscaler, upscale_video
from contour_stencils_video._frames.upscaler import FrameEnlarger
from contour_stencils_video._media import timing
from contour_stencils_video._writing import writer
from pictures import psnr


@pytest.fixture
def clip(tmp_path):
    return write_clip(tmp_path / "in.mp4")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.mp4"


def test_every_frame_is_the_cores_result(clip, out):
    calls = []
    summary = upscale_video(clip, out, crf=0, psf_sigma=0.4, progress=lambda *at: calls.append(at))
    for small, big in zip(read_frames(clip), read_frames(out), strict=True):
        np.testing.assert_array_equal(
            plane(big, 0), cs.upscale(plane(small, 0), psf_sigma=0.4, fast=True)
        )
    assert calls == [(done, 12) for done in range(1, 13)]
    assert (summary.frames, summary.input_size, summary.output_size) == (12, (96, 64), (192, 128))
    assert summary.duration == pytest.approx(0.48)
    assert sorted(out.parent.iterdir()) == [clip, out]


def test_default_settings_look_good(clip, out):
    upscale_video(clip, out)
    frames = read_frames(out)
    for small, big in zip(read_frames(clip), frames, strict=True):
        assert psnr(plane(big, 0), cs.upscale(plane(small, 0))) > 36
    assert sum(frame.key_frame for frame in frames) == 1


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".MOV"])
@pytest.mark.parametrize(
    "times", [range(0, 480, 40), range(500, 900, 33), [0, 17, 40, 41, 300, 340, 1000, 1040, 1900]]
)
def test_timestamps_and_sound_are_kept(tmp_path, suffix, times):
    clip = write_clip(
        tmp_path / "in.mkv", times=times, sound="flac" if suffix != ".MOV" else "pcm_s16le"
    )
    out = tmp_path / f"out{suffix}"
    upscale_video(clip, out)
    assert [frame.time for frame in read_frames(out)] == pytest.approx([t / 1000 for t in times])
    before, after = read_sound(clip), read_sound(out)
    assert b"".join(data for _, data in after) == b"".join(data for _, data in before)
    assert after[0][0] == before[0][0]


def test_aac_packets_keep_their_times_and_labels(clip, out):
    upscale_video(clip, out)
    assert read_sound(out) == read_sound(clip)
    with av.open(out) as container:
        assert container.streams.audio[0].language == "fra"


def test_a_bare_stream_gets_timestamps(tmp_path, out):
    upscale_video(write_clip(tmp_path / "in.h264", sound=None), out)
    assert np.diff([frame.time for frame in read_frames(out)]) == pytest.approx([0.04] * 11)


def test_colour_tags_and_depth_are_kept(tmp_path, out):
    tags = {"color_range": 2, "colorspace": 9, "color_primaries": 9, "color_trc": 18}
    clip = write_clip(tmp_path / "in.mp4", [picture(pixel_format="yuv422p10le")], **tags)
    upscale_video(clip, out)
    (frame,) = read_frames(out)
    assert {name: getattr(frame, name) for name in tags} == tags
    assert frame.format.name == "yuv420p10le"


def test_an_untagged_small_video_keeps_the_matrix_that_players_assumed(clip, out):
    upscale_video(clip, out)
    assert (read_frames(clip)[0].colorspace, read_frames(out)[0].colorspace) == (2, 6)


@pytest.mark.parametrize(
    ("siting", "position"), [(None, (0, 0.5)), ("center", (0.5, 0.5)), ("topleft", (0, 0))]
)
def test_chroma_is_registered_and_tagged(tmp_path, out, siting, position):
    frame = colour_ramps("yuv420p10le", 96, 80, position)
    options = {"chroma_sample_location": siting} if siting else {}
    upscale_video(
        write_clip(tmp_path / "in.mkv", [frame], codec="ffv1", options=options), out, crf=0
    )
    (big,) = read_frames(out)
    assert registration_error(frame, big, position) < 0.07
    # A second enlargement goes by the tag in the file.
    assert registration_error(frame, FrameUpscaler()(big), position) < 0.07


def test_rgb_becomes_ordinary_yuv_of_the_same_colour(tmp_path, out):
    colour = np.full((32, 32, 3), (200, 40, 90), np.uint8)
    clip = write_clip(tmp_path / "in.mov", [av.VideoFrame.from_ndarray(colour)], codec="png")
    upscale_video(clip, out)
    (frame,) = read_frames(out)
    assert (frame.format.name, frame.colorspace) == ("yuv420p", 1)
    np.testing.assert_allclose(frame.to_ndarray(format="rgb24")[20, 20], colour[0, 0], atol=3)


def test_shape_on_screen_is_kept(tmp_path, out):
    clip = write_clip(tmp_path / "in.mp4", rotation=90, sample_aspect_ratio=Fraction(4, 3))
    upscale_video(clip, out, size="128x288")
    frame = read_frames(out)[0]
    assert (frame.width, frame.height, frame.rotation) == (288, 128, 90)
    with av.open(out) as container:
        assert container.streams.video[0].sample_aspect_ratio == Fraction(8, 9)


def test_a_factor_rounds_up_to_even(clip, out):
    assert upscale_video(clip, out, 1.01).output_size == (98, 66)


@pytest.mark.parametrize(
    ("codec", "name"), [("libx265", "out.mp4"), ("ffv1", "out.mkv"), ("libvpx-vp9", "out.webm")]
)
def test_other_codecs(tmp_path, codec, name):
    clip = write_clip(tmp_path / "in.mkv", times=range(0, 120, 40), sound="libopus")
    upscale_video(clip, tmp_path / name, codec=codec)
    assert [frame.width for frame in read_frames(tmp_path / name)] == [192] * 3


def test_a_file_is_replaced_only_on_request(clip, out):
    out.write_text("precious")
    with pytest.raises(FileExistsError, match="pass overwrite=True"):
        upscale_video(clip, out)
    upscale_video(clip, out, overwrite=True, progress=lambda *_: out.read_text().index("precious"))
    assert len(read_frames(out)) == 12


def test_a_file_that_appears_meanwhile_survives(clip, out):
    with pytest.raises(FileExistsError):
        upscale_video(clip, out, progress=lambda *_: out.write_text("precious"))
    assert out.read_text() == "precious"


def test_the_input_is_never_the_output(clip, out):
    out.symlink_to(clip)
    with pytest.raises(ValueError, match="same file"):
        upscale_video(clip, out, overwrite=True)


@pytest.mark.parametrize(
    ("owner", "stage"),
    [(timing.Clock, "stamp"), (FrameEnlarger, "__call__"), (writer.Writer, "encode")],
)
def test_a_failure_in_any_stage_leaves_nothing_behind(clip, out, owner, stage):
    out.write_text("precious")
    original, calls, threads_before = (
        getattr(owner, stage),
        iter(range(99)),
        threading.active_count(),
    )

    def fail_later(*arguments, **keywords):
        if next(calls) == 5:
            raise ZeroDivisionError
        return original(*arguments, **keywords)

    with mock.patch.object(owner, stage, fail_later), pytest.raises(ZeroDivisionError):
        upscale_video(clip, out, overwrite=True)
    assert out.read_text() == "precious"
    assert sorted(out.parent.iterdir()) == [clip, out]
    assert threading.active_count() == threads_before


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("out.xyz", {}, "video file's extension"),
        ("out", {}, "video file's extension"),
        ("out.png", {}, "video file's extension"),
        ("out.wav", {}, "video file's extension"),
        ("out.m3u8", {}, "video file's extension"),
        ("nowhere/out.mp4", {}, "does not exist"),
        ("out.webm", {"codec": "libx264"}, "cannot hold libx264"),
        ("out.mp4", {"encoder_options": {"sharpness": 1}}, "no sharpness setting"),
        ("out.mp4", {"encoder_options": {"x264-params": "nonsense=1"}}, "nonsense"),
        ("out.mp4", {"codec": "hevc", "encoder_options": {"x265-params": "no=1"}}, "Unknown"),
        ("out.mp4", {"encoder_options": {"tune": "opera"}}, "opera"),
        ("out.mp4", {"pixel_format": "rgb24"}, "it takes yuv420p, "),
        ("out.mp4", {"pixel_format": "sepia"}, "no pixel format"),
        ("out.mp4", {"bitrate": 5000}, "such as 800k"),
        ("out.mp4", {"bitrate": "1M", "crf": 20}, "only one of"),
        ("out.mp4", {"codec": "mpeg4", "lossless": True}, "losslessly"),
        ("out.mp4", {"deinterlace": True}, "frame, field or off"),
        ("out.mp4", {"duration": 0}, "more than 0"),
        ("out.mp4", {"factor": 200}, "too large"),
        ("out.mp4", {"size": "32p"}, "smaller than"),
        ("out.mp4", {"format": "doc"}, "format 'doc'"),
        ("out.mp4", {"codec": "magic"}, "no encoder"),
        ("out.mp4", {"codec": "aac"}, "not a video codec"),
        ("out.mp4", {"crf": 99}, "crf must be"),
        ("out.mp4", {"preset": "warp"}, "preset must be"),
        ("out.mkv", {"codec": "ffv1", "crf": 20}, "no crf setting"),
        ("out.mp4", {"size": "201x200"}, "multiple of 2"),
        ("out.mp4", {"threads": 0}, "threads must be"),
        ("out.mp4", {"progress": True}, "progress must be callable"),
    ],
)
def test_mistakes_are_refused_before_any_work(clip, name, arguments, cause):
    with (
        mock.patch.object(FrameUpscaler, "_upscale", side_effect=AssertionError),
        pytest.raises((OSError, TypeError, ValueError), match=cause),
    ):
        upscale_video(clip, clip.parent / name, **arguments)
    assert list(clip.parent.iterdir()) == [clip]


def test_losses_are_named(tmp_path, out):
    frame = picture(pixel_format="yuva444p16le")
    plane(frame, 3)[:9] = 0
    clip = write_clip(tmp_path / "in.mkv", [frame], codec="ffv1")
    with (
        pytest.warns(UserWarning, match="transparency"),
        pytest.warns(UserWarning, match="10 bits"),
    ):
        upscale_video(clip, out)
