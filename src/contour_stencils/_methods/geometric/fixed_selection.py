"""The selection in 16-bit fixed point, which has twice the lanes.

It measures cells as `selection` does. A TV counts in 1/256 of an 8-bit level, and sums saturate:
only the least two matter, and those are hardly ever so large.

With so few bits, a TV has no room for its stencil's number. The stencils are ranked as a square
instead, of which only the least TV of each row and each column is kept. One stencil leads clearly
if just one row and one column come near the best, and it lies where they cross.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.processor import REGISTER_BYTES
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
    store,
    view,
    where,
    window,
)
from ..._kernels.word_products import multiply_high
from ..interface import Tile
from .selection import REACH, measure_steps
from .shapes import CIRCLE, LINE_COUNT
from .stencils import CELLS, STABILITY_THRESHOLD, stencil_set

_LANES = 64 if REGISTER_BYTES > 16 else 32
_STRIP = _LANES - 3
_RING = 4  # Rows of cells.
# What intensities that span 1 come to, in a step and in a TV.
_STEP_UNIT, _TV_UNIT = 255 * 64, 255 * 256
_THRESHOLD = round(STABILITY_THRESHOLD * _TV_UNIT)
_TWINS = 5  # Each curve is its own mirror image, and has at most two cells on the mirror's axis.
_ROUNDING = len(CELLS) - _TWINS  # What a curve's products lose on average, once they are doubled.
_SIDE = 8  # of the square of stencils
_VOTE = _SIDE * _SIDE


class FixedStencils(NamedTuple):
    """A `StencilSet` with 16-bit fractions as factors, each twice in an int32."""

    pairs: Array
    line_slots: Array
    #: (newest row of the ring, curves, cells): where each cell lies in the ring. Twins come first.
    curve_cells: Array
    #: (curves, twins and single cells). They are all near 1, and so are halved.
    curve_weights: Array


@functools.lru_cache(maxsize=16)
def fixed_stencil_set(psf_sigma: float) -> FixedStencils:
    """Convert the stencils. Cells of equal weight become twins, which share one product."""

    def fractions(values: Array) -> Array:
        return np.asarray((np.rint(values * 2**16).astype(np.uint32) * 0x10001).view(np.int32))

    stencils = stencil_set(psf_sigma)
    order = np.array([_twins_first(weights) for weights in stencils.curve_weights])
    slots = np.take_along_axis(stencils.curve_slots, order, 1)
    weights = np.take_along_axis(stencils.curve_weights, order, 1)
    columns, rows = np.moveaxis(CELLS[order] - CELLS.min(), -1, 0)
    in_ring = (np.arange(_RING)[:, np.newaxis, np.newaxis] + 1 + rows) % _RING
    return FixedStencils(
        pairs=fractions(stencils.pairs * (_TV_UNIT / _STEP_UNIT)),
        line_slots=stencils.line_slots,
        curve_cells=((slots * _RING + in_ring) * _LANES + columns).astype(np.uint32),
        curve_weights=fractions(np.delete(weights, np.s_[: 2 * _TWINS : 2], axis=1) / 2).copy(),
    )


def _twins_first(weights: Array) -> list[int]:
    """Order a curve's cells so that the first ten are five pairs of equal weight."""
    singles: list[int] = np.argsort(weights, kind="stable").tolist()
    twins = []
    for _ in range(_TWINS):
        at = np.diff(weights[singles]).argmin()
        twins += [singles.pop(at), singles.pop(at)]
    return twins + singles


def select_fixed_stencils(
    tile: Tile, stencils: FixedStencils, spare: int, scratch: Scratch
) -> Array:
    """Return what `select_stencils` does, but for near ties, and `spare` pixels further inside."""
    channels, height, width = tile.values.shape
    row = scratch.array("steps", (channels, 2, width + _LANES))
    fixed = scratch.array("fixed steps", (height, *row.shape), np.int16)
    ring = scratch.array("ring", ((2 * len(stencils.pairs) * _RING + 1) * _LANES,), np.uint16)
    minima = scratch.array("minima", (2 * _SIDE, _LANES), np.uint16)
    index = scratch.array("index", (height, width + _LANES), np.uint8)
    _round_steps(tile.values, tile.scales, tile.is_colour, row, fixed.reshape(height, -1))
    _select(fixed, *stencils, spare, ring, minima, index)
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
def _place(slot: int, y: int) -> int:
    return (slot * _RING + (y & (_RING - 1))) * _LANES


@inlined
def _cells(ring: Array, place: int) -> Vector:
    return load(ring, (place,), _LANES)


@inlined
def _measure_cells(
    steps: Array, y: int, channel: int, x: int, pairs: Array, ring: Array, adds: bool
) -> None:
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
        if adds:
            direct = direct + _cells(ring, _place(2 * pair, y))
            mirrored = mirrored + _cells(ring, _place(2 * pair + 1, y))
        store(ring, (_place(2 * pair, y),), direct)
        store(ring, (_place(2 * pair + 1, y),), mirrored)


@inlined
def _line(ring: Array, slot: int, y: int) -> Vector:
    """Sum rows of 2, 4, 4 and 2 cells, as every other cell and then its neighbour."""
    inner = _cells(ring, _place(slot, y - 2)) + _cells(ring, _place(slot, y - 1))
    outer = _cells(ring, _place(slot, y - 3) + 1) + _cells(ring, _place(slot, y) + 1)
    half = inner + outer + window(inner, 2, _LANES, _LANES)
    return half + window(half, 1, _LANES, _LANES)


@kernel
def _term(ring: Array, curve: tuple[Array, Array, int, int], term: int) -> Vector:
    """Return half the weighted TV of a pair of twins, or of a single cell."""
    cells, weights, turn, number = curve
    variation = _cells(ring, item(cells, (turn, number, term + min(term, _TWINS))))
    if term < _TWINS:
        variation = variation + _cells(ring, item(cells, (turn, number, 2 * term + 1)))
    return multiply_high(variation, item(weights, (number, term)))


@inlined
def _curve(ring: Array, curve: tuple[Array, Array, int, int]) -> Vector:
    # Written out, because the compiler does not unroll a loop over vectors this long.
    half = _term(ring, curve, 0) + _term(ring, curve, 1) + _term(ring, curve, 2)
    half = half + _term(ring, curve, 3) + _term(ring, curve, 4)
    half = half + _term(ring, curve, 5) + _term(ring, curve, 6)
    return half + half + _ROUNDING


@inlined
def _enter(minima: Array, at: int, variation: Vector) -> None:
    store(minima, (at, 0), minimum(load(minima, (at, 0), _LANES), variation))


@inlined
def _leader(minima: Array) -> Vector:
    """Return the stencil that leads clearly, or the circle. The rows follow the columns."""
    best = load(minima, (0, 0), _LANES)
    for column in range(1, _SIDE):
        best = minimum(best, load(minima, (column, 0), _LANES))
    votes = nobody = full(np.uint16(0), _LANES)
    for at in range(2 * _SIDE):
        vote = full(np.uint16(_VOTE + (at if at < _SIDE else (at - _SIDE) * _SIDE)), _LANES)
        votes = votes + where(load(minima, (at, 0), _LANES) < best + _THRESHOLD, vote, nobody)
    # Any number of votes but two leaves more than a stencil's number, or wraps round.
    return minimum(votes - 2 * _VOTE, CIRCLE)


@kernel
def _select(
    steps: Array,
    pairs: Array,
    line_slots: Array,
    cells: Array,
    weights: Array,
    spare: int,
    ring: Array,
    minima: Array,
    index: Array,
) -> None:
    worst = full(np.uint16(0xFFFF), _LANES)
    for x in range(spare, steps.shape[-1] - _LANES - 2 * REACH - spare, _STRIP):
        for y in range(spare, len(steps) - 1 - spare):
            _measure_cells(steps, y, 0, x, pairs, ring, False)
            for channel in range(1, steps.shape[1]):
                _measure_cells(steps, y, channel, x, pairs, ring, True)
            if y < spare + 3:
                continue

            for column in range(_SIDE):
                store(minima, (column, 0), worst)
            for row in range(_SIDE):
                least = worst
                for stencil in range(row * _SIDE, min((row + 1) * _SIDE, CIRCLE + 1)):
                    if row < LINE_COUNT // _SIDE:
                        variation = _line(ring, item(line_slots, (stencil,)), y)
                    else:
                        variation = _curve(
                            ring, (cells, weights, y & (_RING - 1), stencil - LINE_COUNT)
                        )
                    least = minimum(least, variation)
                    _enter(minima, stencil - row * _SIDE, variation)
                store(minima, (_SIDE + row, 0), least)
            store(index, (y - 1, x + REACH), convert(_leader(minima), np.uint8))
