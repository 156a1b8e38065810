import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils._chroma import PlaneEnlarger
from contour_stencils._kernels.scratch import Scratch
from pictures import plain_lanczos

AXES = st.tuples(st.integers(1, 70), st.floats(-9, 9), st.floats(0, 1), st.integers(1, 140))


def enlarge(plane, rows, columns):
    out = np.empty((len(rows), len(columns)), plane.dtype)
    PlaneEnlarger(plane.shape, rows, columns).fill(plane, out, Scratch())
    return out


@given(AXES, AXES, st.sampled_from(["u1", "<u2", ">u2"]))
def test_it_is_the_plain_sum_and_keeps_flat_flat(down, across, dtype):
    shape, peak = (down[0], across[0]), np.iinfo(dtype).max
    rows, columns = (start + step * np.arange(count) for _, start, step, count in (down, across))
    plane = np.random.default_rng(0).integers(0, peak + 1, shape).astype(dtype)[::-1]
    expected = plain_lanczos(shape[0], rows) @ plane @ plain_lanczos(shape[1], columns).T
    np.testing.assert_allclose(
        enlarge(plane, rows, columns), expected.clip(0, peak), atol=0.53, rtol=0
    )
    assert (enlarge(np.full(shape, peak - 1, dtype), rows, columns) == peak - 1).all()


def test_floats_are_neither_rounded_nor_clipped():
    plane = np.random.default_rng(0).normal(size=(9, 21)).astype(np.float32)
    rows, columns = np.arange(18) / 2 - 0.25, np.arange(50) * 0.4
    expected = plain_lanczos(9, rows) @ plane @ plain_lanczos(21, columns).T
    np.testing.assert_allclose(enlarge(plane, rows, columns), expected, atol=1e-5)
