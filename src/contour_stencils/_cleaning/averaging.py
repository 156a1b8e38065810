"""Average a frame with two others, wherever they differ by no more than noise would."""

import math
from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.processor import REGISTER_BYTES
from .._kernels.vector import Vector, full, load, maximum, minimum, square_root, store
from .basis import BASIS

LANES = max(REGISTER_BYTES // 4, 8)
#: The side of the window in which frames are compared.
WINDOW = 5
# Noise has no mean, so a mean difference shows a ghost, and counts this many times more.
_BIAS_WEIGHT = 3.0
_LEAST_VARIANCE = 0.3
# For each wave of the basis, the mean square of its sum over a window.
_WAVE_SUMS = np.mean([BASIS[:, at : at + WINDOW].sum(axis=1) ** 2 for at in range(4)], axis=0)


class Tolerance(NamedTuple):
    """Turn a window's differences into a distance, which is about 1 if only noise differs.

    Another frame counts fully up to the distance 1, and not at all from the distance `limit`.
    """

    per_square: np.float32  # the factor for the sum of the squares
    per_bias: np.float32  # the factor for the square of the sum
    limit: np.float32
    slope: np.float32  # of the weight, over the distance

    @classmethod
    def of(cls, levels: Array) -> "Tolerance":
        """Allow for noise with some standard deviation in each cosine coefficient."""
        variances, pixels = np.square(levels, dtype=float), WINDOW**2
        variance = variances.mean()
        # Coarse noise has fewer grains in a window, so its distances scatter more widely.
        of_sum = (variances * np.outer(_WAVE_SUMS, _WAVE_SUMS)).sum()
        pixels_per_grain = max(round(of_sum / (variance * pixels), 1), 1)
        per_square, scatter = 1 / (2 * variance * pixels), math.sqrt(pixels_per_grain)
        per_bias = per_square * _BIAS_WEIGHT / (pixels * pixels_per_grain)
        return cls(*map(np.float32, (per_square, per_bias, 1 + scatter, -1 / scatter)))


@unrolled
def _sum_down(own: Array, other: Array, y: int, x: int, sums: Array, row: int) -> None:
    """Add up a column of differences, and their squares."""
    first, *rest = (
        load(other, (y + down, x), LANES) - load(own, (y + down, x), LANES)
        for down in range(WINDOW)
    )
    store(sums, (row, x), sum(rest, first))
    store(sums, (row + 1, x), sum((each * each for each in rest), first * first))


def _compare(sums: Array, row: int, x: int, tolerance: Tolerance) -> tuple[Vector, Vector]:
    """Return another frame's weight, and the share of its noise that is not this frame's too."""
    plain, squares = (
        sum((load(sums, (at, x + i), LANES) for i in range(1, WINDOW)), load(sums, (at, x), LANES))
        for at in (row, row + 1)
    )
    energy = squares * tolerance.per_square
    distance = energy + plain * plain * tolerance.per_bias
    weight = (distance - tolerance.limit) * tolerance.slope
    return minimum(maximum(weight, 0.0), 1.0), minimum(energy, 1.0)


@unrolled
def _average(
    own: Array,
    first: Array,
    second: Array,
    y: int,
    x: int,
    sums: Array,
    tolerance: Tolerance,
    out: Array,
) -> None:
    middle = (y + WINDOW // 2, x + WINDOW // 2)
    value = load(own, middle, LANES)
    (a, new_a), (b, new_b) = (_compare(sums, row, x, tolerance) for row in (0, 2))
    share = full(np.float32(1), LANES) / (a + b + 1.0)
    shift = (load(first, middle, LANES) - value) * a + (load(second, middle, LANES) - value) * b
    store(out, (0, y, x), value + shift * share)
    # A codec that repeats a block repeats its errors, and averaging then removes none of them.
    removed = (a * new_a + b * new_b + a * b * minimum(new_a, new_b)) * share * share * 2.0
    variance = maximum(full(np.float32(1), LANES) - removed, _LEAST_VARIANCE)
    store(out, (1, y, x), full(np.float32(1), LANES) / square_root(variance))


@kernel
def average(
    own: Array, first: Array, second: Array, tolerance: Tolerance, sums: Array, out: Array
) -> None:
    """Fill `out` with the mean, and with how many times less noise that has.

    The frames have `WINDOW` − 1 more rows than `out` and `LANES` more columns, as `sums` has.
    """
    for y in range(out.shape[1]):
        for x in range(0, own.shape[1], LANES):
            _sum_down(own, first, y, x, sums, 0)
            _sum_down(own, second, y, x, sums, 2)
        for x in range(0, out.shape[2], LANES):
            _average(own, first, second, y, x, sums, tolerance, out)
