"""Measured angles are right, and favour no direction."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import contour_stencils as cs
from pictures import noise, photograph

pytestmark = pytest.mark.any_version
RANDOM = np.random.default_rng(0)


def stripes(degrees, period, spacing=(1, 1), side=128):
    rows, columns = np.indices((side, side)) * np.reshape(spacing, (2, 1, 1))
    across = rows * np.cos(np.radians(degrees)) - columns * np.sin(np.radians(degrees))
    return np.sin(2 * np.pi * across / period)


def error_in_degrees(angles, degrees):
    return np.degrees(np.angle(np.exp(2j * (angles - np.radians(degrees))))) / 2


def test_it_is_the_structure_tensor():
    image = photograph(230, 210).astype(float)
    down, across = (
        ndimage.gaussian_filter(image, 1, order, axes=(0, 1)) for order in [(1, 0), (0, 1)]
    )
    products = np.array([[across * across, across * down], [across * down, down * down]]).sum(-1)
    tensor = np.moveaxis(ndimage.gaussian_filter(products, 3, axes=(2, 3)), (0, 1), (2, 3))
    values, vectors = np.linalg.eigh(tensor[16:-16, 16:-16])
    found = cs.measure_orientation(image, 3)
    angle, coherence, strength = (
        a[16:-16, 16:-16] for a in (found.angle, found.coherence, found.strength)
    )
    along = np.degrees(np.arctan2(vectors[..., 1, 0], vectors[..., 0, 0]))
    assert abs(error_in_degrees(angle, along)).max() < 0.01
    np.testing.assert_allclose(coherence, np.ptp(values, axis=-1) / values.sum(-1), atol=1e-4)
    np.testing.assert_allclose(strength, np.sqrt(values.sum(-1)), rtol=1e-3)


@given(
    degrees=st.floats(0, 180),
    period=st.floats(5, 16),
    spacing=st.sampled_from([(1, 1), (1, 0.4), (0.5, 1)]),
)
def test_noisy_stripes_read_within_half_a_degree(degrees, period, spacing):
    image = stripes(degrees, period, spacing) + RANDOM.normal(0, 0.25, (128, 128))
    found = cs.measure_orientation(image, spacing=spacing)
    assert abs(np.median(error_in_degrees(found.angle, degrees))) < 0.5
    assert found.angle.min() >= 0
    assert found.angle.max() < np.pi


def test_its_angles_turn_as_those_of_the_stencils():
    image = stripes(45, 12)
    assert np.median(cs.measure_orientation(image).angle) == pytest.approx(
        np.nanmedian(cs.estimate_contours(image).angle)
    )


@pytest.mark.parametrize("blur", [0, 1.5])
def test_isotropic_texture_has_a_flat_histogram(blur):
    texture = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(1200, 1200)), blur)
    centres, shares = cs.measure_orientation(texture).histogram(8)
    np.testing.assert_allclose(np.degrees(centres), np.arange(8) * 22.5)
    np.testing.assert_allclose(shares, 1 / 8, rtol=0.05)


def test_neither_the_border_nor_a_hole_adds_a_direction():
    image = stripes(20, 9)
    image[40:70, 50:90] = np.nan
    found = cs.measure_orientation(image)
    assert np.isnan(found.angle[40:70, 50:90]).all()
    assert np.nanmax(abs(error_in_degrees(found.angle, 20))) < 0.1


@pytest.mark.parametrize("image", [np.full((30, 30), 0.1), np.ones((2, 3))])
def test_a_flat_or_tiny_image_has_no_angle(image):
    found = cs.measure_orientation(image)
    assert np.isnan(found.angle).all()
    assert not found.histogram()[1].any()


def test_planes_are_measured_apart_along_any_axes():
    stack = noise((30, 4, 26))
    found = cs.measure_orientation(stack, axes=(0, 2), channel_axis=None, threads=2)
    np.testing.assert_array_equal(found.angle[:, 1], cs.measure_orientation(stack[:, 1]).angle)
