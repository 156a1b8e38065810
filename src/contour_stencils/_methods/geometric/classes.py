"""Give each pixel the class that the fitted tables and the safe default's patches are indexed by.

A class is the line stencil of least TV, together with how strong and how clear its contour is. The
strength is the largest TV of any line. The clarity is how many times less the least TV is, so noise
and texture have none. Only every second of the paper's lines is tried, and none of its curves: in
a fitted table they gain 0.04 dB, but take seven times as long, and make noise flicker.
"""

import functools

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.recipe import KernelCall, Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.vector import Vector, convert, full, maximum, minimum, prefetch, store, where
from ..interface import Tile
from .fixed_cells import (
    LANES,
    STRIP,
    TV_UNIT,
    allocate_ring,
    fetch_ahead,
    find_slopes,
    fixed_pairs,
    measure_cells,
    rounding_step,
    sum_line,
)
from .selection import REACH
from .stencils import direction_pairs

#: The lines are spread evenly over half a turn.
LINES = 16
#: The slopes at which the next strength begins, in 8-bit levels for each pixel.
STRENGTHS = (2, 6, 20)
#: The least TV is more than half of the largest, more than a quarter of it, or less.
CLARITIES = 3
#: The number of classes. They are ordered by strength, then by clarity, and then by line.
COUNT = (len(STRENGTHS) + 1) * CLARITIES * LINES

_PAIRS = LINES // 2 + 1
_LINE_PAIRS = fixed_pairs(direction_pairs(np.arange(_PAIRS) * np.pi / LINES))
_SLOPE_UNIT = 2 * TV_UNIT // 255  # A cell's TV is the sum of the slopes along two of its sides.


def classification_recipe(tile: Tile, width: int, scratch: Scratch) -> Recipe:
    """Prepare a plane of classes, which is valid from `REACH` pixels inside the tile.

    The tile's rows are padded by a strip beyond their `width`.
    """
    rounding, steps = rounding_step(tile, width, scratch)
    classify, index = classification_step(steps, width, STRENGTHS, scratch)
    return Recipe([rounding, classify], index)


def classification_step(
    steps: Array, width: int, strengths: tuple[int, ...], scratch: Scratch
) -> tuple[KernelCall, Array]:
    """Prepare to classify, and return that call with the plane that it fills.

    `steps` is (rows, channels, 2, columns): each pixel's `fixed_step` to the right and downwards.
    Its rows have `SPARE_COLUMNS` beyond their `width`. The `strengths` stand for `STRENGTHS`.
    """
    index = scratch.array("index", (len(steps), steps.shape[-1]), np.uint8)
    limits = tuple(np.uint16(slope * _SLOPE_UNIT) for slope in strengths)
    ring = allocate_ring(_LINE_PAIRS, scratch)
    return functools.partial(_classify, steps, width, _LINE_PAIRS, limits, ring, index), index


def _constant(value: int) -> Vector:
    return full(np.uint16(value), LANES)


@unrolled
def _find_class(ring: Array, y: int, limits: tuple[np.uint16, ...]) -> Vector:
    least = largest = sum_line(ring, 0, y)
    found = _constant(0)
    for line in range(1, LINES):
        slot = 2 * line if line < _PAIRS else 2 * (LINES - line) + 1
        variation = sum_line(ring, slot, y)
        found = where(variation < least, _constant(line), found)
        least, largest = minimum(least, variation), maximum(largest, variation)
    for _ in range(CLARITIES - 1):
        least = least + least
        found = found + where(least < largest, _constant(LINES), 0)
    for limit in limits:
        is_stronger = full(limit, LANES) < largest
        found = found + where(is_stronger, _constant(CLARITIES * LINES), 0)
    return found


@kernel
def _classify(
    steps: Array, width: int, pairs: Array, limits: tuple[np.uint16, ...], ring: Array, index: Array
) -> None:
    height, channels, _, _ = steps.shape
    for x in range(0, width - 2 * REACH, STRIP):
        for y in range(height - 1):
            prefetch(index, (y, x + LANES))
            fetch_ahead(steps, y + 2, 0, x)
            slopes = find_slopes(steps, y, 0, x)
            for pair in range(_PAIRS):
                measure_cells(slopes, pairs, pair, y, ring, False)
            for channel in range(1, channels):
                fetch_ahead(steps, y + 2, channel, x)
                slopes = find_slopes(steps, y, channel, x)
                for pair in range(_PAIRS):
                    measure_cells(slopes, pairs, pair, y, ring, True)
            if y >= 3:
                store(index, (y - 1, x + REACH), convert(_find_class(ring, y, limits), np.uint8))
