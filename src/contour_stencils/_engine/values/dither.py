"""Round without bias, so that a dim or sparse image keeps its light.

A value is rounded up if its fraction passes a threshold that depends on its place in the whole
result. The thresholds are spread evenly over any small region, and whole values stay as they are.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array

# What the threshold grows by with each plane, row and column: the inverse golden ratio, and the
# inverse powers of the plastic number. No small multiples of them add up to a whole number.
_STEPS = {-3: 0.6180339887498949, -2: 0.5698402909980532, -1: 0.7548776662466927}
_LEVELS = 2**16  # Sums of such fractions are exact in single precision.


def phases(coordinates: Array, axis: int) -> Array:
    """Return what places along the planes (−3), rows (−2) or columns (−1) add to a threshold."""
    turns = coordinates * _STEPS[axis]
    levels = np.floor((turns - np.floor(turns)) * _LEVELS)
    # The quarter step keeps every sum of these terms away from a whole number.
    return np.asarray((levels + 0.25) / _LEVELS, np.float32)


class Dither(NamedTuple):
    """The thresholds of some rows of values: the fraction of a row's phase plus a column's."""

    rows: Array
    columns: Array

    @classmethod
    @functools.lru_cache(maxsize=32)
    def of_grid(cls, ys: range, xs: range) -> "Dither":
        """Return the thresholds for a rectangle of the result."""
        return cls(
            phases(np.arange(ys.start, ys.stop), -2), phases(np.arange(xs.start, xs.stop), -1)
        )

    @classmethod
    def of_points(cls, ys: Array, xs: Array) -> "Dither":
        """Return the thresholds that a doubling has at some input coordinates, as one row."""
        return cls(np.zeros(1, np.float32), phases(2 * ys + 0.5, -2) + phases(2 * xs + 0.5, -1))

    def apply(self, values: Array, unit: float) -> None:
        """Round a C-ordered array to multiples of `unit`, which is a power of two, in place."""
        from ..._kernels.conversion import round_by_thresholds

        planes = values.reshape(-1, len(self.rows), len(self.columns))
        round_by_thresholds(planes, self.rows, self.columns, unit)
