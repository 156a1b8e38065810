"""The selection in 16-bit fixed point, which has twice the lanes.

Its sums saturate: only the least two TVs matter, and those are hardly ever so large.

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
from ..._kernels.recipe import Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    convert,
    full,
    is_zero,
    item,
    load,
    minimum,
    prefetch,
    store,
    where,
)
from ..._kernels.word_products import multiply_high
from ..interface import Tile
from .fixed_cells import (
    LANES,
    RING,
    STRIP,
    TV_UNIT,
    allocate_ring,
    as_fractions,
    fetch_ahead,
    find_slopes,
    fixed_pairs,
    load_cells,
    measure_cells,
    rounding_step,
    sum_line,
)
from .selection import REACH
from .shapes import CIRCLE, LINE_COUNT
from .stencils import CELLS, STABILITY_THRESHOLD, stencil_set

_THRESHOLD = round(STABILITY_THRESHOLD * TV_UNIT)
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
    stencils = stencil_set(psf_sigma)
    order = np.array([_twins_first(weights) for weights in stencils.curve_weights])
    slots = np.take_along_axis(stencils.curve_slots, order, 1)
    weights = np.take_along_axis(stencils.curve_weights, order, 1)
    columns, rows = np.moveaxis(CELLS[order] - CELLS.min(), -1, 0)
    in_ring = (np.arange(RING)[:, np.newaxis, np.newaxis] + 1 + rows) % RING
    return FixedStencils(
        pairs=fixed_pairs(stencils.pairs),
        line_slots=stencils.line_slots,
        curve_cells=((slots * RING + in_ring) * LANES + columns).astype(np.uint32),
        curve_weights=as_fractions(np.delete(weights, np.s_[: 2 * _TWINS : 2], axis=1) / 2).copy(),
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
    rounding, steps = rounding_step(tile, width, scratch)
    ring = allocate_ring(stencils.pairs, scratch)
    minima = scratch.array("minima", (2 * _SIDE, LANES), np.uint16)
    index = scratch.array("index", (len(steps), steps.shape[-1]), np.uint8)
    select = functools.partial(_select, steps, width, *stencils, ring, minima, index)
    return Recipe([rounding, select], index)


@unrolled
def _curve(ring: Array, cells: Array, weights: Array, number: int, y: int) -> Vector:
    turn = y & (RING - 1)
    own = [load_cells(ring, item(cells, (turn, number, cell))) for cell in range(len(CELLS))]
    terms = [own[2 * twin] + own[2 * twin + 1] for twin in range(_TWINS)] + own[2 * _TWINS :]
    first, *others = (
        multiply_high(term, item(weights, (number, at))) for at, term in enumerate(terms)
    )
    half = sum(others, first)
    return half + half + _ROUNDING


@unrolled
def _leader(minima: Array) -> Vector:
    """Return the stencil that leads clearly, or the circle. The rows follow the columns."""
    least = [load(minima, (at, 0), LANES) for at in range(2 * _SIDE)]
    limit = functools.reduce(minimum, least[:_SIDE]) + _THRESHOLD
    votes = full(np.uint16(0), LANES)
    for at, variation in enumerate(least):
        vote = full(np.uint16(_VOTE + (at if at < _SIDE else (at - _SIDE) * _SIDE)), LANES)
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
    worst = full(np.uint16(0xFFFF), LANES)
    for x in range(0, width - 2 * REACH, STRIP):
        flat_rows = 0
        for y in range(height - 1):
            prefetch(index, (y, x + LANES))
            flat_rows += 1
            for channel in range(channels):
                fetch_ahead(steps, y + 2, channel, x)
                across, down, twist = find_slopes(steps, y, channel, x)
                if not is_zero(across | down | twist):
                    flat_rows = 0
            if flat_rows <= RING:  # After so many flat rows, the ring holds only zeros already.
                slopes = find_slopes(steps, y, 0, x)
                for pair in range(pairs.shape[0]):
                    measure_cells(slopes, pairs, pair, y, ring, False)
                for channel in range(1, channels):
                    slopes = find_slopes(steps, y, channel, x)
                    for pair in range(pairs.shape[0]):
                        measure_cells(slopes, pairs, pair, y, ring, True)
            if y < 3:
                continue
            if flat_rows >= RING:  # All stencils tie.
                store(index, (y - 1, x + REACH), full(np.uint8(CIRCLE), LANES))
                continue

            for column in range(_SIDE):
                store(minima, (column, 0), worst)
            for row in range(_SIDE):
                least = worst
                for column in range(_SIDE if row < _SIDE - 1 else _IN_LAST_ROW):
                    stencil = row * _SIDE + column
                    if row < LINE_COUNT // _SIDE:
                        variation = sum_line(ring, item(line_slots, (stencil,)), y)
                    else:
                        variation = _curve(ring, cells, weights, stencil - LINE_COUNT, y)
                    least = minimum(least, variation)
                    store(minima, (column, 0), minimum(load(minima, (column, 0), LANES), variation))
                store(minima, (_SIDE + row, 0), least)
            store(index, (y - 1, x + REACH), convert(_leader(minima), np.uint8))
