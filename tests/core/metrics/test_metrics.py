from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import contour_stencils as cs
from contour_stencils import metrics
from pictures import centroid, grey_photograph, noise, photograph

ORIGINAL = photograph()
NOISY = (ORIGINAL + 30 * noise(ORIGINAL.shape) - 15).clip(0, 255).astype(np.uint8)


def test_the_norms_follow_the_paper():
    difference = ORIGINAL.astype(float) - NOISY
    assert metrics.max_difference(ORIGINAL, NOISY) == abs(difference).max()
    assert metrics.rmse(ORIGINAL, NOISY) == pytest.approx(np.sqrt(np.mean(difference**2)))
    assert metrics.psnr(ORIGINAL, NOISY) == pytest.approx(peak_signal_noise_ratio(ORIGINAL, NOISY))
    assert metrics.psnr(ORIGINAL, ORIGINAL) == np.inf


def test_mssim_follows_the_paper():
    def w(values):
        return ndimage.gaussian_filter(values, 1.5, radius=5, axes=(0, 1))[5:-5, 5:-5]

    a, b, c1, c2 = ORIGINAL * 1.0, NOISY * 1.0, 2.55**2, 7.65**2
    means, squares = w(a) * w(b), w(a) ** 2 + w(b) ** 2
    similarity = (2 * means + c1) * (2 * (w(a * b) - means) + c2)
    similarity /= (squares + c1) * (w(a * a) + w(b * b) - squares + c2)
    assert metrics.mssim(ORIGINAL, NOISY) == pytest.approx(similarity.mean())
    planes = [np.moveaxis(each, 2, 0) for each in (ORIGINAL, NOISY)]
    assert metrics.mssim(*planes) == pytest.approx(similarity.mean())


def test_mssim_is_scikit_images():
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2}
    expected = structural_similarity(ORIGINAL, NOISY, data_range=255, **options)
    assert metrics.mssim(ORIGINAL, NOISY) == pytest.approx(expected, abs=1e-12)


@given(st.integers(0, 2**64 - 1), st.integers(-(2**63), 2**63 - 1))
@example(2**62 + 1, 2**62)
def test_differences_of_64_bit_integers_need_no_long_double(first, second):
    with mock.patch.object(np, "longdouble", np.float64):  # As on Windows and Apple silicon.
        found = metrics.max_difference(np.uint64([first]), np.int64([second]))
    assert found == pytest.approx(abs(first - second), rel=1e-15, abs=0)


@given(st.integers(-900, 900))
def test_a_scale_changes_nothing(power):
    a, b = (np.ldexp(each * 1.0, power) for each in (ORIGINAL, NOISY))
    for measure in (metrics.psnr, metrics.mssim):
        assert measure(a, b) == pytest.approx(measure(ORIGINAL, NOISY, data_range=np.ptp(ORIGINAL)))


def test_missing_values_are_left_out():
    holed = ORIGINAL * 1.0
    holed[:, 40:], holed[0, 45] = np.nan, np.inf
    for measure in (metrics.psnr, metrics.mssim, metrics.rmse, metrics.max_difference):
        assert measure(NOISY, holed) == pytest.approx(measure(NOISY[:, :40], ORIGINAL[:, :40]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: metrics.psnr(ORIGINAL, ORIGINAL[1:]), "shapes differ"),
        (lambda: metrics.rmse([[np.nan]], [[1]]), "no finite values"),
        (lambda: metrics.rmse([], []), "empty"),
        (lambda: metrics.mssim(np.eye(9), np.eye(9)), "needs 11 pixels"),
        (lambda: metrics.coarsen(ORIGINAL, 0.5), "factor must be at least 1"),
        (lambda: metrics.rank(ORIGINAL, 1), "more than 1"),
        (lambda: metrics.rank(np.eye(9)), "too small"),
        (lambda: metrics.rank(ORIGINAL, candidates=["magic"]), "method must be"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_coarsening_is_a_gaussian_and_a_decimation():
    blurred = ndimage.gaussian_filter(ORIGINAL * 1.0, 1, mode="nearest", axes=(0, 1))
    small = metrics.coarsen(ORIGINAL, 2, psf_sigma=0.5, grid="topleft", dtype=float)
    np.testing.assert_allclose(small, blurred[::2, ::2], atol=1e-9)


@pytest.mark.parametrize("factor", [2, 3, 2.5])
def test_coarsening_keeps_flat_and_moves_nothing(factor):
    assert (metrics.coarsen(np.full((30, 31), 0.1), factor) == 0.1).all()
    y, x = np.indices((60, 60))
    small = metrics.coarsen(np.exp(-((y - 27.3) ** 2 + (x - 31.6) ** 2) / 40), factor)
    np.testing.assert_allclose((centroid(small) + 0.5) * factor - 0.5, (27.3, 31.6), atol=0.01)


def test_ranking_repeats_what_a_user_would_do():
    image, calls = grey_photograph(61, 80), []
    scores = metrics.rank(image, progress=lambda *counts: calls.append(counts))
    assert {score.method for score in scores} == {*cs.METHODS, "bicubic", "bilinear"}
    assert [score.psnr for score in scores] == sorted((s.psnr for s in scores), reverse=True)
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]
    best = scores[0]
    result = cs.upscale(metrics.coarsen(image[:60]), 2, best.method, **best.parameters)
    assert best.psnr == metrics.psnr(image[:60], result)
    assert best.mssim == metrics.mssim(image[:60], result)
    assert f"{best.psnr:.2f} dB" in str(best)


@pytest.mark.parametrize("blur", [0.2, 0.5])
def test_ranking_finds_the_blur(blur):
    candidates = [("geometric", {"psf_sigma": each}) for each in (0.2, 0.5)]
    scores = metrics.rank(grey_photograph(90, 90), 3, psf_sigma=blur, candidates=candidates)
    assert scores[0].parameters == {"psf_sigma": blur}


def test_ranking_ignores_hidden_colour():
    image = np.dstack([ORIGINAL, np.where(np.arange(52) < 30, 255, 0) * np.ones((40, 1))]).astype(
        "u1"
    )
    cleared = image * (image[..., 3:] > 0)
    assert metrics.rank(image, candidates=["dcci"]) == metrics.rank(cleared, candidates=["dcci"])
