"""Functions that are unrolled into kernels."""

import numba
import numpy as np
import pytest

from contour_stencils._kernels.operations import unrolled
from contour_stencils._kernels.vector import convert, full, is_zero, item, load, store


@unrolled
def _powers(values, at, factors, count):
    vector = load(values, (2 * at + 1,), 4)
    if values.dtype.kind == "u":
        vector = convert(vector, np.float32)
    powers = [full(np.float32(1), 4)]
    for _ in range(count):
        powers.append(powers[-1] * vector)
    return tuple(power * factor for power, factor in zip(powers[-2:], factors, strict=True))


@numba.njit
def _write_powers(values, at, out):
    square, cube = _powers(values, at, (2.0, -1.0), 3)
    store(out, (0, 0), square)
    store(out, (1, 0), cube)


@pytest.mark.parametrize("dtype", ["f4", "u2"])
def test_loops_branches_tuples_and_indices(dtype):
    values, out = np.array([0, 0, 0, 1, 2, 3, 40_000], dtype), np.zeros((2, 4), "f4")
    _write_powers(values, 1, out)
    wanted = values[3:].astype(float)
    np.testing.assert_allclose(out, [2 * wanted**2, -(wanted**3)], rtol=1e-6)


def test_a_branch_on_data_is_refused():
    @unrolled
    def first_that_is_set(values):
        return item(values, (0,)) or item(values, (1,))

    with pytest.raises((TypeError, numba.TypingError), match="only on constants"):
        numba.njit(lambda values: first_that_is_set(values))(np.zeros(2))


def test_is_zero_sees_every_lane():
    is_clear = numba.njit(lambda values: is_zero(load(values, (0,), 64)))
    assert is_clear(np.zeros(64, "i2"))
    assert not any(is_clear(row) for row in np.eye(64, dtype="i2") * -256)
