"""Average a frame with two others, wherever they differ by no more than noise would."""

from typing import Any

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.processor import REGISTER_BYTES
from .._kernels.vector import Vector, full, load, maximum, minimum, square_root, store

LANES = max(REGISTER_BYTES // 4, 8)
#: The side of the window in which frames are compared.
WINDOW = 5
# A window's mean square difference is 1 where noise is all that differs. The other frame counts
# fully up to the first of these, and not at all from the second.
_AGREES, _DIFFERS = 1.0, 2.0
# Noise has no mean, so a mean difference shows a ghost, and counts this many times more.
_BIAS_WEIGHT = 3.0
_LEAST_VARIANCE = 0.3


@unrolled
def _sum_down(own: Array, other: Array, y: int, x: int, sums: Array, row: int) -> None:
    """Add up a column of differences, and their squares."""
    first, *rest = (
        load(other, (y + down, x), LANES) - load(own, (y + down, x), LANES)
        for down in range(WINDOW)
    )
    store(sums, (row, x), sum(rest, first))
    store(sums, (row + 1, x), sum((each * each for each in rest), first * first))


def _compare(sums: Array, row: int, x: int, scale: Any) -> tuple[Vector, Vector]:
    """Return another frame's weight, and the share of its noise that is not this frame's too."""
    plain, squares = (
        sum((load(sums, (at, x + i), LANES) for i in range(1, WINDOW)), load(sums, (at, x), LANES))
        for at in (row, row + 1)
    )
    energy = squares * scale
    distance = energy + plain * plain * (_BIAS_WEIGHT / WINDOW**2) * scale
    weight = (distance - _DIFFERS) * (1 / (_AGREES - _DIFFERS))
    return minimum(maximum(weight, 0.0), 1.0), minimum(energy, 1.0)


@unrolled
def _average(
    own: Array, first: Array, second: Array, y: int, x: int, sums: Array, scale: Any, out: Array
) -> None:
    middle = (y + WINDOW // 2, x + WINDOW // 2)
    value = load(own, middle, LANES)
    (a, new_a), (b, new_b) = (_compare(sums, row, x, scale) for row in (0, 2))
    share = full(np.float32(1), LANES) / (a + b + 1.0)
    shift = (load(first, middle, LANES) - value) * a + (load(second, middle, LANES) - value) * b
    store(out, (0, y, x), value + shift * share)
    # A codec that repeats a block repeats its errors, and averaging then removes none of them.
    removed = (a * new_a + b * new_b + a * b * minimum(new_a, new_b)) * share * share * 2.0
    variance = maximum(full(np.float32(1), LANES) - removed, _LEAST_VARIANCE)
    store(out, (1, y, x), full(np.float32(1), LANES) / square_root(variance))


@kernel
def average(own: Array, first: Array, second: Array, noise: float, sums: Array, out: Array) -> None:
    """Fill `out` with the mean, and with how many times less noise that has.

    The frames have `WINDOW` − 1 more rows than `out` and `LANES` more columns, as `sums` has.
    """
    scale = np.float32(1 / (2 * noise * noise * WINDOW * WINDOW))
    for y in range(out.shape[1]):
        for x in range(0, own.shape[1], LANES):
            _sum_down(own, first, y, x, sums, 0)
            _sum_down(own, second, y, x, sums, 2)
        for x in range(0, out.shape[2], LANES):
            _average(own, first, second, y, x, sums, scale, out)
