"""The fast kernels against the plain reading, and against the author's own program."""

import re

import numpy as np
import pytest
from PIL import Image

import contour_stencils as cs
import paper
from pictures import noise, photograph, psnr


def positions(length, factor, grid):
    count = round(length * factor)
    shift = 0.5 if grid == "centered" else 0
    return (np.arange(count) + shift) * length / count - shift


@pytest.mark.parametrize("psf_sigma", [0, 0.3, 0.5])
@pytest.mark.parametrize("channels", [1, 2, 3, 5])
def test_selection(psf_sigma, channels):
    image = np.dstack([photograph(60, 75) / 255, noise((60, 75, 2)) / 20])[..., :channels]
    image[40:] = noise((20, 75, channels))
    expected, lead = paper.select(image, psf_sigma)
    found = cs.estimate_contours(image, psf_sigma=psf_sigma, channel_axis=2, data_range=1).index
    is_clear = abs(lead - paper.THRESHOLD) > 1e-5
    assert is_clear.mean() > 0.97
    assert len(np.unique(expected)) > 50
    np.testing.assert_array_equal(found[is_clear], expected[is_clear])


@pytest.mark.parametrize(
    ("factors", "grid", "parameters"),
    [
        ((2, 2), "centered", {"psf_sigma": 0.3}),
        ((2, 2), "topleft", {"psf_sigma": 0.5, "refine": 2}),
        ((1, 1), "centered", {"psf_sigma": 0.7, "refine": 1}),
        ((3, 3), "centered", {"refine": 0}),
        ((4, 1), "centered", {"psf_sigma": 0, "refine": 0}),
        ((2.5, 1.5), "centered", {"sigma_tau": 1.4, "sigma_nu": 0.9}),
        ((1.5, 1.5), "topleft", {"refine": 0}),
        ((1.7, 2.23), "centered", {"refine": 1}),
        ((1.1, 3.3), "topleft", {"refine": 0}),
        ((17, 17), "centered", {"refine": 0}),
    ],
)
def test_upscaling_including_the_border(factors, grid, parameters):
    image = photograph(10, 14) / 255
    ys, xs = (positions(n, f, grid) for n, f in zip(image.shape, factors, strict=False))
    expected = paper.interpolate(image, ys, xs, **parameters)
    found = cs.upscale(image, factors, grid=grid, data_range=1, **parameters)
    np.testing.assert_allclose(found, expected, atol=3e-5, rtol=0)


def test_sampling_inside_and_outside():
    image = noise((9, 11, 1))
    ys, xs = noise(20, 1) * 12 - 2, noise(20, 2) * 14 - 2
    expected = paper.interpolate(image, ys, xs)[..., 0]
    found = cs.sample(image[..., 0], np.meshgrid(ys, xs, indexing="ij"), data_range=1, refine=1)
    np.testing.assert_allclose(found, expected, atol=1e-4, rtol=0)


def test_agreement_with_the_authors_program(data_folder):
    results = sorted((data_folder / "reference").glob("*_x*.png"))
    assert results
    for path in results:
        name, factor, sigma, refine, grid = re.split("_x|_psf|_refine|_", path.stem)
        image = np.asarray(Image.open(path.with_stem(name)))
        found = cs.upscale(
            image, float(factor), psf_sigma=float(sigma), refine=int(refine), grid=grid
        )
        inside = (slice(round(6 * float(factor)), -round(6 * float(factor))),) * 2
        least = 60 if float(factor).is_integer() else 47
        assert psnr(found[inside], np.asarray(Image.open(path))[inside]) > least, path.name
