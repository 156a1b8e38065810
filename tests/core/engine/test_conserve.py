import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from contour_stencils._engine import conservation
from contour_stencils._engine.values.levels import Limits
from contour_stencils._kernels.scratch import Scratch
from pictures import centroid, grey_photograph, noise, photograph, psnr

# Each pair compiles a kernel of its own.
factors = st.sampled_from([(2, 2), (1, 3), (3, 4), (5, 7)])


def blocks(big, small):
    (height, width), rest = small.shape[:2], small.shape[2:]
    return big.reshape(height, len(big) // height, width, -1, *rest)


@given(
    factor=factors,
    dtype=st.sampled_from(["?", "u1", "i1", ">u2", "i4", "u4"]),
    channels=st.sampled_from([(), (3,), (4,)]),
    seed=st.integers(0, 9),
)
def test_integer_blocks_sum_exactly_even_at_the_limits(factor, dtype, channels, seed):
    low, high = (0, 1) if dtype == "?" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    levels = [low, low + 1, high, high - 1, (low + high) // 2]
    image = np.random.default_rng(seed).choice(levels, (9, 11, *channels)).astype(dtype)
    big = cs.upscale(image, factor, conserve=True)
    assert big.dtype == image.dtype
    sums = blocks(big, image).sum(axis=(1, 3), dtype=np.int64)
    np.testing.assert_array_equal(sums, image.astype(np.int64) * factor[0] * factor[1])


@pytest.mark.parametrize("base", [2**52, 2**63 - 300, -(2**63)])
def test_huge_integers_are_conserved(base):
    image = grey_photograph().astype(np.int64) + base
    image[5:9, 5:9] = base
    big = cs.upscale(image, 3, conserve=True)
    np.testing.assert_array_equal(blocks(big - base, image).sum(axis=(1, 3)), 9 * (image - base))


@given(factor=factors, scale=st.sampled_from([1e-200, 1, 1e200]))
def test_float_blocks_average_to_their_pixels_around_holes(factor, scale):
    image = noise((20, 30)) * scale
    image[2, 3] = image[5:, 12:] = np.nan
    big = cs.upscale(image, factor, conserve=True)
    means = blocks(big, image).mean(axis=(1, 3))
    np.testing.assert_allclose(means, image, rtol=0, atol=1e-13 * scale)
    assert np.isnan(big).sum() == np.isnan(image).sum() * factor[0] * factor[1]


def test_floats_into_integers_come_as_near_as_the_dtype_allows():
    image = noise((20, 20)) * 300 - 20
    big = cs.upscale(image, 2, conserve=True, dtype="u1")
    sums = blocks(big, image).sum(axis=(1, 3))
    np.testing.assert_array_equal(sums, np.rint(4 * image.clip(0, 255)))


@pytest.mark.parametrize(("tall", "wide"), [(3, 4), (5, 7)])
def test_the_kernel_agrees_with_a_plain_solution(tall, wide):
    values, means = noise((1, 6 * tall, 6 * wide)) * 30 - 10, np.floor(noise((1, 6, 6), 1) * 12)
    limits = [Limits(0, 12, 1)]
    fast = conservation.conserve(values, means, limits, False, values.dtype, Scratch())[0]
    for y, x in np.ndindex(4, 4):
        block = values[0, tall * (y + 1) :, wide * (x + 1) :][:tall, :wide]
        total = tall * wide * means[0, y + 1, x + 1]
        block = block.clip(0, 12)
        shifts = np.linspace(-12, 12, 100001)
        sums = (block.ravel() + shifts[:, np.newaxis]).clip(0, 12).sum(axis=1)
        block = (block + shifts[abs(sums - total).argmin()]).clip(0, 12)
        mine = fast[tall * y :, wide * x :][:tall, :wide]
        assert mine.sum() == total
        assert abs(mine - block).max() < 1
        # Whatever is rounded up had a larger remainder than whatever is rounded down.
        assert (mine - block).max() - (mine - block).min() <= 1.001


def test_flat_stays_flat_and_nothing_moves():
    assert (cs.upscale(np.full((9, 9), 0.1), 3, conserve=True) == 0.1).all()
    y, x = np.indices((31, 31))
    blob = np.rint(900 * np.exp(-((y - 14.3) ** 2 + (x - 15.6) ** 2) / 12)).astype("u2")
    moved = centroid(cs.upscale(blob, 4, conserve=True)) - (centroid(blob) * 4 + 1.5)
    assert abs(moved).max() < 0.02


def test_no_step_appears_between_blocks():
    # Point samples are furthest from block means, so the correction is at its largest.
    big = cs.upscale(grey_photograph(), 8, psf_sigma=0, conserve=True, dtype=float)
    steps = abs(np.diff(big, axis=1)).mean(axis=0)[:-7].reshape(-1, 8).mean(axis=0)
    assert steps[7] < 1.15 * max(steps[6], steps[0])


def test_it_brings_a_binned_photograph_no_further_from_the_truth():
    truth = photograph(120, 120)
    small = truth.reshape(60, 2, 60, 2, 3).mean(axis=(1, 3))
    plain, conserved = (cs.upscale(small, conserve=choice) for choice in (False, True))
    assert psnr(conserved, truth) > psnr(plain, truth)


def test_transparent_stays_transparent_and_hides_its_colour():
    image = np.zeros((12, 12, 4), "f4")
    image[..., 0], image[4:8, 4:8] = 1, (0, 1, 0, 1)
    big = cs.upscale(image, 3, conserve=True, alpha=True)
    np.testing.assert_allclose(big[..., 3], image[..., 3].repeat(3, 0).repeat(3, 1), atol=1e-6)
    assert abs(big[12:24, 12:24, 0]).max() < 1e-6


def test_a_dim_stack_keeps_its_mean(data_folder):
    stack = tifffile.imread(data_folder / "microscopy/xyz_calibrated_16bit__golgi_bfa.tif")
    assert cs.upscale(stack, psf_sigma=0.3).mean() > 1.01 * stack.mean()
    assert cs.upscale(stack, psf_sigma=0.3, conserve=True).sum() == 4 * stack.sum()


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"factor": 2.5}, ValueError, "whole factors"),
        ({"factor": 65}, ValueError, "at most 64"),
        ({"grid": "topleft"}, ValueError, "centered"),
        ({"conserve": "yes"}, TypeError, "True or False"),
    ],
)
def test_what_cannot_be_conserved_is_refused(arguments, error, cause):
    with pytest.raises(error, match=cause):
        cs.upscale(noise((8, 8)), **{"conserve": True, **arguments})
