import numpy as np
import pytest

import contour_stencils as cs
from pictures import noise, photograph

Y, X = np.indices((21, 21)) - 10.0


@pytest.mark.parametrize("step", range(32))
def test_lines_run_along_the_contours(step):
    angle = step * np.pi / 32
    contours = cs.estimate_contours(Y * np.cos(angle) - X * np.sin(angle), data_range=1)
    assert (contours.index[2:-2, 2:-2] == step).all()
    assert contours.kind[10, 10] == cs.Kind.LINE
    assert contours.angle[10, 10] == pytest.approx(angle)


@pytest.mark.parametrize(
    ("image", "kind", "degrees"),
    [
        (np.minimum(X, Y), cs.Kind.CORNER, 135),
        (Y - abs(X), cs.Kind.CORNER, 0),
        (Y - X**2 / 5, cs.Kind.WIDE_PARABOLA, 0),
        (X + Y**2 / 5, cs.Kind.WIDE_PARABOLA, 90),
        (np.hypot(X, Y), cs.Kind.CIRCLE, np.nan),
        (0 * X, cs.Kind.CIRCLE, np.nan),
    ],
)
def test_shapes_are_told_apart(image, kind, degrees):
    contours = cs.estimate_contours(image, psf_sigma=0, data_range=1)
    assert contours.kind[10, 10] == kind
    np.testing.assert_allclose(np.degrees(contours.angle[10, 10]), degrees, atol=1e-4)


def test_the_threshold_refers_to_data_range():
    assert cs.estimate_contours(X * 1e-5).kind[10, 10] == cs.Kind.LINE
    assert cs.estimate_contours(X * 1e-5, data_range=1).kind[10, 10] == cs.Kind.CIRCLE


def test_the_channel_axis_is_dropped():
    stack = np.stack([photograph(), photograph()[::-1]])
    index = cs.estimate_contours(np.moveaxis(stack, 3, 1), channel_axis=1).index
    np.testing.assert_array_equal(index[1], cs.estimate_contours(stack[1]).index)


def test_missing_pixels_have_no_direction():
    image = X + noise(X.shape) / 100
    image[4, 5] = np.nan
    assert np.isnan(cs.estimate_contours(image, data_range=1).angle[4, 4:7]).tolist() == [0, 1, 0]
