"""Hardware encoders, as far as they can be tried without the hardware."""

import os
import platform
import types
from fractions import Fraction
from unittest import mock

import av
import numpy as np
import pytest

from clips import picture, plane, read_frames, write_clip
from contour_stencils_video import upscale_video
from contour_stencils_video._ffmpeg.streams import failure_to_open
from contour_stencils_video._media.side_data import SideData
from contour_stencils_video._writing import encoding as _encoding
from contour_stencils_video._writing import hardware
from contour_stencils_video._writing.containers import Container


def is_encoder(name):
    try:
        return av.Codec(name, "w").type == "video"
    except ValueError:
        return False


ENCODERS = sorted(filter(is_encoder, filter(hardware.hardware_for, av.codecs_available)))
NVENC_AT_20 = {"rc": "vbr", "cq": "20", "b": "0"}


def settled(codec, source="yuv420p", **given):
    """The pixel format and the options for a frame of 1080p."""
    if codec not in ENCODERS:
        pytest.skip(f"this PyAV has no {codec}")
    blank = dict.fromkeys(["crf", "bitrate", "preset", "pixel_format", "encoder_options"])
    choice = _encoding.EncodingChoice.checked(codec=codec, lossless=False, **blank | given)
    matroska = Container("matroska", ".mkv", "libx264", False)
    encoding = choice.settle(matroska, av.VideoFormat(source), SideData({}), (640, 480))
    options = encoding.options_for((1920, 1080), Fraction(25))
    assert options.pop("a53cc", "1") == "1"  # Whichever encoder can carry captions is asked to.
    return encoding.pixel_format.name, options


@pytest.mark.parametrize("codec", ENCODERS)
@pytest.mark.parametrize("source", ["yuv420p", "yuv422p10le", "yuvj444p", "rgba", "gray16le"])
def test_the_format_is_on_the_encoders_list(codec, source):
    name, _ = settled(codec, source)
    assert name in [each.name for each in av.Codec(codec, "w").video_formats]


@pytest.mark.parametrize("codec", ENCODERS)
@pytest.mark.parametrize("crf", [None, 0, 51])
def test_ffmpeg_takes_the_options_and_goes_on_to_the_device(codec, crf):
    if codec.startswith("prores") and crf is not None:
        pytest.skip("ProRes has no CRF")

    def failure(name, options):
        context = av.CodecContext.create(codec, "w")
        context.width, context.height, context.pix_fmt = 1920, 1080, name
        context.time_base, context.options = Fraction(1, 25), options
        return failure_to_open(context)

    name, options = settled(codec, crf=crf)
    known = av.CodecContext.create(codec, "w").supported_options
    assert options.keys() <= {each.name for each in (*known.private, *known.generic)}
    assert failure(name, options) == failure(name, {"b": "5M"}) != failure(name, {"b": "much"})


@pytest.mark.parametrize(
    ("codec", "source", "given", "expected"),
    [
        ("h264_nvenc", "yuv422p10le", {}, ("yuv420p", NVENC_AT_20)),
        ("hevc_nvenc", "yuv420p10le", {"preset": "p5"}, ("p010le", NVENC_AT_20 | {"preset": "p5"})),
        ("hevc_nvenc", "rgb24", {"pixel_format": "yuv444p"}, ("yuv444p", NVENC_AT_20)),
        ("h264_nvenc", "yuv420p", {"crf": 0}, ("yuv420p", NVENC_AT_20 | {"cq": "1"})),
        ("av1_nvenc", "yuv420p", {"crf": 51}, ("yuv420p", NVENC_AT_20 | {"cq": "63"})),
        ("h264_nvenc", "yuv420p", {"bitrate": "5M"}, ("yuv420p", {"b": "5000000"})),
        ("h264_nvenc", "yuv420p", {"encoder_options": {"cq": 30}}, ("yuv420p", {"cq": "30"})),
        ("h264_qsv", "yuv420p", {"crf": 23}, ("nv12", {"global_quality": "23"})),
        ("hevc_qsv", "gray16le", {}, ("p010le", {"global_quality": "20"})),
        ("mpeg2_qsv", "yuv420p", {"crf": 26}, ("nv12", {"b": "3888000"})),
        ("hevc_amf", "bgra", {}, ("yuv420p", {"rc": "cqp", "qp_i": "20", "qp_p": "20"})),
    ],
)
def test_what_each_is_given(codec, source, given, expected):
    assert settled(codec, source, **given) == expected


@pytest.mark.parametrize(
    ("machine", "own", "expected"),
    [
        ("arm64", {}, {"flags": "+qscale", "global_quality": str(61 * 118)}),
        ("arm64", {"flags": "+cgop"}, {"flags": "+cgop+qscale", "global_quality": str(61 * 118)}),
        ("x86_64", {}, {"b": "7776000"}),
    ],
)
def test_video_toolbox_has_a_quality_only_on_apple_silicon(monkeypatch, machine, own, expected):
    monkeypatch.setattr(platform, "machine", lambda: machine)
    codec = types.SimpleNamespace(name="h264_videotoolbox", canonical_name="h264")
    monkeypatch.setattr(_encoding.Encoding, "codec", codec)  # Only a Mac's PyAV has it.
    encoding = _encoding.Encoding(codec.name, "nv12", {"crf": "20"} | own)
    assert encoding.options_for((1920, 1080), Fraction(25)) == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"pixel_format": "qsv"}, "it takes nv12$"), ({"crf": 60}, "between 0 and 51")],
)
def test_what_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        settled("h264_qsv", **given)


@pytest.mark.parametrize("codec", ["h264_nvenc", "h264_qsv", "hevc_amf", "h264_videotoolbox"])
def test_it_encodes_or_one_line_says_that_the_hardware_is_missing(here, capfd, codec):
    write_clip("in.mp4")
    try:
        upscale_video("in.mp4", "out.mp4", 4, codec=codec, crf=23)
    except ValueError as error:
        (line,) = str(error).splitlines()
    else:
        assert len(read_frames("out.mp4")) == 12
        return
    assert line.startswith(f"the codec {codec} needs {hardware.hardware_for(codec).needs}, and")
    assert (os.listdir(), capfd.readouterr().err) == (["in.mp4"], "")


@pytest.mark.parametrize(("source", "packed"), [("yuv420p", "nv12"), ("yuv420p10le", "p010le")])
def test_frames_reach_an_encoder_whole_in_the_hardwares_formats(here, source, packed):
    write_clip("in.mkv", [picture(pixel_format=source)], codec="ffv1", sound=None)
    upscale_video("in.mkv", "planar.mkv", lossless=True)
    frames = []

    def keep(track, frame):
        frames.append(frame)
        return []

    with mock.patch("contour_stencils_video._writing.video_track.VideoTrack.encode", keep):
        upscale_video("in.mkv", "out.nut", codec="rawvideo", pixel_format=packed)
    assert frames[0].format.name == packed
    (expected,), shift = read_frames("planar.mkv"), 6 * (packed == "p010le")
    np.testing.assert_array_equal(plane(frames[0], 0) >> shift, plane(expected, 0))
    dtype = plane(expected, 0).dtype
    pairs = np.frombuffer(frames[0].planes[1], dtype).reshape(64, -1, 2)[:, :96] >> shift
    np.testing.assert_array_equal(pairs, np.dstack([plane(expected, 1), plane(expected, 2)]))


def test_quick_sync_keeps_its_quality_under_a_limit():
    _, options = settled("h264_qsv", crf=22, encoder_options={"maxrate": "4M"})
    assert options == {"global_quality": "22", "maxrate": "4M", "b": "2000000"}


def test_amf_holds_no_live_frame_back():
    settled("h264_amf")
    live = _encoding.Encoding("h264_amf", "nv12", {}).live({}, (1920, 1080), Fraction(25), 2)
    assert live.options["flags"] == "+low_delay"
