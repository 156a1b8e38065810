import itertools
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from av.video.frame import PictureType
from av.video.reformatter import Interpolation
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from clips import colour_ramps, filtered, picture, plane, registration_error
from contour_stencils.internal import MethodChoice
from contour_stencils_video import FrameUpscaler
from contour_stencils_video._frames.empty_frames import Place
from contour_stencils_video._frames.upscaler import FrameEnlarger
from contour_stencils_video._media.pixel_formats import _PLANAR, plane_arrays
from pictures import grey_photograph, photograph, psnr

FITTED = {"table": "clean", "fast": True}


@given(
    st.integers(1, 40),
    st.integers(1, 40),
    st.sampled_from([1, 2, 3, 1.5, 1.27]),
    st.sampled_from(["yuv420p", "yuvj422p", "yuv444p", "yuv411p", "yuv410p", "gray"]),
)
def test_luma_is_the_cores_result_and_flat_chroma_stays(width, height, factor, pixel_format):
    frame = av.VideoFrame(width, height, pixel_format)
    luma = plane(frame, 0)[...] = photograph(height, width)[..., 1]
    for index in range(1, len(frame.planes)):
        plane(frame, index)[...] = 70 * index
    big = FrameUpscaler(factor)(frame)
    assert big.format.name == pixel_format
    expected = cs.upscale(luma, factor, **({} if pixel_format == "gray" else FITTED))
    np.testing.assert_array_equal(plane(big, 0), expected)
    np.testing.assert_array_equal(plane(frame, 0), luma)
    for index in range(1, len(frame.planes)):
        assert (plane(big, index) == 70 * index).all()


def test_ten_bits_are_clipped_to_ten_bits():
    frame = picture(pixel_format="yuv420p10le")
    plane(frame, 0)[20:30, 20:30] = 1023
    unclipped = cs.upscale(plane(frame, 0), data_range=1023, **FITTED)
    assert unclipped.max() > 1023
    np.testing.assert_array_equal(plane(FrameUpscaler()(frame), 0), unclipped.clip(0, 1023))


@pytest.mark.parametrize("pixel_format", ["nv12", "p010le", "yuyv422", "yuv420p10be"])
def test_other_layouts_match_their_planar_form(pixel_format):
    planar = {"nv12": "yuv420p", "yuyv422": "yuv422p"}.get(pixel_format, "yuv420p10le")
    frame = picture(pixel_format=planar)
    big = FrameUpscaler()(frame.reformat(format=pixel_format))
    assert big.format.name == pixel_format
    expected = FrameUpscaler()(frame)
    for index in range(3):
        np.testing.assert_array_equal(
            plane(big.reformat(format=planar), index), plane(expected, index)
        )


@pytest.mark.parametrize("pixel_format", ["rgb24", "bgr24", "gbrp", "bgr0", "rgba", "argb"])
def test_rgb_takes_the_full_method(pixel_format):
    rgba = np.dstack([photograph(), np.full((40, 52), 255, np.uint8)])
    if "a" in pixel_format:
        rgba[:15, :, 3] = 0
    frame = av.VideoFrame.from_ndarray(rgba, "rgba").reformat(format=pixel_format)
    big = FrameUpscaler()(frame)
    assert big.format.name == pixel_format
    np.testing.assert_array_equal(big.to_ndarray(format="rgba"), cs.upscale(rgba, **FITTED))


def test_bottom_up_frames():
    frame = picture()
    flipped = filtered(frame, "vflip")
    assert flipped.planes[0].line_size < 0
    np.testing.assert_array_equal(
        plane(FrameUpscaler()(flipped), 0), cs.upscale(plane(frame, 0)[::-1], **FITTED)
    )


@pytest.mark.parametrize(
    ("size", "factor"), [((96, 80), 2), ((97, 81), 2), ((94, 82), 1.5), ((97, 81), 3)]
)
@pytest.mark.parametrize(
    ("pixel_format", "siting", "position"),
    [
        ("yuv420p10le", "left", (0, 0.5)),
        ("yuv420p10le", "center", (0.5, 0.5)),
        ("yuv420p10le", "topleft", (0, 0)),
        ("yuv422p10le", "left", (0, 0)),
    ],
)
def test_chroma_stays_registered(size, factor, pixel_format, siting, position):
    frame = colour_ramps(pixel_format, *size, position)
    big = FrameUpscaler(factor)(filtered(frame, "setparams", f"chroma_location={siting}"))
    assert registration_error(frame, big, position) < 0.07


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le", "yuv410p", "yuva444p16le"])
@pytest.mark.parametrize("siting", ["unspecified", "left", "topleft", "top", "bottom"])
@pytest.mark.parametrize(("width", "factor"), [(96, 2), (16, 1.5), (12, 1), (8, 2)])
def test_chroma_under_flat_luma_agrees_with_ffmpegs_lanczos(pixel_format, siting, width, factor):
    frame = picture(width=96, height=96).reformat(width, 48, pixel_format)
    frame = filtered(frame, "setparams", f"chroma_location={siting}")
    plane(frame, 0)[...] = 100
    before = plane(frame, 1).copy()
    big = FrameUpscaler(factor)(frame)
    np.testing.assert_array_equal(plane(frame, 1), before)
    exact = Interpolation.LANCZOS | Interpolation.ACCURATE_RND
    expected = frame.reformat(big.width, big.height, interpolation=exact)
    level = 2 ** (frame.format.components[0].bits - 8)
    for index in (1, 2):  # swscale shortens its filter on the narrowest planes.
        slack = level * (1 if width > 16 else 6)
        np.testing.assert_allclose(plane(big, index), plane(expected, index), atol=slack)


def test_chroma_is_clipped_to_its_depth():
    frame = picture(pixel_format="yuv420p10le")
    plane(frame, 1)[10:20, 10:20] = 1023
    assert plane(FrameUpscaler()(frame), 1).max() == 1023


def test_chroma_is_at_least_as_good_as_bicubic():
    original = picture(width=256, height=256)
    small = original.reformat(128, 128, interpolation="BICUBIC")
    ours, bicubic = FrameUpscaler()(small), small.reformat(256, 256, interpolation="BICUBIC")
    for index in (1, 2):
        truth = plane(original, index)
        assert psnr(plane(ours, index), truth) >= psnr(plane(bicubic, index), truth)


@pytest.mark.parametrize("factor", [1, 2])
def test_timing_and_colour_are_kept(factor):
    properties = {
        "pts": 3003,
        "time_base": Fraction(1, 30000),
        "duration": 1001,
        "color_range": 2,
        "colorspace": 9,
        "color_primaries": 9,
        "color_trc": 16,
    }
    frame = picture()
    frame.pict_type = PictureType.I
    for name, value in properties.items():
        setattr(frame, name, value)
    big = FrameUpscaler(factor)(frame)
    assert {name: getattr(big, name) for name in properties} == properties
    assert big.pict_type == PictureType.NONE


def test_map_keeps_order_and_never_reuses_a_frame():
    frames = [picture(shift, width=96 + shift % 2 * 100) for shift in range(12)]
    results = list(FrameUpscaler(threads=3).map(frames))
    for frame, big in zip(frames, results, strict=True):
        np.testing.assert_array_equal(
            big.to_ndarray(), FrameUpscaler(threads=1)(frame).to_ndarray()
        )


def test_map_reads_only_a_little_ahead_and_stops_its_threads():
    counter, threads_before = itertools.count(), threading.active_count()
    results = FrameUpscaler(threads=2).map(picture() for _ in counter)
    for _ in range(20):
        next(results)
    results.close()
    assert next(counter) <= 20 + 5
    assert threading.active_count() == threads_before


@pytest.mark.parametrize(
    "size", [(200, 100), [200, 100], "200x100", " 200 X 100", "200×100", "200:100"]
)
def test_sizes(size):
    big = FrameUpscaler(size=size)(picture())
    assert (big.width, big.height) == (200, 100)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"factor": 0.5}, "factor must be"),
        ({"factor": 2, "size": "200x200"}, "not both"),
        ({"size": "200"}, "such as 1920x1080"),
        ({"size": (0, 100)}, "such as 1920x1080"),
        ({"size": "50x500"}, "smaller than the video"),
        ({"factor": 1000}, "^the result's size 96000x64000 is too large"),
        ({"size": "20000x200"}, "^size 20000x200 is too large"),
        ({"grid": "topleft"}, "unexpected argument 'grid'"),
        ({"psf_sigma": 0.9}, "diverges"),
        ({"method": "magic"}, "method must be"),
    ],
)
def test_wrong_arguments(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        FrameUpscaler(**arguments)(picture())


def test_an_array_is_not_a_frame():
    with pytest.raises(TypeError, match=r"av\.VideoFrame"):
        next(FrameUpscaler().map([photograph()]))


@pytest.mark.parametrize(
    "settings", [*({"method": name} for name in cs.METHODS), {"enhance": True}]
)
def test_luma_takes_any_method_and_the_enhancement(settings):
    luma = grey_photograph(40, 52)
    frame = av.VideoFrame.from_ndarray(np.vstack([luma, np.full((20, 52), 128, "u1")]), "yuv420p")
    big = FrameUpscaler(**settings)(frame).to_ndarray()
    table = {"table": "clean"} if settings.get("method", "geometric") == "geometric" else {}
    np.testing.assert_array_equal(big[:80], cs.upscale(luma, fast=True, **table, **settings))
    assert (big[80:] == 128).all()


PLANAR = sorted(name for name in av.video.format.names if _PLANAR.fullmatch(name))


@pytest.mark.parametrize("pixel_format", PLANAR)
def test_every_planar_format_is_kept_and_placed_between_black_bars(pixel_format):
    frame = av.VideoFrame(9, 7, pixel_format)
    level = 0.25 if "f32" in pixel_format else 2 ** frame.format.components[0].bits - 3
    for index in range(len(frame.planes)):
        plane_arrays(frame)[index][...] = level
    big = FrameUpscaler(size=(21, 15))(frame)
    assert (big.width, big.height, big.format.name) == (21, 15, pixel_format)
    for index in range(len(frame.planes)):
        assert (plane_arrays(big)[index] == level).all()
        assert (plane_arrays(frame)[index] == level).all()

    place, method = Place((20, 16), (37, 24), (8, 4)), MethodChoice.checked("geometric")
    placed = FrameEnlarger((9, 7), pixel_format, place, method, 1)(frame)
    first = plane_arrays(placed)[0].copy()
    assert (first.shape, placed.format.name) == ((24, 37), pixel_format)
    assert (first[4:20, 8:28] == level).all()
    first[4:20, 8:28] = first[0, 0]
    assert first.min() == first.max() < level / 10


def test_an_unchanged_size_still_gives_a_frame_of_its_own():
    frame = picture()
    before = frame.to_ndarray().copy()
    plane(FrameUpscaler(1)(frame), 0)[...] = 0
    np.testing.assert_array_equal(frame.to_ndarray(), before)


def test_the_siting_may_change_from_frame_to_frame():
    upscaler = FrameUpscaler()
    for siting in ("left", "center", "left", "topleft"):
        frame = filtered(picture(), "setparams", f"chroma_location={siting}")
        np.testing.assert_array_equal(plane(upscaler(frame), 1), plane(FrameUpscaler()(frame), 1))


def test_a_frame_that_is_flagged_as_interlaced_may_have_any_size():
    big = FrameUpscaler(size=(202, 142))(filtered(picture(), "setfield", "tff"))
    assert (big.width, big.height, big.interlaced_frame) == (202, 142, True)
