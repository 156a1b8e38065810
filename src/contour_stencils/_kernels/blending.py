"""Filter along the first axis of an array, past any missing values."""

import numpy as np

from .._basics.types import Array
from .jit import kernel


@kernel
def blend(rows: Array, first: Array, weights: Array, nearest: Array, out: Array) -> None:
    """Make each row of `out` a weighted sum of the `rows` from its `first` on.

    The sums are of differences from the nearest row, so that flat stays exactly flat, and a
    missing value counts as the nearest one.
    """
    for row in range(len(out)):
        near, target = rows[nearest[row]], out[row]
        target[:] = 0
        for tap in range(weights.shape[1]):
            weight, other = weights[row, tap], rows[first[row] + tap]
            for at in range(len(target) if weight else 0):
                step = other[at] - near[at]
                target[at] += weight * step if abs(step) < np.inf else weight - weight
        for at in range(len(target)):
            target[at] += near[at]
