"""Crops, corrected shapes, and pictures that are fitted into a size."""

import json
import struct
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_common import quantities
from contour_stencils_common.sizes import Enlargement
from contour_stencils_video import VideoStack, upscale_video
from contour_stencils_video._ffmpeg.filters import Chain
from contour_stencils_video._jobs.settings import VideoSettings
from contour_stencils_video._media.crop import check_crop
from witness import CUES, PICTURE, Probe, assert_alike, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]

SHORT = f"{PICTURE} -frames:v 3"
EXACT = {"factor": 1, "psf_sigma": 0, "lossless": True}


def luma(path, filters="null"):
    """The stored values, as a player turns and crops them."""
    return ffmpeg(f"-i {path} -vf {filters},extractplanes=y -f rawvideo -")


@pytest.mark.parametrize("crop", ["64:32:16:8", "50:30:7:5", (96, 40, 0, 24), "crop=40:20"])
def test_a_crop_keeps_the_pixels_that_ffmpeg_s_does(crop):
    ffmpeg(f"{SHORT} -c:v ffv1 in.mkv")
    summary, warnings = upscale("in.mkv", "out.mkv", crop=crop, **EXACT)
    cut = "crop={}:{}:{}:{}:exact=1".format(*summary.crop)
    assert (warnings, summary.crop[:2]) == ([], check_crop(crop)[:2])
    assert luma("out.mkv") == luma("in.mkv", cut)
    assert_alike(
        Probe("in.mkv").pictures(filters=f"format=yuv444p,{cut}"), Probe("out.mkv").pictures()
    )


@pytest.mark.parametrize("turn", ["90", "180", "270", "90 -display_hflip", "0 -display_vflip"])
def test_a_crop_is_of_the_picture_as_it_is_shown(turn):
    ffmpeg(f"{SHORT} -vf pad=112:80:4:10 -qp 0 plain.mp4")
    ffmpeg(f"-display_rotation {turn} -i plain.mp4 -c copy in.mp4")
    upscale("in.mp4", "out.mp4", crop="40:56:6:2", **EXACT)
    assert luma("out.mp4") == luma("in.mp4", "crop=40:56:6:2")
    upscale("in.mp4", "out.mp4", crop="auto", **EXACT)
    ffmpeg(f"{SHORT} -qp 0 bare.mp4")
    ffmpeg(f"-display_rotation {turn} -i bare.mp4 -c copy truth.mp4")
    assert luma("out.mp4") == luma("truth.mp4")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("in.mp4", "-g 5"),
        ("in.mkv", "-g 999 -sc_threshold 0"),
        ("in.ts", "-q:v 3"),
        ("in.mkv", "-c:v ffv1 -pix_fmt yuv420p10le"),
        ("in.m2v", "-q:v 3"),
        ("%03d.png", ""),
    ],
)
def test_auto_is_not_fooled_by_fades_or_a_small_title(name, encoding):
    source = PICTURE.replace("duration=1", "duration=4")
    fades = "fade=in:st=1.5:d=1,fade=out:st=3:d=1"
    title = "drawbox=30:24:36:16:white:fill:enable='lt(t,1)'"
    ffmpeg(f'{source} -vf "{fades},{title},pad=128:96:16:16" {encoding} {name}')
    summary, _ = upscale(name, "out.mkv", crop="AUTO", duration=0.2)
    assert (summary.crop, summary.output_size) == ((96, 64, 16, 16), (192, 128))


@pytest.mark.parametrize("source", [SHORT, "-f lavfi -i color=black:size=96x64:duration=0.2"])
def test_auto_leaves_a_full_or_a_black_picture_alone(source):
    ffmpeg(f"{source} in.mp4")
    summary, _ = upscale("in.mp4", "out.mp4", crop="auto")
    assert (summary.crop, summary.output_size) == (None, (192, 128))


def with_aperture(frames=3):
    ffmpeg(f"{PICTURE} -frames:v {frames} -map 0 -map 0 -c:v v210 whole.mov")
    before, box, after = Path("whole.mov").read_bytes().rpartition(b"clap")
    # The second track's width and height, and the shift of its centre, as fractions.
    aperture = struct.pack(">8i", 80, 1, 60, 1, 2, 1, -2, 1)
    Path("in.mov").write_bytes(before + box + aperture + after[len(aperture) :])
    ffmpeg("-i in.mov -map 0:1 -c copy in.mkv")


@pytest.mark.parametrize(("name", "track"), [("in.mov", 1), ("in.mkv", 0)])
def test_a_container_s_crop_is_honoured_and_comes_before_the_user_s(name, track):
    with_aperture()
    assert upscale("in.mov", "out.mkv", video_track=0)[0].output_size == (192, 128)
    upscale(name, "out.mkv", video_track=track, **EXACT)
    assert luma("out.mkv") == luma("whole.mov", "crop=80:60:10:0")
    upscale(name, "out.mkv", video_track=track, crop="20:30:2:4", **EXACT)
    assert luma("out.mkv") == luma("whole.mov", "crop=20:30:12:4")
    assert VideoStack("in.mkv")[1].shape == (60, 80, 3)


def test_a_job_from_before_crops_were_honoured_goes_on(monkeypatch):
    with_aperture(25)
    with monkeypatch.context() as earlier, pytest.raises(ZeroDivisionError):  # noqa: PT012
        earlier.setitem(VideoSettings.__init__.__kwdefaults__, "heeds_container_crop", False)
        options = {"psf_sigma": 0.3, "segment": 0.2}  # That was the default then.
        upscale_video("in.mkv", "out.mkv", **options, progress=lambda done, _: 1 / (12 - done))
    assert "crop" not in json.loads(Path("out.mkv.parts/job.json").read_text())["settings"]
    counts = []
    summary, (warning,) = upscale(
        "in.mkv", "out.mkv", resume=True, progress=lambda n, _: counts.append(n)
    )
    assert (summary.output_size, counts[0], counts[-1]) == ((192, 128), 11, 25)
    assert "that it began with" in warning


@pytest.mark.parametrize(
    ("options", "size", "shape"),
    [
        ({"aspect": "16:9"}, (192, 128), 16 / 9),
        ({"aspect": "4:3", "size": "x180"}, (240, 180), 4 / 3),
        ({"aspect": 2, "crop": "48:64:0:0"}, (96, 128), 1),
        ({"size": "400x200", "fit": True}, (300, 200), 1.5),
        ({"size": "301x999", "fit": True}, (300, 200), 1.5),
        ({"size": "hd", "fit": True, "aspect": "4:3"}, (960, 720), 4 / 3),
    ],
)
def test_shapes(options, size, shape):
    ffmpeg(f"{SHORT} in.mp4")
    upscale("in.mp4", "out.mp4", **options)
    assert (Probe("out.mp4").size, Probe("out.mp4").shape) == (size, pytest.approx(shape))


@pytest.mark.parametrize(
    ("shape", "size", "box"),
    [
        ("4/3", "1920x1080", "1440:1080:240:0"),
        ("4/3", "1080p", "1440:1080:240:0"),
        ("2.4", "fhd", "1920:800:0:140"),
        ("1.8", "1920x1080", "1920:1066:0:6"),
    ],
)
def test_a_disc_becomes_true_1080p_between_black_bars(shape, size, box):
    ffmpeg(f"{PICTURE} -frames:v 1 -vf scale=720:480,setdar={shape}:1000 -qp 10 in.mp4")
    upscale("in.mp4", "out.mp4", size=size, pad=True, lossless=True)
    after = Probe("out.mp4")
    assert (after.size, after.video["sample_aspect_ratio"]) == ((1920, 1080), "1:1")
    assert_alike(Probe("in.mp4").pictures(), after.pictures(filters=f"crop={box}"))
    width, height, x, y = map(int, box.split(":"))
    is_lit = np.frombuffer(luma("out.mp4"), np.uint8).reshape(1080, 1920) != 16
    assert is_lit.sum() == is_lit[y : y + height, x : x + width].sum() > 0.99 * width * height


def test_bars_around_a_turned_picture_are_as_shown():
    ffmpeg(f"{SHORT} plain.mp4")
    ffmpeg("-display_rotation 90 -i plain.mp4 -c copy in.mp4")
    upscale("in.mp4", "out.mp4", size="320x180", pad=True)
    shown = Probe("out.mp4").pictures(filters="crop=120:180:100:0")
    assert_alike(Probe("in.mp4").pictures(), shown)


def test_subtitles_with_places_are_named_when_the_frame_changes():
    Path("cues.srt").write_text(CUES, "utf-8")
    ffmpeg(f"{PICTURE} -i cues.srt -map 0 -map 1 -map 1 -c:s:0 srt -c:s:1 ass in.mkv")
    (warning,) = upscale("in.mkv", "out.mkv", crop="96:32")[1]
    assert warning.startswith("stream 2 (subtitle, ass) is placed for the whole frame")


@given(*[st.integers(8, 700)] * 2, *[st.integers(700, 4000)] * 2)
def test_a_fitted_picture_fills_one_side_and_keeps_its_shape(width, height, across, down):
    size = Enlargement.checked(None, (across, down), fit=True).lengths((width, height), (2, 2))
    assert 0 <= min(across - size[0], down - size[1]) <= 1
    assert abs(size[0] * height - size[1] * width) <= 2 * (width + height)


@pytest.mark.parametrize(
    ("text", "shape"),
    [("16:9", "16/9"), (" 4 / 3", "4/3"), ("1,85", "1.85"), ("2.35:1", "2.35"), (1.78, "16/9")],
)
def test_ways_to_write_an_aspect(text, shape):
    assert quantities.aspect(text) == Fraction(shape)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crop": "100:64:0:0"}, "crop 100:64:0:0 does not lie within the picture, which is 96x64"),
        ({"crop": "90:60:8:0"}, "does not lie within"),
        *(
            ({"crop": each}, "crop must be")
            for each in ("", "0:8", "8:8:8", (8, 8, -1, 0), 8, b"88")
        ),
        *(({"aspect": each}, "aspect must be") for each in ("wide", "16:0", 0, "160:9", True)),
        ({"fit": True}, "fit needs a size with both sides"),
        ({"pad": True, "size": "x200"}, "pad needs a size with both sides"),
        ({"pad": True, "size": "301x200"}, "a multiple of 2"),
        ({"fit": True, "size": "400x40"}, "smaller than the video"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    ffmpeg(f"{SHORT} in.mp4")
    with pytest.raises(ValueError, match=cause):
        upscale("in.mp4", "out.mp4", **options)


def test_cropping_and_padding_build_no_graph_for_each_frame():
    ffmpeg(f"{PICTURE} in.mp4")
    with mock.patch.object(Chain, "__init__", autospec=True, side_effect=Chain.__init__) as spy:
        upscale("in.mp4", "out.mp4", crop="64:40:8:8", size="200x200", pad=True, threads=1)
    first_filters = [str(call.args[2]) for call in spy.mock_calls]
    assert sum(each.startswith("crop=64") for each in first_filters) <= 1
    assert sum(each.startswith("pad=200") for each in first_filters) == 1
