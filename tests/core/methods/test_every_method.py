"""What the core promises, whichever method runs."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import contour_stencils as cs
from contour_stencils._engine import tiling
from pictures import centroid, grey_photograph, noise, photograph

OTHERS = [name for name in cs.METHODS if name != "geometric"]
each_method = pytest.mark.parametrize("method", OTHERS)
each_setting = pytest.mark.parametrize(
    "setting",
    [*({"method": name} for name in OTHERS), {"enhance": True}],
    ids=[*OTHERS, "enhance"],
)
factors = st.sampled_from([1, 2, 3, 1.5, 2.13, (1, 5), 18])
grids = st.sampled_from(["centered", "topleft"])
dtypes = st.sampled_from(["u1", ">i2", "u4", "i8", "f2", "f4", "f8", "?"]).map(np.dtype)
shapes = arrays.array_shapes(min_dims=2, max_dims=2, max_side=9)
few = settings(max_examples=15)


@each_setting
@few
@given(st.data(), dtypes, shapes, factors, grids)
def test_flat_stays_exactly_flat(setting, data, dtype, shape, factor, grid):
    image = np.full(shape, data.draw(arrays.from_dtype(dtype)), dtype)
    result = cs.upscale(image, factor, grid=grid, **setting)
    np.testing.assert_array_equal(result, np.full(result.shape, image[0, 0], dtype), strict=True)


@each_setting
@few
@given(
    st.data(),
    dtypes,
    shapes,
    st.sampled_from([(), (3,), (4,)]),
    st.sampled_from([None, 1e-30, 1e30]),
)
def test_any_values_give_finite_results(setting, data, dtype, shape, channels, data_range):
    image = data.draw(arrays.arrays(dtype, shape + channels))
    result = cs.upscale(image, data_range=data_range, **setting)
    np.testing.assert_array_equal(np.isfinite(result), np.isfinite(image).repeat(2, 0).repeat(2, 1))


@each_method
@pytest.mark.parametrize("grid", ["centered", "topleft"])
@pytest.mark.parametrize("factor", [2, 3, 4, 2.5, 8])
@pytest.mark.any_version
def test_a_blob_stays_where_it_is(method, factor, grid):
    y, x = np.indices((40, 40))
    centre, shift = np.array([18.3, 21.6]), 0.5 if grid == "centered" else 0
    blob = np.exp(-((y - centre[0]) ** 2 + (x - centre[1]) ** 2) / 8)
    result = cs.upscale(blob, factor, method, grid=grid)
    np.testing.assert_allclose(centroid(result), (centre + shift) * factor - shift, atol=0.05)


@pytest.mark.parametrize("method", [name for name in OTHERS if name != "repetitive"])
@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.any_version
def test_a_small_spot_stays_where_it_is(method, factor):
    y, x = np.indices((24, 24))
    for centre in 11 + noise((20, 2)):
        spot = np.exp(-((y - centre[0]) ** 2 + (x - centre[1]) ** 2) / 2)
        found = centroid(cs.upscale(spot, factor, method))
        np.testing.assert_allclose(found, (centre + 0.5) * factor - 0.5, atol=0.05)


@each_setting
@pytest.mark.parametrize("factor", [2, (2.7, 1.2)])
@pytest.mark.any_version
def test_tiles_threads_and_regions_change_no_bit(setting, factor):
    image = photograph(30, 90).astype("f4")
    image[noise(image.shape) < 0.02] = image[5:25, 30:60, 0] = np.nan
    points = noise((2, 200)) * [[30], [90]]
    upscaler = cs.Upscaler(factor, data_range=255, threads=1, **setting)
    whole, at_points = (
        upscaler(image),
        cs.sample(image, points, method=setting.get("method", "dcci")),
    )
    with mock.patch.object(tiling, "TILE_SIDE", 13):
        np.testing.assert_array_equal(cs.upscale(image, factor, data_range=255, **setting), whole)
        tiled = cs.sample(image, points, method=setting.get("method", "dcci"))
        np.testing.assert_array_equal(tiled, at_points)
    part = np.s_[20:41, 70:100]
    np.testing.assert_array_equal(upscaler.region(image, *part), whole[part])


@each_method
def test_sample_is_factor_two_on_its_grid(method):
    image, points = noise((9, 11)), (np.indices((18, 22)) + 0.5) / 2 - 0.5
    expected = cs.upscale(image, 2, method)
    np.testing.assert_allclose(cs.sample(image, points, method=method), expected, atol=1e-6)


@pytest.mark.parametrize("method", ["lines", "orientation", "directional", "dcci"])
@pytest.mark.parametrize("move", [np.flipud, np.fliplr, np.transpose])
def test_no_direction_is_favoured(method, move):
    image = grey_photograph() / 255
    moved = cs.upscale(move(image), 3, method)
    np.testing.assert_allclose(moved, move(cs.upscale(image, 3, method)), atol=1e-5)


@each_setting
def test_alpha_leaves_no_fringe(setting):
    image = np.full((24, 24, 4), (0, 0, 255, 0), np.uint8)
    image[np.hypot(*(np.indices((24, 24)) - 11.3)) < 7] = (230, 120, 50, 255)
    result = cs.upscale(image, 3, **setting)
    assert abs(result[result[..., 3] > 0, :3].astype(int) - (230, 120, 50)).max() <= 1


@each_setting
def test_a_missing_channel_does_not_disturb_the_others(setting):
    image = grey_photograph() / 255
    result = cs.upscale(np.stack([image, image * np.nan]), channel_axis=0, **setting)
    np.testing.assert_array_equal(result[0], cs.upscale(image, **setting))


@each_method
def test_conserving(method):
    image = grey_photograph()
    result = cs.upscale(image, 3, method, conserve=True)
    np.testing.assert_array_equal(result.reshape(40, 3, 52, 3).mean(axis=(1, 3)), image)
