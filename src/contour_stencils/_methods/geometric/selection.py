"""Choose the stencil with the least total variation at each pixel.

The kernel works down narrow strips with one cell in each lane. A ring holds the cell TVs of
the last four rows, in every direction, and fits the first-level cache.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    full,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
    view,
    where,
    window,
)
from ..interface import YPBPR, Tile
from .shapes import CIRCLE, LINE_COUNT
from .stencils import STABILITY_THRESHOLD, StencilSet

#: A stencil reads this many pixels on each side.
REACH = 2
#: Scratch for each value of a tile: two steps and an index, with their rows' padding.
BYTES_PER_VALUE = 20

_LANES = 32
_STRIP = _LANES - 3  # A stencil is four cells wide, so the last three lanes are incomplete.
_INDEX_BITS = 63
_WORST_RANK = 2**31 - 1


def select_stencils(tile: Tile, stencils: StencilSet, scratch: Scratch) -> Array:
    """Return each pixel's stencil, valid from `REACH` pixels inside the tile.

    The result is indexed like a channel of the tile, but has spare columns on the right.
    """
    channels, height, width = tile.values.shape
    steps = scratch.array("steps", (height, channels, 2, width + _LANES))
    ring = scratch.array("ring", (4, 2 * len(stencils.pairs) * _LANES))
    index = scratch.array("index", (height, width + _LANES), np.uint8)
    _measure_all_steps(tile.values, tile.scales, tile.is_colour, steps)
    _select(steps, *stencils, ring, index)
    return index


@kernel
def _measure_all_steps(values: Array, scales: Array, is_colour: bool, steps: Array) -> None:
    for y in range(len(steps)):
        _measure_steps(values, y, scales, is_colour, steps[y])


@inlined
def _measure_steps(values: Array, y: int, scales: Array, is_colour: bool, steps: Array) -> None:
    """Fill (channels, 2, columns) with row `y`'s differences to the right and downwards.

    They are for intensities that span 1. The spare columns, a vector's worth, become zeros.
    """
    channels, height, width = values.shape
    below = min(y + 1, height - 1)
    for channel in range(channels):
        scale = scales[channel]
        for axis in range(2):
            here = values[channel, y]
            there = values[channel, below] if axis else values[channel, y, 1:]
            out = steps[channel, axis]
            for x in range(len(there)):
                step = np.float32((there[x] - here[x]) * scale)
                # A hole in one channel must not blind the others.
                out[x] = step if step == step else np.float32(0)
            out[len(there) :] = 0
    if is_colour:
        for axis in range(2):
            for x in range(0, width, _LANES):
                red = load(steps, (0, axis, x), _LANES)
                green = load(steps, (1, axis, x), _LANES)
                blue = load(steps, (2, axis, x), _LANES)
                for channel in range(3):
                    r, g, b = YPBPR[channel]
                    store(steps, (channel, axis, x), red * r + green * g + blue * b)


@unrolled
def _across(first: Vector, second: Vector, third: Vector, fourth: Vector) -> Vector:
    """Add the sums of four columns of cells, each one lane further right."""
    left = first + window(second, 1, _LANES, _LANES)
    return left + (window(third, 2, _LANES, _LANES) + window(fourth, 3, _LANES, _LANES))


@unrolled
def _rank(variation: Vector, stencil: int, best: Vector, second: Vector) -> tuple[Vector, Vector]:
    # Floats that are not negative sort as their bits do, so the lowest bits can carry the
    # index through min and max. Whatever the data, they always name a real stencil.
    rank = (view(variation, np.int32) & ~_INDEX_BITS) | stencil
    return minimum(best, rank), minimum(second, maximum(best, rank))


@unrolled
def _cells(row: Array, slot: int) -> Vector:
    return load(row, (slot * _LANES,), _LANES)


@inlined
def _measure_cells(steps: Array, y: int, x: int, pairs: Array, row: Array) -> None:
    """Write the TV of a row of cells in every direction, summed over the channels.

    A cell is split along the diagonal nearer to the direction. The TVs of its halves, |a| + |b|,
    are the greater of |a + b| and |a − b|: of the cell's slope, and of its twist.
    """
    for channel in range(steps.shape[1]):
        top = load(steps, (y, channel, 0, x), _LANES)
        bottom = load(steps, (y + 1, channel, 0, x), _LANES)
        down = load(steps, (y, channel, 1, x), _LANES) + load(steps, (y, channel, 1, x + 1), _LANES)
        across, up, twist = top + bottom, down * -1, absolute(bottom - top)
        for pair in range(len(pairs)):
            level, sin = across * item(pairs, (pair, 0)), item(pairs, (pair, 1))
            least = twist * item(pairs, (pair, 2))
            direct = maximum(absolute(multiply_add(down, sin, level)), least)
            mirrored = maximum(absolute(multiply_add(up, sin, level)), least)
            if channel:
                direct = direct + _cells(row, 2 * pair)
                mirrored = mirrored + _cells(row, 2 * pair + 1)
            store(row, (2 * pair * _LANES,), direct)
            store(row, ((2 * pair + 1) * _LANES,), mirrored)


@unrolled
def _two_cells(upper: Array, lower: Array, curve: tuple[Array, Array, int], cell: int) -> Vector:
    """Return the weighted TV of a curved stencil's cell and of the one below it."""
    slots, weights, number = curve
    first = _cells(upper, item(slots, (number, cell))) * item(weights, (number, cell))
    second = _cells(lower, item(slots, (number, cell + 1)))
    return multiply_add(second, item(weights, (number, cell + 1)), first)


@kernel
def _select(
    steps: Array,
    pairs: Array,
    line_slots: Array,
    slots: Array,
    weights: Array,
    ring: Array,
    index: Array,
) -> None:
    for x in range(0, steps.shape[-1] - _LANES - 2 * REACH, _STRIP):
        for y in range(len(steps) - 1):
            row0, row1 = ring[(y + 1) & 3], ring[(y + 2) & 3]
            row2, row3 = ring[(y + 3) & 3], ring[y & 3]
            _measure_cells(steps, y, x, pairs, row3)
            if y < 3:
                continue

            best = second = full(np.int32(_WORST_RANK), _LANES)
            for line in range(LINE_COUNT):
                slot = item(line_slots, (line,))
                short = _cells(row1, slot) + _cells(row2, slot)
                tall = short + (_cells(row0, slot) + _cells(row3, slot))
                best, second = _rank(_across(short, tall, tall, short), line, best, second)

            for number in range(len(slots)):
                curve = (slots, weights, number)
                variation = _across(
                    _two_cells(row1, row2, curve, 0),
                    _two_cells(row0, row1, curve, 2) + _two_cells(row2, row3, curve, 4),
                    _two_cells(row0, row1, curve, 6) + _two_cells(row2, row3, curve, 8),
                    _two_cells(row1, row2, curve, 10),
                )
                best, second = _rank(variation, LINE_COUNT + number, best, second)

            lead = view(second & ~_INDEX_BITS, np.float32) - view(best & ~_INDEX_BITS, np.float32)
            circle = full(np.int32(CIRCLE), _LANES)
            chosen = where(lead < STABILITY_THRESHOLD, circle, best & _INDEX_BITS)
            store(index, (y - 1, x + REACH), convert(chosen, np.uint8))
