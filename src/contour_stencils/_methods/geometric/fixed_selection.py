"""The selection in 16-bit fixed point, which has twice the lanes.

It follows `selection` step by step. A TV counts in 1/256 of an 8-bit level, and sums saturate:
only the least two matter, and those are hardly ever so large.
"""

import functools

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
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
    multiply_high,
    store,
    view,
    where,
    window,
)
from ..interface import Tile
from .selection import REACH, measure_steps
from .shapes import CIRCLE, LINE_COUNT
from .stencils import STABILITY_THRESHOLD, StencilSet, stencil_set

_LANES = 64
_STRIP = _LANES - 3
# What intensities that span 1 come to, in a step and in a TV.
_STEP_UNIT, _TV_UNIT = 255 * 64, 255 * 256
_THRESHOLD = round(STABILITY_THRESHOLD * _TV_UNIT)
_ROUNDING = 12  # What a curve's twelve products lose on average, once they are doubled.


@functools.lru_cache(maxsize=16)
def fixed_stencil_set(psf_sigma: float) -> StencilSet:
    """Return the stencils with 16-bit fractions as factors, each twice in an int32.

    A curve's weights, which are all near 1, are halved.
    """

    def fractions(values: Array) -> Array:
        return np.asarray((np.rint(values * 2**16).astype(np.uint32) * 0x10001).view(np.int32))

    stencils = stencil_set(psf_sigma)
    return stencils._replace(
        pairs=fractions(stencils.pairs * (_TV_UNIT / _STEP_UNIT)),
        curve_weights=fractions(stencils.curve_weights / 2),
    )


def select_fixed_stencils(tile: Tile, stencils: StencilSet, spare: int, scratch: Scratch) -> Array:
    """Return what `select_stencils` does, but for near ties, and `spare` pixels further inside."""
    channels, height, width = tile.values.shape
    row = scratch.array("steps", (channels, 2, width + _LANES))
    fixed = scratch.array("fixed steps", (height, *row.shape), np.int16)
    ring = scratch.array("ring", (4, 2 * len(stencils.pairs) * _LANES), np.uint16)
    index = scratch.array("index", (height, width + _LANES), np.uint8)
    _round_steps(tile.values, tile.scales, tile.is_colour, row, fixed.reshape(height, -1))
    _select(fixed, *stencils, spare, ring, index)
    return index


@kernel
def _round_steps(values: Array, scales: Array, is_colour: bool, row: Array, fixed: Array) -> None:
    steps = row.ravel()
    for y in range(len(fixed)):
        measure_steps(values, y, scales, is_colour, row)
        out = fixed[y]
        for at in range(len(steps)):
            step = min(max(steps[at], np.float32(-1)), np.float32(1))
            out[at] = np.int32(np.rint(step * np.float32(_STEP_UNIT)))


@inlined
def _cells(row: Array, slot: int) -> Vector:
    return load(row, (slot * _LANES,), _LANES)


@kernel
def _across(first: Vector, second: Vector, third: Vector, fourth: Vector) -> Vector:
    # A shift by one lane takes two instructions, and a shift by two only one.
    odd = second + window(fourth, 2, _LANES, _LANES)
    return first + window(third, 2, _LANES, _LANES) + window(odd, 1, _LANES, _LANES)


@kernel
def _rank(
    variation: Vector, stencil: int, ranks: tuple[Vector, Vector, Vector]
) -> tuple[Vector, Vector, Vector]:
    best, second, chosen = ranks
    chosen = where(variation < best, full(np.uint16(stencil), _LANES), chosen)
    return minimum(best, variation), minimum(second, maximum(best, variation)), chosen


@inlined
def _measure_cells(steps: Array, y: int, x: int, pairs: Array, row: Array) -> None:
    for channel in range(steps.shape[1]):
        top = load(steps, (y, channel, 0, x), _LANES)
        bottom = load(steps, (y + 1, channel, 0, x), _LANES)
        down = load(steps, (y, channel, 1, x), _LANES) + load(steps, (y, channel, 1, x + 1), _LANES)
        across, twist = top + bottom, absolute(bottom - top)
        for pair in range(len(pairs)):
            level = multiply_high(across, item(pairs, (pair, 0)))
            upright = multiply_high(down, item(pairs, (pair, 1)))
            least = multiply_high(twist, item(pairs, (pair, 2)))
            direct = view(maximum(absolute(level + upright), least), np.uint16)
            mirrored = view(maximum(absolute(level - upright), least), np.uint16)
            if channel:
                direct = direct + _cells(row, 2 * pair)
                mirrored = mirrored + _cells(row, 2 * pair + 1)
            store(row, (2 * pair * _LANES,), direct)
            store(row, ((2 * pair + 1) * _LANES,), mirrored)


@kernel
def _two_cells(upper: Array, lower: Array, curve: tuple[Array, Array, int], cell: int) -> Vector:
    slots, weights, number = curve
    first, second = (
        _cells(upper, item(slots, (number, cell))),
        _cells(lower, item(slots, (number, cell + 1))),
    )
    first = multiply_high(first, item(weights, (number, cell)))
    return first + multiply_high(second, item(weights, (number, cell + 1)))


@kernel
def _select(
    steps: Array,
    pairs: Array,
    line_slots: Array,
    slots: Array,
    weights: Array,
    spare: int,
    ring: Array,
    index: Array,
) -> None:
    for x in range(spare, steps.shape[-1] - _LANES - 2 * REACH - spare, _STRIP):
        for y in range(spare, len(steps) - 1 - spare):
            row0, row1 = ring[(y + 1) & 3], ring[(y + 2) & 3]
            row2, row3 = ring[(y + 3) & 3], ring[y & 3]
            _measure_cells(steps, y, x, pairs, row3)
            if y < spare + 3:
                continue

            worst, circle = full(np.uint16(0xFFFF), _LANES), full(np.uint16(CIRCLE), _LANES)
            ranks = (worst, worst, circle)
            for number in range(len(slots)):
                curve = (slots, weights, number)
                half = _across(
                    _two_cells(row1, row2, curve, 0),
                    _two_cells(row0, row1, curve, 2) + _two_cells(row2, row3, curve, 4),
                    _two_cells(row0, row1, curve, 6) + _two_cells(row2, row3, curve, 8),
                    _two_cells(row1, row2, curve, 10),
                )
                ranks = _rank(half, LINE_COUNT + number, ranks)
            best, second, chosen = ranks
            ranks = (best + best + _ROUNDING, second + second + _ROUNDING, chosen)

            for line in range(LINE_COUNT):
                slot = item(line_slots, (line,))
                short = _cells(row1, slot) + _cells(row2, slot)
                tall = short + (_cells(row0, slot) + _cells(row3, slot))
                ranks = _rank(_across(short, tall, tall, short), line, ranks)

            best, second, chosen = ranks
            chosen = where(second - best < _THRESHOLD, circle, chosen)
            store(index, (y - 1, x + REACH), convert(chosen, np.uint8))
