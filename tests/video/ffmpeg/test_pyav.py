"""Each gap in PyAV or FFmpeg that the code works round, shown on the installed version.

A failure here means that a gap has closed or moved. Its test names the workaround to revisit.
"""

import contextlib
import io
import os
import re
import warnings
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import psutil
import pytest
from av.video.frame import PictureType

from clips import picture, read_frames, write_clip
from contour_stencils_video import upscale_video
from contour_stencils_video._ffmpeg import versions
from contour_stencils_video._ffmpeg.versions import IS_PYAV_18
from witness import PICTURE, TONE, Probe, ffmpeg, needs_ffmpeg

pytestmark = pytest.mark.usefixtures("here")


def test_fraction__only_18_gives_fractions():
    frame = picture()
    unset, frame.time_base = frame.time_base, Fraction(1, 30)
    assert isinstance(frame.time_base, Fraction) == IS_PYAV_18
    assert [versions.fraction(each) for each in (unset, frame.time_base)] == [0, Fraction(1, 30)]


def test_open_input__only_18_fails_on_a_tag_that_is_not_utf_8():
    with av.open("in.mkv", "w") as container:
        container.metadata["title"] = "caf~"
        stream = container.add_stream("ffv1", width=96, height=64)
        container.mux(stream.encode(picture()) + stream.encode(None))
    Path("in.mkv").write_bytes(Path("in.mkv").read_bytes().replace(b"caf~", b"caf\xe9"))
    with pytest.raises(UnicodeDecodeError) if IS_PYAV_18 else contextlib.nullcontext():
        av.open(io.BytesIO(Path("in.mkv").read_bytes())).close()
    with versions.open_input("in.mkv", {}) as container:
        assert container.metadata["title"] == "caf\udce9"


def test_open_input__only_19_warns_of_unused_container_options():
    write_clip("in.mp4")
    with warnings.catch_warnings(record=True, action="always") as caught:
        av.open("in.mp4", container_options={"pattern_type": "none"}).close()
    assert bool(caught) != IS_PYAV_18


def test_open_input__the_options_reach_the_demuxer():
    picture().to_image().save("shot%d.tga")
    picture(width=32).to_image().save("shot1.tga")
    for options, width in ({}, 32), ({"pattern_type": "none"}, 96):
        with versions.open_input("file:shot%d.tga", options) as container:
            assert next(container.decode(video=0)).width == width


def test_demux__a_late_stream_does_not_trip_it():
    ffmpeg(f"{PICTURE} -f mpeg first.mpg")
    ffmpeg(f"{PICTURE} {TONE} -output_ts_offset 1 -f mpeg second.mpg")
    Path("in.mpg").write_bytes(Path("first.mpg").read_bytes() + Path("second.mpg").read_bytes())
    options = {"probesize": "32", "analyzeduration": "1", "skip_estimate_duration_from_pts": "1"}
    with av.open("in.mpg", options=options) as container:
        assert not container.streams.audio
        assert sum(1 for packet in versions.demux(container) if packet.size) == 50


def test_open_output__only_18_leaves_a_file_open_after_a_bad_header():
    def is_left_open(container, name):
        container.add_stream("mpeg4", 7)
        with container, pytest.raises(av.FFmpegError):
            container.start_encoding()
        return lambda: any(each.path.endswith(name) for each in psutil.Process().open_files())

    assert is_left_open(av.open("plain.mxf", "w"), "plain.mxf")() == IS_PYAV_18
    with contextlib.ExitStack() as cleanup:
        ours = is_left_open(versions.open_output(Path("ours.mxf"), "mxf", cleanup), "ours.mxf")
    assert not ours()


@needs_ffmpeg
@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.ts"])
@pytest.mark.parametrize("samples", [0, 480, 2400])
def test_add_delayed_sound__the_delay_is_written_in_place_of_any_other(source, samples):
    ffmpeg(f"{TONE} -c:a aac {source}")
    with av.open(source) as container, av.open("out.mkv", "w") as output:
        (sound,) = container.streams.audio
        assert hasattr(sound.codec_context, "initial_padding") != IS_PYAV_18
        stream = versions.add_delayed_sound(output, sound, Fraction(samples, 48000))
        for packet in filter(lambda each: each.size, container.demux()):
            packet.stream = stream
            output.mux(packet)
    header = Path("out.mkv").read_bytes()[:1000]
    found = re.search(rb"A_AAC\x56\xaa\x84(.{4})|A_AAC\x56\xaa\x83(.{3})", header, re.DOTALL)
    nanoseconds = int.from_bytes(found[1] or found[2]) if found else 0
    assert nanoseconds == samples * 10**9 // 48000


@needs_ffmpeg
@pytest.mark.parametrize("source", ["in.mp4", "in.mkv"])
@pytest.mark.parametrize("out", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("start", [None, 0.4])
def test_sound_is_in_step_from_its_first_sample(source, out, start):
    ffmpeg(f"{PICTURE} -f lavfi -i anoisesrc=d=1:r=48000:seed=1,lowpass=900 -c:a aac {source}")
    upscale_video(source, out, start=start)
    before, after = Probe(source), Probe(out)
    assert after.times[0] == pytest.approx(0 if start else before.times[0], abs=0.0005)
    skipped = round(8000 * (before.times[10] if start else 0))
    expected, heard = before.sound()[skipped:][:3000], after.sound()[:3000]
    lag = np.correlate(heard, expected, "same").argmax() - 1500
    assert abs(lag) <= 8  # Matroska counts in milliseconds.
    assert heard[20:100].std() > 0.5 * expected[20:100].std()


def test_hidden_tags__a_frame_does_not_show_its_aspect():
    assert not [name for name in dir(picture()) if "aspect" in name]


def test_empty_frames__a_frame_cannot_be_given_side_data_or_anothers_tags():
    frame = picture()
    assert not hasattr(frame.side_data, "__setitem__")
    assert not [name for name in dir(frame) if re.match(r"copy|(set|add|new)_side", name)]
    assert frame.reformat(frame.width, frame.height) is frame


def test_picture_maker__scaling_keeps_the_type_of_a_picture():
    frame = picture()
    frame.pict_type = PictureType.I
    assert frame.reformat(32, 32).pict_type == PictureType.I


def test_upscale_planes__is_chroma_misses_full_resolution():
    assert not av.VideoFormat("yuv444p").components[1].is_chroma


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_holds_aspect__it_is_set_on_the_codec_alone():
    with av.open("out.mkv", "w") as container:
        stream = container.add_stream("ffv1", width=96, height=64)
        stream.sample_aspect_ratio = stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
        container.mux(stream.encode(picture()) + stream.encode(None))
    with av.open("out.mkv") as container:
        assert container.streams.video[0].sample_aspect_ratio != Fraction(4, 3)


def test_box_of_container__a_containers_crop_cannot_be_read_or_written():
    with av.open(io.BytesIO(), "w", "matroska") as container:
        stream = container.add_stream("ffv1")
        owners = (type(stream), type(stream.codec_context))
        assert not [
            name for each in owners for name in dir(each) if re.search("crop|set_side", name)
        ]
        with pytest.raises(AttributeError):
            stream.codec_context.coded_side_data = {}


def test_settle__vp9_has_only_eight_bits():
    assert {each.components[0].bits for each in av.Codec("libvpx-vp9", "w").video_formats} == {8}


def test_video_track__x264_forgets_a_frames_duration():
    encoder, frame = av.CodecContext.create("libx264", "w"), picture()
    encoder.width, encoder.height, encoder.pix_fmt = 96, 64, "yuv420p"
    encoder.time_base = frame.time_base = Fraction(1, 1000)
    frame.pts, frame.duration = 0, 77
    assert [packet.duration for packet in encoder.encode(frame) + encoder.encode(None)] != [77]


def test_decoder__ffmpegs_own_ignores_webms_transparency():
    ffmpeg(f"{PICTURE} -frames:v 1 -pix_fmt yuva420p in.webm")
    assert read_frames("in.webm")[0].format.name == "yuv420p"


def test_failure_to_open__a_bad_parameter_is_only_logged():
    write_clip("out.mp4", options={"x264-params": "nonsense=1"})
    assert os.path.getsize("out.mp4")


@needs_ffmpeg
def test_open_sound_stand_in__matroska_refuses_wma():
    ffmpeg(f"{TONE} in.wma")
    with av.open("in.wma") as source, av.open(io.BytesIO(), "w", "matroska") as output:
        with pytest.raises(ValueError, match="does not support"):
            output.add_stream_from_template(source.streams[0], opaque=True)
        output.add_stream_from_template(versions.open_sound_stand_in(source.streams[0]), True)
