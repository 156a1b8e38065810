"""Sizes, grids and positions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import contour_stencils as cs
from pictures import centroid, grey_photograph, noise, photograph, psnr

sides = st.integers(1, 24)
factors = st.sampled_from([1, 2, 3, 1.5, 2.5]) | st.floats(1, 5)
grids = st.sampled_from(["centered", "topleft"])


@given(sides, sides, factors, factors, grids)
def test_the_papers_upscale_is_sample_on_its_grid(height, width, down, across, grid):
    image = noise((height, width))
    result = cs.upscale(image, (down, across), grid=grid, refine=1)
    assert result.shape == (round(height * down), round(width * across))
    shift = 0.5 if grid == "centered" else 0
    ratios = np.divide(image.shape, result.shape)[:, None, None]
    points = (np.indices(result.shape) + shift) * ratios - shift
    np.testing.assert_allclose(cs.sample(image, points, refine=1), result, atol=2e-4, rtol=0)


def test_one_upscaler_serves_images_of_any_size():
    upscaler = cs.Upscaler(output_shape=(60, 60))
    for side in (30, 20, 37, 30):
        image = photograph(side, side)
        np.testing.assert_array_equal(upscaler(image), cs.upscale(image, 60 / side))


def test_output_shape_is_the_same_as_its_factors():
    image = photograph(20, 30)
    np.testing.assert_array_equal(
        cs.upscale(image, output_shape=(50, 90)), cs.upscale(image, (2.5, 3))
    )


@pytest.mark.parametrize("grid", ["centered", "topleft"])
@pytest.mark.parametrize("factor", [2, 3, 2.5, 1.37])
def test_a_blob_stays_where_it_is(factor, grid):
    y, x = np.indices((40, 40))
    centre = np.array([18.3, 21.6])
    blob = np.exp(-((y - centre[0]) ** 2 + (x - centre[1]) ** 2) / 18)
    result = cs.upscale(blob, factor, grid=grid)
    ratio, shift = len(result) / 40, 0.5 if grid == "centered" else 0
    np.testing.assert_allclose(centroid(result), (centre + shift) * ratio - shift, atol=0.01)


@pytest.mark.parametrize("factor", [1, 2, 3, 4])
def test_point_samples_come_back_exactly(factor):
    image = noise((15, 17))
    result = cs.upscale(image, factor, psf_sigma=0, grid="topleft")
    np.testing.assert_array_equal(result[::factor, ::factor], image)


@pytest.mark.parametrize("move", [np.flipud, np.fliplr, np.transpose])
def test_no_direction_is_favoured(move):
    image, papers = grey_photograph() / 255, cs.Upscaler(psf_sigma=0.3)
    np.testing.assert_allclose(papers(move(image)), move(papers(image)), atol=1e-5)
    # The default chooses stencils in fixed point, where a near tie can fall either way.
    errors = abs(cs.upscale(move(image)) - move(cs.upscale(image)))
    assert np.median(errors) < 1e-6
    assert errors.mean() < 2e-4


def test_it_restores_a_photograph_better_than_lanczos():
    original = grey_photograph(200, 200)
    small = Image.fromarray(original).resize((100, 100), Image.Resampling.BICUBIC)
    lanczos = small.resize((200, 200), Image.Resampling.LANCZOS)
    assert psnr(cs.upscale(np.asarray(small)), original) > psnr(lanczos, original) + 0.3


@pytest.mark.parametrize("axes", [(0, 1), (0, 2), (1, 3), (3, 0), (-1, -2)])
def test_a_stack_is_its_planes(axes):
    stack = (noise((5, 6, 7, 4)) * 255).astype(np.uint8)
    result = np.moveaxis(cs.upscale(stack, (2, 3), axes=axes, channel_axis=None), axes, (2, 3))
    planes = np.moveaxis(stack, axes, (2, 3))
    for at in np.ndindex(planes.shape[:2]):
        np.testing.assert_array_equal(result[at], cs.upscale(planes[at], (2, 3)))


@pytest.mark.parametrize(
    ("shape", "arguments", "expected"),
    [
        ((5, 3), {}, (10, 6)),
        ((5, 6, 3), {}, (10, 12, 3)),
        ((5, 6, 4), {}, (10, 12, 4)),
        ((5, 6, 7), {}, (5, 12, 14)),
        ((2, 5, 6, 3), {}, (2, 10, 12, 3)),
        ((5, 6, 3), {"channel_axis": None}, (5, 12, 6)),
        ((5, 6, 3), {"axes": (1, 2)}, (5, 12, 6)),
        ((5, 6, 7), {"channel_axis": 1}, (10, 6, 14)),
        ((5, 6, 1), {"channel_axis": -1}, (10, 12, 1)),
        ((3, 3, 1024), {"channel_axis": -1}, (6, 6, 1024)),
    ],
)
def test_which_axes_grow(shape, arguments, expected):
    assert cs.upscale(np.zeros(shape), **arguments).shape == expected


def test_colour_may_be_on_any_axis():
    image = photograph()
    result = cs.upscale(np.moveaxis(image, 2, 0), channel_axis=0)
    np.testing.assert_array_equal(np.moveaxis(result, 0, 2), cs.upscale(image))


@pytest.mark.parametrize("points", [(), (0,), (4,), (2, 5)])
def test_the_points_axes_replace_the_spatial_ones(points):
    image = np.arange(6.0).reshape(2, 1, 1, 3) * np.ones((2, 8, 9, 3))
    result = cs.sample(image, np.ones((2, *points)))
    expected = image[:, 0, 0].reshape(2, *[1] * len(points), 3) * np.ones((2, *points, 3))
    np.testing.assert_array_equal(result, expected, strict=True)


def test_sample_follows_the_order_of_axes():
    image, points = noise((8, 5, 9)), noise((2, 6)) * 7
    result = cs.sample(image, points, axes=(2, 0), data_range=1)
    np.testing.assert_array_equal(result[:, 3], cs.sample(image[:, 3].T, points, data_range=1))


def test_far_points_see_the_edge():
    image = noise((6, 7))
    far, corners = [[-1e300, 1e18, -50], [-1e9, 1e300, 40]], [[-0.5, 5.5, -0.5], [-0.5, 6.5, 6.5]]
    np.testing.assert_array_equal(cs.sample(image, far), cs.sample(image, corners))
    result = cs.sample(image, far, psf_sigma=0.3)
    np.testing.assert_array_equal(result, [image[0, 0], image[-1, -1], image[0, -1]])
