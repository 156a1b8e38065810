"""Denoising and guided chroma, against plain readings of what they are meant to do."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import fft, ndimage

from contour_stencils._chroma import BOLD, CAREFUL, ChromaAxis, GuidedEnlarger, lines_of_fit
from contour_stencils._cleaning import Cleaning, denoise, shrinkage
from contour_stencils._kernels.scratch import Scratch
from pictures import grey_photograph, psnr


def denoised(own, others=(), noise=5.0, peak=255, threads=1):
    out = np.empty_like(own)
    denoise([Cleaning(own, others, noise, peak, out)], threads)
    return out


def noisy(image, noise, seed):
    values = image + np.random.default_rng(seed).normal(0, noise, image.shape)
    return np.rint(values).clip(0, 255).astype(np.uint8)


def plainly_denoised(own, others, levels):
    own, *others = (np.pad(each.astype(float), 16, "edge") for each in (own, *others))
    waves = fft.idctn(np.eye(64).reshape(64, 8, 8), axes=(1, 2), norm="ortho")
    windows = ndimage.uniform_filter(waves, (1, 5, 5))[:, 2:6, 2:6]
    variance = np.mean(levels**2)
    grain = max(round(25 * (windows**2).mean(axis=(1, 2)) @ levels.ravel() ** 2 / variance, 1), 1)
    weights, shares = [], []
    for other in others:
        energy = ndimage.uniform_filter((other - own) ** 2, 5) / (2 * variance)
        bias = ndimage.uniform_filter(other - own, 5) ** 2 / (2 * variance * grain)
        weights.append(np.clip(1 - (energy + 3 * bias - 1) / np.sqrt(grain), 0, 1))
        shares.append(np.minimum(energy, 1))
    (a, b), total = weights, 1 + sum(weights)
    mean = (own + a * others[0] + b * others[1]) / total
    removed = 2 * (a * shares[0] + b * shares[1] + a * b * np.minimum(*shares)) / total**2
    left = np.sqrt(np.maximum(1 - removed, 0.3))
    sums, counts = np.zeros_like(mean), np.zeros_like(mean)
    for y, x in itertools.product(range(1, len(mean) - 8, 2), range(mean.shape[1] - 8)):
        if x % 8:
            block = np.s_[y : y + 8, x : x + 8]
            amounts = fft.dctn(mean[block], norm="ortho")
            multiples = abs(amounts) / (levels * left[y + 4, x + 4])
            gains = np.interp(multiples, (shrinkage.DROPPED, shrinkage.KEPT), (0, 1))
            gains[0, 0] = 1
            sums[block] += fft.idctn(amounts * gains, norm="ortho")
            counts[block] += 1
    return (sums[16:-16, 16:-16] / counts[16:-16, 16:-16]).clip(0, 255)


@pytest.mark.parametrize(
    "levels", [np.full((8, 8), 6.0), np.outer(np.linspace(3, 2, 8), np.linspace(4, 1, 8))]
)
def test_it_is_the_plain_reading(levels):
    image = grey_photograph(45, 60)
    own, first, second = (noisy(np.roll(image, n // 2, 1), 6, n) for n in range(3))
    result = denoised(own, [first, second], levels)
    np.testing.assert_allclose(result, plainly_denoised(own, [first, second], levels), atol=0.51)
    assert psnr(result, image) > psnr(own, image) + 2


@given(st.integers(1, 40), st.integers(1, 70), st.integers(0, 1023), st.integers(0, 2))
def test_flat_stays_flat_at_any_size(height, width, level, count):
    plane = np.full((height, width), level, np.uint16)
    np.testing.assert_array_equal(denoised(plane, [plane] * count, 20.0, 1023), plane)


def test_bands_threads_and_strides_change_nothing():
    own, other = (noisy(grey_photograph(301, 50), 8, seed) for seed in range(2))
    whole = denoised(own, [other])
    # Without its first rows, the picture's bands begin at other places.
    np.testing.assert_array_equal(denoised(own[40:], [other[40:]])[24:], whole[64:])
    np.testing.assert_array_equal(denoised(np.asfortranarray(own), [other], threads=3), whole)


def test_frames_that_agree_help_and_one_that_does_not_leaves_no_ghost():
    image = grey_photograph(96, 96)
    own, *same = (noisy(image, 6, seed) for seed in range(3))
    alone = denoised(own, noise=6.0)
    assert psnr(denoised(own, same, 6.0), image) > psnr(alone, image) + 1
    flat, box = np.full((64, 64), 100.0), np.zeros((64, 64))
    box[16:48, 16:48] = 14  # Only a little more than twice the noise.
    after = denoised(noisy(flat, 6, 0), [noisy(flat + box, 6, seed) for seed in (1, 2)], 6.0)
    assert abs(after[20:44, 20:44].mean() - 100) < 0.5


def test_no_value_passes_the_peak_and_shapes_must_agree():
    plane = np.random.default_rng(0).choice(np.uint16([900, 1023]), (30, 30))
    assert denoised(plane, noise=30.0, peak=1023).max() == 1023
    with pytest.raises(ValueError, match="one shape"):
        denoised(plane, [plane[1:]])


def enlarge_guided(luma, chroma, size, steps=(2, 2), peak=255, guidance=CAREFUL):
    """Enlarge to a luma `size`, with chroma in the middle of its pixels."""
    axes = []
    for before, after, step in zip(luma.shape, size, steps, strict=True):
        first = (step - 1) / 2
        wanted = (np.arange(0, after, step) + first + 0.5) * before / after - 0.5
        axes.append(ChromaAxis(before, step, first, wanted))
    out = np.empty([len(axis.wanted) for axis in axes], chroma.dtype)
    GuidedEnlarger(*axes, peak, guidance).fill(luma, [chroma], [out], Scratch())
    return out


@pytest.mark.parametrize(("guidance", "filter"), [(BOLD, "BICUBIC"), (CAREFUL, "LANCZOS")])
def test_guided_chroma_is_the_plain_reading(guidance, filter):
    def resized(plane, side, filter="BICUBIC"):
        image = Image.fromarray(plane.astype("f4")).resize((side, side), Image.Resampling[filter])
        return np.array(image, float)

    def mean(plane):
        return ndimage.uniform_filter(plane, 3)

    luma = grey_photograph(64, 64).astype("f4")
    coarse = resized(luma, 32)
    chroma = 0.4 * coarse + np.random.default_rng(0).normal(60, 3, coarse.shape)
    both, spread, own = (
        mean(a * b) - mean(a) * mean(b)
        for a, b in ((coarse, chroma), (coarse, coarse), (chroma, chroma))
    )
    belief = both**2 / ((spread + 0.01) * (own + lines_of_fit.CHROMA_FLOOR))
    slope = guidance.trust * mean(belief * both / (spread + lines_of_fit.LUMA_FLOOR))
    sharp = [each - guidance.sharpening * ndimage.laplace(each) for each in (coarse, chroma)]
    expected = resized(slope, 64, filter) * luma + resized(sharp[1] - slope * sharp[0], 64, filter)
    result = enlarge_guided(luma, chroma.astype("f4"), (128, 128), guidance=guidance)
    np.testing.assert_allclose(result[12:-12, 12:-12], expected[12:-12, 12:-12], atol=0.02)


@given(
    st.tuples(st.integers(1, 40), st.integers(1, 40)),
    st.sampled_from([1, 1.3, 2, 3.5]),
    st.sampled_from([(2, 2), (1, 2), (1, 4), (4, 4)]),
)
def test_a_flat_colour_stays_flat_whatever_the_luma(shape, factor, steps):
    luma = np.random.default_rng(0).integers(0, 1024, shape, np.uint16)
    chroma = np.full([-(-n // step) for n, step in zip(shape, steps, strict=True)], 700, np.uint16)
    assert (
        enlarge_guided(luma, chroma, [round(n * factor) for n in shape], steps, 1023) == 700
    ).all()
