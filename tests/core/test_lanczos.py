import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from pictures import plain_lanczos

AXES = st.tuples(st.integers(1, 70), st.floats(-9, 9), st.floats(0, 1), st.integers(1, 140))


@given(AXES, AXES, st.sampled_from(["u1", "<u2", ">u2"]))
def test_it_is_the_plain_sum_and_keeps_flat_flat(down, across, dtype):
    shape, peak = (down[0], across[0]), np.iinfo(dtype).max
    rows, columns = (start + step * np.arange(count) for _, start, step, count in (down, across))
    plane = np.random.default_rng(0).integers(0, peak + 1, shape).astype(dtype)[::-1]
    enlarge = cs.Lanczos(shape, rows, columns)
    expected = plain_lanczos(shape[0], rows) @ plane @ plain_lanczos(shape[1], columns).T
    np.testing.assert_allclose(enlarge(plane), expected.clip(0, peak), atol=0.53, rtol=0)
    assert (enlarge(np.full(shape, peak - 1, dtype)) == peak - 1).all()


def test_floats_are_neither_rounded_nor_clipped():
    plane = np.random.default_rng(0).normal(size=(9, 21)).astype(np.float32)
    rows, columns = np.arange(18) / 2 - 0.25, np.arange(50) * 0.4
    expected = plain_lanczos(9, rows) @ plane @ plain_lanczos(21, columns).T
    np.testing.assert_allclose(cs.Lanczos((9, 21), rows, columns)(plane), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "rows", "plane", "cause"),
    [
        ((4, 0), [0], None, "shape must be at least 1"),
        ((4, 4), [], None, "finite coordinates"),
        ((4, 4), [np.nan], None, "finite coordinates"),
        ((4, 4), [1, 0], None, "must rise"),
        ((4, 4), [0, 3], None, "must rise"),
        ((4, 4), [0], np.zeros((4, 4)), "uint8 or uint16"),
        ((4, 4), [0], np.full((4, 4), np.nan, "f4"), "only finite values"),
        ((4, 4), [0], np.zeros((3, 4), "u1"), "must have the shape"),
    ],
)
def test_wrong_arguments(shape, rows, plane, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cs.Lanczos(shape, rows, [0])(plane)
