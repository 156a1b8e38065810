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
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.processor import REGISTER_BYTES
from ..._kernels.recipe import KernelCall, Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    full,
    is_zero,
    item,
    load,
    maximum,
    minimum,
    nearest_whole,
    prefetch,
    store,
    view,
    where,
    window,
)
from ..._kernels.word_products import multiply_high
from ..interface import YPBPR, Tile
from .selection import REACH
from .shapes import CIRCLE, LINE_COUNT
from .stencils import CELLS, STABILITY_THRESHOLD, stencil_set

_LANES = 64 if REGISTER_BYTES > 16 else 32
_STRIP = _LANES - 3
SPARE_COLUMNS = 64
_STEP_LANES = 16
_RING = 4  # The ring holds so many rows of cells.
# What intensities that span 1 come to, in a step and in a TV.
_STEP_UNIT, _TV_UNIT = 255 * 64, 255 * 256
_THRESHOLD = round(STABILITY_THRESHOLD * _TV_UNIT)
_TWINS = 5  # Each curve is its own mirror image, and has at most two cells on the mirror's axis.
_ROUNDING = len(CELLS) - _TWINS  # What a curve's products lose on average, once they are doubled.
_SIDE = 8  # of the square of stencils
_IN_LAST_ROW = CIRCLE + 1 - _SIDE * (_SIDE - 1)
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


def selection_recipe(tile: Tile, width: int, stencils: FixedStencils, scratch: Scratch) -> Recipe:
    """Prepare what `select_stencils` returns, but for near ties.

    The tile's rows are padded by a strip beyond their `width`.
    """
    channels, height, pitch = tile.values.shape
    steps = scratch.array("fixed steps", (height, channels, 2, pitch), np.int16)
    inputs = (tile.values, width, tile.scales, tile.is_colour)
    select, index = selection_step(steps, width, stencils, scratch)
    return Recipe([functools.partial(_round_steps, *inputs, steps), select], index)


def selection_step(
    steps: Array, width: int, stencils: FixedStencils, scratch: Scratch
) -> tuple[KernelCall, Array]:
    """Prepare to choose the stencils, and return that call with the plane that it fills.

    `steps` is (rows, channels, 2, columns): each pixel's `fixed_step` to the right and downwards.
    Its rows have `SPARE_COLUMNS` beyond their `width`.
    """
    ring = scratch.array("ring", ((2 * len(stencils.pairs) * _RING + 1) * _LANES,), np.uint16)
    minima = scratch.array("minima", (2 * _SIDE, _LANES), np.uint16)
    index = scratch.array("index", (len(steps), steps.shape[-1]), np.uint8)
    return functools.partial(_select, steps, width, *stencils, ring, minima, index), index


@unrolled
def _step(values: Array, scales: Array, channel: int, y: int, x: int, axis: int) -> Vector:
    """Return the differences to the right or downwards, for intensities that span 1."""
    there = load(values, (channel, y + axis, x + 1 - axis), _STEP_LANES)
    return (there - load(values, (channel, y, x), _STEP_LANES)) * item(scales, (channel,))


@unrolled
def fixed_step(step: Vector) -> Vector:
    """Round steps to 16 bits. Those beyond ±1 saturate."""
    return convert(nearest_whole(minimum(maximum(step, -1), 1) * _STEP_UNIT), np.int16)


@unrolled
def _round_colours(values: Array, scales: Array, y: int, x: int, axis: int, steps: Array) -> None:
    red, green, blue = (_step(values, scales, channel, y, x, axis) for channel in range(3))
    for channel, (r, g, b) in enumerate(YPBPR):
        store(steps, (y, channel, axis, x), fixed_step(red * r + green * g + blue * b))


@kernel
def _round_steps(values: Array, width: int, scales: Array, is_colour: bool, steps: Array) -> None:
    channels, height, _ = values.shape
    for axis in range(2):
        for y in range(height - axis):
            for x in range(0, width if is_colour else 0, _STEP_LANES):
                _round_colours(values, scales, y, x, axis, steps)
            for channel in range(3 if is_colour else 0, channels):
                for x in range(0, width, _STEP_LANES):
                    step = _step(values, scales, channel, y, x, axis)
                    store(steps, (y, channel, axis, x), fixed_step(step))


def _place(slot: int, y: int) -> int:
    return (slot * _RING + (y & (_RING - 1))) * _LANES


def _cells(ring: Array, place: int) -> Vector:
    return load(ring, (place,), _LANES)


@unrolled
def _fetch_ahead(steps: Array, y: int, channel: int, x: int) -> None:
    """Prefetch a row of the strip, which the processor's own prefetching does not follow."""
    for axis in range(2):
        for lane in range(0, _LANES + 1, 32):
            prefetch(steps, (y, channel, axis, x + lane))


@unrolled
def _slopes(steps: Array, y: int, channel: int, x: int) -> tuple[Vector, Vector, Vector]:
    """Return how a row of cells rises across and down, and how it is twisted."""
    top = load(steps, (y, channel, 0, x), _LANES)
    bottom = load(steps, (y + 1, channel, 0, x), _LANES)
    left, right = (load(steps, (y, channel, 1, x + at), _LANES) for at in range(2))
    # The two twists differ only where steps were scaled one by one. Then no axis may be favoured.
    return top + bottom, left + right, minimum(absolute(bottom - top), absolute(right - left))


@unrolled
def _measure_cells(
    slopes: tuple[Vector, ...], pairs: Array, pair: int, y: int, ring: Array, adds: bool
) -> None:
    """Write the cells' TVs in two mirrored directions, or add them to the other channels'."""
    level, upright, least = (
        multiply_high(slope, item(pairs, (pair, at))) for at, slope in enumerate(slopes)
    )
    for mirrored, slope in enumerate((level + upright, level - upright)):
        variation, place = (
            view(maximum(absolute(slope), least), np.uint16),
            _place(2 * pair + mirrored, y),
        )
        store(ring, (place,), variation + _cells(ring, place) if adds else variation)


@unrolled
def _line(ring: Array, slot: int, y: int) -> Vector:
    """Sum rows of 2, 4, 4 and 2 cells, as every other cell and then its neighbour."""
    inner = _cells(ring, _place(slot, y - 2)) + _cells(ring, _place(slot, y - 1))
    outer = _cells(ring, _place(slot, y - 3) + 1) + _cells(ring, _place(slot, y) + 1)
    half = inner + outer + window(inner, 2, _LANES, _LANES)
    return half + window(half, 1, _LANES, _LANES)


@unrolled
def _curve(ring: Array, cells: Array, weights: Array, number: int, y: int) -> Vector:
    turn = y & (_RING - 1)
    own = [_cells(ring, item(cells, (turn, number, cell))) for cell in range(len(CELLS))]
    terms = [own[2 * twin] + own[2 * twin + 1] for twin in range(_TWINS)] + own[2 * _TWINS :]
    first, *others = (
        multiply_high(term, item(weights, (number, at))) for at, term in enumerate(terms)
    )
    half = sum(others, first)
    return half + half + _ROUNDING


@unrolled
def _leader(minima: Array) -> Vector:
    """Return the stencil that leads clearly, or the circle. The rows follow the columns."""
    least = [load(minima, (at, 0), _LANES) for at in range(2 * _SIDE)]
    limit = functools.reduce(minimum, least[:_SIDE]) + _THRESHOLD
    votes = full(np.uint16(0), _LANES)
    for at, variation in enumerate(least):
        vote = full(np.uint16(_VOTE + (at if at < _SIDE else (at - _SIDE) * _SIDE)), _LANES)
        votes = votes + where(variation < limit, vote, 0)
    # Any number of votes but two leaves more than a stencil's number, or wraps round.
    return minimum(votes - 2 * _VOTE, CIRCLE)


@kernel
def _select(
    steps: Array,
    width: int,
    pairs: Array,
    line_slots: Array,
    cells: Array,
    weights: Array,
    ring: Array,
    minima: Array,
    index: Array,
) -> None:
    height, channels, _, _ = steps.shape
    worst = full(np.uint16(0xFFFF), _LANES)
    for x in range(0, width - 2 * REACH, _STRIP):
        flat_rows = 0
        for y in range(height - 1):
            prefetch(index, (y, x + _LANES))
            flat_rows += 1
            for channel in range(channels):
                _fetch_ahead(steps, y + 2, channel, x)
                across, down, twist = _slopes(steps, y, channel, x)
                if not is_zero(across | down | twist):
                    flat_rows = 0
            if flat_rows <= _RING:  # After so many flat rows, the ring holds only zeros already.
                slopes = _slopes(steps, y, 0, x)
                for pair in range(pairs.shape[0]):
                    _measure_cells(slopes, pairs, pair, y, ring, False)
                for channel in range(1, channels):
                    slopes = _slopes(steps, y, channel, x)
                    for pair in range(pairs.shape[0]):
                        _measure_cells(slopes, pairs, pair, y, ring, True)
            if y < 3:
                continue
            if flat_rows >= _RING:  # All stencils tie.
                store(index, (y - 1, x + REACH), full(np.uint8(CIRCLE), _LANES))
                continue

            for column in range(_SIDE):
                store(minima, (column, 0), worst)
            for row in range(_SIDE):
                least = worst
                for column in range(_SIDE if row < _SIDE - 1 else _IN_LAST_ROW):
                    stencil = row * _SIDE + column
                    if row < LINE_COUNT // _SIDE:
                        variation = _line(ring, item(line_slots, (stencil,)), y)
                    else:
                        variation = _curve(ring, cells, weights, stencil - LINE_COUNT, y)
                    least = minimum(least, variation)
                    store(
                        minima, (column, 0), minimum(load(minima, (column, 0), _LANES), variation)
                    )
                store(minima, (_SIDE + row, 0), least)
            store(index, (y - 1, x + REACH), convert(_leader(minima), np.uint8))
