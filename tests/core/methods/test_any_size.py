"""Sizes other than double: a doubling, and then a filter."""

import gc
import pickle
import weakref
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import contour_stencils as cs
from contour_stencils._engine import tiling
from contour_stencils._engine.interpolation import RoundingInterpolation
from pictures import centroid, grey_photograph, photograph, plain_lanczos, psnr

METHODS = ["geometric", "trained", "network"]
each_method = pytest.mark.parametrize("method", METHODS)
factors = st.sampled_from([1, 1.5, 1.875, 2, 2.25, 8 / 3, 3, 4, 5.45])


def doubled_and_filtered(image, shape, method, **arguments):
    """Edge pixels repeat before the doubling, and not after it."""
    doubled = cs.upscale(np.pad(image, 4, "edge"), 2, method, dtype="f4", **arguments)
    down, across = (
        plain_lanczos(2 * old + 16, (np.arange(new) + 0.5) * 2 * old / new + 7.5)
        for old, new in zip(image.shape, shape, strict=True)
    )
    return down @ doubled @ across.T


@each_method
@pytest.mark.parametrize("shape", [(75, 139), (160, 52), (160, 208)])
@pytest.mark.parametrize(("dtype", "peak", "slack"), [("u1", 255, 0.53), ("u2", 1023, 1.4)])
def test_fast_is_one_doubling_and_lanczos(method, shape, dtype, peak, slack):
    image = ((grey_photograph() * 0.7 + 40) * (peak / 255)).astype(dtype)
    arguments = {"fast": True, "data_range": peak}
    result = cs.upscale(image, method=method, output_shape=shape, **arguments)
    expected = doubled_and_filtered(image, shape, method, **arguments)
    np.testing.assert_allclose(result, expected.clip(0, np.iinfo(dtype).max), atol=slack, rtol=0)


@pytest.mark.parametrize("method", METHODS[1:])
def test_learned_methods_double_still_images_once_up_to_factor_three(method):
    image = grey_photograph().astype("f4")
    once = doubled_and_filtered(image, (120, 156), method, data_range=255)
    np.testing.assert_allclose(cs.upscale(image, 3, method, data_range=255), once, atol=1e-3)
    padded = np.pad(image, 8, "edge")
    twice = cs.upscale(cs.upscale(padded, 2, method, data_range=255), 2, method, data_range=255)
    np.testing.assert_array_equal(
        cs.upscale(image, 4, method, data_range=255), twice[32:-32, 32:-32]
    )


@each_method
@pytest.mark.parametrize("shape", [(60, 60), (75, 107), (90, 120), (160, 218)])
@pytest.mark.parametrize("grid", ["centered", "topleft"])
def test_a_blob_stays_where_it_is(method, shape, grid):
    y, x = np.indices((40, 40))
    blob = np.rint(50 + 900 * np.exp(-((y - 18.3) ** 2 + (x - 21.6) ** 2) / 18)).astype("u2")
    result = cs.upscale(blob, method=method, output_shape=shape, grid=grid, fast=True)
    factor, shift = np.divide(shape, 40), 0.5 if grid == "centered" else 0
    found = (centroid(result - 50.0) + shift) / factor - shift
    np.testing.assert_allclose(found, centroid(blob - 50.0), atol=0.02)


@each_method
@pytest.mark.parametrize("small", [96, 64, 48])
def test_it_is_sharper_than_lanczos(method, small):
    sharp = grey_photograph(144, 144)
    image = Image.fromarray(sharp).resize((small, small), Image.Resampling.BICUBIC)
    ours = cs.upscale(np.asarray(image), output_shape=sharp.shape, method=method, fast=True)
    lanczos = np.asarray(image.resize(sharp.shape, Image.Resampling.LANCZOS))
    assert psnr(ours, sharp) > psnr(lanczos, sharp) + 0.3


@settings(max_examples=30)
@given(
    st.sampled_from([*({"method": name} for name in METHODS), {"psf_sigma": 0.6}, {"refine": 0}]),
    st.tuples(factors, factors),
    st.tuples(st.integers(1, 50), st.integers(1, 90)),
    st.sampled_from([1, 3]),
)
def test_tiles_threads_regions_and_later_frames_change_no_bit(arguments, factor, shape, channels):
    images = [photograph(*shape)[..., :channels] ^ mask for mask in (0, 255, 85)]
    arguments = {"fast": True, "channel_axis": 2, **arguments}
    expected = [cs.upscale(image, factor, threads=1, **arguments) for image in images]
    upscaler = cs.Upscaler(factor, threads=2, **arguments)
    with mock.patch.object(tiling, "TILE_SIDE", 23):
        np.testing.assert_equal([upscaler(image) for image in images], expected)
    part = tuple(slice(length // 3, length) for length in expected[0].shape[:2])
    np.testing.assert_array_equal(upscaler.region(images[0], *part), expected[0][part])


def test_later_frames_prepare_nothing_and_are_not_kept():
    upscaler, prepare = cs.Upscaler(2.25, fast=True, threads=1), RoundingInterpolation.prepare
    with mock.patch.object(
        RoundingInterpolation, "prepare", autospec=True, side_effect=prepare
    ) as spy:
        for _ in range(6):
            upscaler(grey_photograph())
        assert spy.call_count == 2
    image = grey_photograph(30, 30).copy()
    results, alive = [upscaler(image), upscaler(image)], weakref.ref(image)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(upscaler))(image), results[1])
    del image
    gc.collect()
    assert alive() is None


def test_the_range_of_each_image_is_its_own():
    upscaler = cs.Upscaler(2.25, fast=True)
    for gain in (1, 1, 200):
        image = grey_photograph().astype("u2") * gain
        np.testing.assert_array_equal(upscaler(image), cs.upscale(image, 2.25, fast=True))
