"""Dtypes, ranges, alpha and missing values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import contour_stencils as cs
from pictures import grey_photograph, noise, photograph

INTEGERS = [f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)]
FLOATS = ["f2", "f4", "f8", "g"]
dtypes = st.builds(
    lambda name, order: np.dtype(name).newbyteorder(order),
    st.sampled_from([*INTEGERS, "f2", "f4", "f8", "?"]),
    st.sampled_from("<>"),
)
shapes = arrays.array_shapes(min_dims=2, max_dims=2, max_side=9)
factors = st.sampled_from([1, 2, 3, 1.5, 2.13])


@given(st.data(), dtypes, shapes, factors)
def test_flat_stays_exactly_flat(data, dtype, shape, factor):
    image = np.full(shape, data.draw(arrays.from_dtype(dtype)), dtype)
    result = cs.upscale(image, factor)
    np.testing.assert_array_equal(result, np.full(result.shape, image[0, 0], dtype), strict=True)


@given(st.data(), dtypes, shapes, st.sampled_from([(), (3,), (4,)]), factors)
def test_any_values_give_finite_results_except_where_missing(data, dtype, shape, channels, factor):
    image = data.draw(arrays.arrays(dtype, shape + channels))
    before = image.copy()
    result = cs.upscale(image, factor)
    assert result.dtype == dtype
    np.testing.assert_array_equal(image, before)
    ys, xs = (
        -(-(2 * np.arange(m) + 1) * n // (2 * m)) - 1
        for n, m in zip(shape, result.shape, strict=False)
    )
    np.testing.assert_array_equal(np.isfinite(result), np.isfinite(image)[np.ix_(ys, xs)])


@pytest.mark.parametrize("dtype", INTEGERS + FLOATS)
def test_every_dtype_gives_the_same_picture(dtype):
    image = grey_photograph() // 4 + 30
    exact = cs.upscale(image.astype(float), data_range=255)
    result = cs.upscale(image.astype(dtype), data_range=255)
    tolerance = 0.9999 if dtype in INTEGERS else 0.04 if dtype == "f2" else 1e-4
    assert result.dtype == dtype
    assert abs(result - exact).max() <= tolerance


@pytest.mark.parametrize("dtype", [*INTEGERS, "f2", "f4", "f8"])
def test_overshoot_is_clipped_never_wrapped(dtype):
    limits = np.iinfo(dtype) if dtype in INTEGERS else np.finfo(dtype)
    image = np.full((8, 16), limits.min, dtype)
    image[:, 8:] = limits.max
    row = cs.upscale(image, 4)[16]
    assert (row.min(), row.max()) == (limits.min, limits.max)
    middle = limits.min / 2 + limits.max / 2
    assert (row[:32] < middle).all()
    assert (row[32:] > middle).all()


@pytest.mark.parametrize(
    ("dtype", "offset"),
    [("u2", 33000), ("i2", -30000), ("u4", 4 * 10**9), ("u8", 2**64 - 1400), ("i8", 200 - 2**63)],
)
def test_an_offset_changes_nothing(dtype, offset):
    image = grey_photograph().astype(int) * 4
    expected = cs.upscale(image.astype(float))
    shifted = (image.astype(object) + offset).astype(dtype)
    result = cs.upscale(shifted).astype(object) - offset
    assert abs(result - expected).max() < 1
    np.testing.assert_array_equal(
        cs.estimate_contours(shifted).index, cs.estimate_contours(image).index
    )


@pytest.mark.parametrize(("dtype", "power"), [("f4", -100), ("f4", 119), ("f8", -900), ("f8", 900)])
def test_a_scale_changes_nothing(dtype, power):
    image = grey_photograph().astype(dtype)
    result = np.ldexp(cs.upscale(np.ldexp(image, power)), -power)
    np.testing.assert_allclose(result, cs.upscale(image), atol=1e-4)


def test_bool_is_thresholded_at_a_half():
    disc = np.hypot(*(np.indices((20, 20)) - 9.2)) < 6
    np.testing.assert_array_equal(
        cs.upscale(disc, 3), cs.upscale(disc * 1.0, 3) >= 0.5, strict=True
    )


def test_dtype_keeps_the_units_and_the_overshoot():
    image = (noise((12, 12)) > 0.5).astype(np.uint8) * 255
    unclipped = cs.upscale(image, dtype=np.float32, psf_sigma=0.3)
    assert unclipped.min() < 0
    for dtype in INTEGERS:
        limits = np.iinfo(dtype)
        expected = np.rint(unclipped).clip(limits.min, limits.max)
        np.testing.assert_array_equal(cs.upscale(image, dtype=dtype, psf_sigma=0.3), expected)


def test_strides_byte_order_and_write_protection_change_nothing():
    image = photograph().astype(np.uint16) * 257
    expected = cs.upscale(image)
    locked = image.copy()
    locked.flags.writeable = False
    unaligned = np.frombuffer(b"x" + image.tobytes(), image.dtype, offset=1).reshape(image.shape)
    for variant in (
        locked,
        unaligned,
        image.astype(">u2"),
        np.asfortranarray(image),
        image[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
        image.repeat(2, axis=1)[:, ::2],
    ):
        np.testing.assert_array_equal(cs.upscale(variant), expected)


@pytest.mark.parametrize(("dtype", "opaque"), [("u1", 255), ("u2", 65535), ("f4", 1), ("f8", 255)])
@pytest.mark.parametrize("factor", [2, 2.7])
@pytest.mark.parametrize("parameters", [{}, {"psf_sigma": 0.3}])
def test_alpha_leaves_no_fringe(dtype, opaque, factor, parameters):
    colour = (np.array([0.9, 0.5, 0.2]) * opaque).astype(dtype)
    image = np.zeros((24, 24, 4), dtype)
    image[..., 2] = opaque  # Hidden blue must not show either.
    image[np.hypot(*(np.indices((24, 24)) - 11.3)) < 7] = (*colour, opaque)
    result = cs.upscale(image, factor, alpha=True, **parameters)
    alpha = result[..., 3]
    assert (alpha.min(), alpha.max()) == (0, opaque)
    assert ((alpha > 0) & (alpha < opaque / 2)).sum() > 20
    radius = np.hypot(*((np.indices(alpha.shape) + 0.5) * 24 / len(alpha) - 0.5 - 11.3))
    assert (alpha[radius > 8.5] == 0).all()  # No ghost outline,
    assert (alpha[radius < 5.5] == opaque).all()  # and no faint holes.
    seen = result[alpha > opaque / 1000, :3]
    assert abs(seen.astype(float) - colour).max() < opaque / 500


@pytest.mark.parametrize("alpha", [255, 100, 0])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_uniform_alpha_changes_nothing(dtype, alpha):
    image = photograph().astype(dtype)
    result = cs.upscale(np.dstack([image, np.full(image.shape[:2], alpha, dtype)]), alpha=True)
    np.testing.assert_array_equal(result[..., :3], cs.upscale(image))
    assert (result[..., 3] == alpha).all()


@pytest.mark.parametrize("arguments", [{"channel_axis": 0}, {"channel_axis": 2, "alpha": False}])
def test_a_fourth_channel_need_not_be_alpha(arguments):
    channels = noise((4, 12, 12))
    channels[3, :6] = 0
    axis = arguments["channel_axis"]
    forwards, backwards = (
        np.moveaxis(cs.upscale(np.moveaxis(order, 0, axis), **arguments), axis, 0)
        for order in (channels, channels[::-1])
    )
    np.testing.assert_allclose(forwards, backwards[::-1], atol=1e-5)


@pytest.mark.parametrize("mark", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("grid", ["centered", "topleft"])
def test_a_missing_pixel_marks_its_block_and_harms_no_neighbour(mark, grid):
    y, x = np.indices((20, 20))
    image = 1000 + 50.0 * (x > y)
    expected = cs.upscale(image, grid=grid)
    image[9, 10] = expected[18:20, 20:22] = mark
    np.testing.assert_array_equal(cs.upscale(image, grid=grid), expected)


@pytest.mark.parametrize("factor", [2, 1.9])
def test_a_large_hole_leaves_its_surroundings_flat(factor):
    image = np.full((60, 60), 1e4)
    image[10:50, 10:] = np.nan
    result = cs.upscale(image, factor, refine=2)
    assert np.unique(result[~np.isnan(result)]).tolist() == [1e4]


def test_a_missing_channel_does_not_disturb_the_others():
    image = grey_photograph() / 255
    result = cs.upscale(np.stack([image, np.full_like(image, np.nan)]), channel_axis=0)
    np.testing.assert_array_equal(result[0], cs.upscale(image))
    assert np.isnan(result[1]).all()


def test_sample_marks_only_points_in_a_missing_pixel():
    image = np.ones((5, 5))
    image[2, 2] = np.nan
    result = cs.sample(image, [[2.4, 2.6, 1.6, 1.4], [2, 2, 1.6, 2]])
    np.testing.assert_array_equal(result, [np.nan, 1, np.nan, 1])


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", "i2"])
@pytest.mark.parametrize(
    "cut",
    [
        lambda canvas: canvas[3:23, 5:29],
        lambda canvas: canvas[:40:2, 1:25],
        lambda canvas: canvas[22:2:-1, 5:29],
        lambda canvas: canvas[3:23, 28:4:-1],
        lambda canvas: canvas[3:23, :48:2],
        lambda canvas: canvas.T[3:23, 5:29],
    ],
)
def test_out_may_be_any_view_and_nothing_around_it_changes(cut, dtype):
    image = np.random.default_rng(0).integers(0, 256, (10, 12)).astype(dtype)
    canvas, expected = np.full((2, 50, 50), 7, dtype)
    out = cut(canvas)
    assert cs.Upscaler(2)(image, out=out) is out
    cut(expected)[...] = cs.upscale(image)
    np.testing.assert_array_equal(canvas, expected)
