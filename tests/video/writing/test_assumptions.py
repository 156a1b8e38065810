"""Where an output cannot tell players how to show it, it is made as they assume."""

import av
import imagecodecs
import numpy as np
import pytest
from PIL import Image

from clips import chroma_coordinates, plane, read_frames, write_clip
from contour_stencils_video import FrameUpscaler
from witness import PICTURE, Probe, ffmpeg, needs_ffmpeg, upscale

pytestmark = [pytest.mark.usefixtures("here"), needs_ffmpeg]

GREEN = (60, 170, 70)


@pytest.mark.parametrize(
    ("name", "codec"), [("out.y4m", None), ("out.nut", "rawvideo"), ("out.avi", "mpeg4")]
)
@pytest.mark.parametrize(
    ("matrix", "is_full", "size", "guess"),
    [("itu601", False, "1280x", "itu709"), ("itu709", True, "192x", "itu601")],
)
def test_untagged_colours_are_those_that_players_guess(name, codec, matrix, is_full, size, guess):
    frame = av.VideoFrame.from_ndarray(np.full((64, 96, 3), GREEN, np.uint8))
    frame = frame.reformat(format="yuv420p", dst_colorspace=matrix, dst_color_range=1 + is_full)
    tags = {"colorspace": 1 if matrix == "itu709" else 6, "color_range": 1 + is_full}
    write_clip("in.mkv", [frame], codec="ffv1", sound=None, **tags)
    assert upscale("in.mkv", name, size=size, codec=codec)[1] == []
    shown = read_frames(name)[0].to_ndarray(format="rgb24", src_colorspace=guess)
    np.testing.assert_allclose(shown[20, 20], GREEN, atol=5)


def test_a_lossless_result_keeps_its_values_and_names_the_lost_tags():
    write_clip("in.mkv", times=[0], codec="ffv1", sound=None, colorspace=1)
    (said,) = upscale("in.mkv", "out.nut", lossless=True)[1]
    assert "wrong colours" in said


@pytest.mark.parametrize("kind", ["jpg", "png"])
@pytest.mark.parametrize("out", ["out.mp4", "out.gif"])
def test_a_profile_that_the_output_cannot_hold_is_applied(kind, out):
    profile = imagecodecs.cms_profile("adobergb")
    Image.new("RGB", (96, 64), (110, 170, 70)).save(f"in1.{kind}", icc_profile=profile, quality=100)
    assert upscale(f"in%d.{kind}", out)[1] == []
    given = np.array(Image.open(f"in1.{kind}"))
    srgb, spaces = imagecodecs.cms_profile("srgb"), {"colorspace": "rgb", "outcolorspace": "rgb"}
    expected = imagecodecs.cms_transform(given, profile, srgb, **spaces)[0, 0]
    assert expected[0] < 80
    np.testing.assert_allclose(Probe(out).pictures()[0, 10, 10], expected, atol=4)


def test_so_is_an_animation_s():
    first, *rest = (Image.new("RGB", (32, 32), (110, 170, 70 + each)) for each in range(3))
    profile = imagecodecs.cms_profile("adobergb")
    first.save("in.apng", save_all=True, append_images=rest, duration=40, icc_profile=profile)
    assert upscale("in.apng", "out.mp4")[1] == []
    np.testing.assert_allclose(Probe("out.mp4").pictures()[:, 10, 10, 0], [67] * 3, atol=4)


def test_so_is_a_grey_one():
    profile = imagecodecs.cms_profile("gray", gamma=1.0)
    Image.new("L", (96, 64), 55).save("in1.png", icc_profile=profile)
    assert upscale("in%d.png", "out.mkv", codec="ffv1")[1] == []
    assert Probe("out.mkv").pictures().mean() == pytest.approx(128, abs=2)


@pytest.mark.parametrize(
    ("name", "options", "position"),
    [
        ("out.mkv", {"codec": "mpeg2video"}, (0, 0.5)),
        ("out.mkv", {"codec": "mjpeg"}, (0.5, 0.5)),
        ("out.mp4", {"codec": "vp9", "crf": 0}, (0, 0.5)),
        ("out.mov", {"codec": "prores_ks"}, (0, 0)),
    ],
)
@pytest.mark.parametrize(("siting", "own"), [("center", (0.5, 0.5)), ("topleft", (0, 0))])
def test_chroma_lies_where_a_codec_has_it(name, options, position, siting, own):
    frame = av.VideoFrame(48, 48, "yuv420p")
    plane(frame, 0)[...] = 128
    plane(frame, 1)[...], plane(frame, 2)[...] = 4 * chroma_coordinates(frame, own) + 32
    write_clip("in.mkv", [frame], codec="ffv1", options={"chroma_sample_location": siting})
    upscale("in.mkv", name, **options)
    (big,) = read_frames(name)
    levels = np.array([plane(big, 1), plane(big, 2)]) / 2 ** (big.format.components[0].bits - 8)
    if big.color_range == 2:
        levels = 128 + (levels - 128) * 224 / 255
    expected = (chroma_coordinates(big, position) + 0.5) / 2 - 0.5
    error = ((levels - 32) / 4 - expected)[:, 8:-8, 8:-8]
    assert abs(error.mean(axis=(1, 2))).max() < 0.12  # A wrong siting is 0.25 off.


def test_an_output_with_only_square_pixels_gets_bars():
    write_clip("in.mp4", times=[0], sound=None)
    assert upscale("in.mp4", "out%d.png", size="400x128")[1] == []
    is_lit = np.array(Image.open("out1.png").convert("L")).max(axis=0) > 20
    assert (len(is_lit), is_lit.sum()) == (400, 192)


@pytest.mark.parametrize("side", [2, 6, 8, 14])
def test_a_tiny_deep_video_is_encoded(side):
    ffmpeg(f"{PICTURE} -t 0.2 -s 32x{side} -pix_fmt yuv420p10le -c:v ffv1 in.mkv")
    summary, said = upscale("in.mkv", "out.mp4")
    assert (summary.codec, said) == ("libx264" if side < 8 else "libx265", [])
    assert [each.format.name for each in read_frames("out.mp4")] == ["yuv420p10le"] * 5


@pytest.mark.parametrize("layout", ["p010le", "p016le", "p210le", "nv12", "yuyv422", "y210le"])
@pytest.mark.parametrize("size", [(129, 64), (128, 65), (129, 65)])
def test_every_sample_of_an_odd_size_is_written(layout, size):
    frame = av.VideoFrame.from_ndarray(np.full((32, 64, 3), 128, "u1")).reformat(format=layout)
    big = FrameUpscaler(size=size)(frame)
    assert (big.format.name, big.width, big.height) == (layout, *size)
    assert np.ptp(big.to_ndarray(format="rgb24")) <= 6
