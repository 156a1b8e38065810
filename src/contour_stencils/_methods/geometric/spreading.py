"""Apply tables of floats: refinement, and the operator R at positions that repeat.

`inset` is how far inside the tile the contributing pixels begin. Values must be valid from
one pixel further out.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel, variant
from ..._kernels.scratch import Scratch
from ..._kernels.vector import alternate_pairs, each_twice, item, load, store
from .differences import difference_buffer, take_differences
from .patches import carried_lanes, make_patch, no_patches, spread
from .tables import LANES, PHASES_PER_PASS, Weights

_HALF_VECTOR, _TWO_VECTORS = LANES // 2, LANES * 2
_SIDE = 4  # of a patch of R
_LAG = _SIDE // 2


@inlined
def _spread_row(
    table: Array,
    stencils: Array,
    count: int,
    differences: Array,
    carried: Array,
    finished: Array,
    side: int,
    phases: int,
) -> None:
    pending = no_patches(table, side, phases)
    for x in range(count):
        patch = make_patch(table, item(stencils, (x,)), differences, x, side, phases)
        pending = spread(pending, patch, x, carried, finished, side, phases)


def refine(
    original: Array,
    current: Array,
    index: Array,
    inset: int,
    weights: Weights,
    refined: Array,
    scratch: Scratch,
) -> None:
    """Write one pass, v + current − sample(h * R current); `refined` may be `current`.

    The result is valid from ``inset + weights.reach`` pixels inside the tile.
    """
    width = original.shape[1] - 2 * inset
    _refiner(weights.side)(
        original,
        current,
        index,
        inset,
        weights.tables[0],
        difference_buffer(width, np.float32, scratch),
        scratch.array("carried", (width * carried_lanes(weights.side, 1),)),
        scratch.array("finished", (width,)),
        refined,
    )


@functools.cache
def _refiner(side: int) -> Callable[..., None]:
    reach = side // 2

    def refine_plane(
        original: Array,
        current: Array,
        index: Array,
        inset: int,
        table: Array,
        differences: Array,
        carried: Array,
        finished: Array,
        refined: Array,
    ) -> None:
        corrections = finished[2 * reach :]
        for y in range(inset, len(original) - inset):
            take_differences(current, y, inset, differences)
            stencils = index[y, inset:]
            _spread_row(table, stencils, len(finished), differences, carried, finished, side, 1)
            if y >= inset + 2 * reach:
                # This row of `current` has been read for the last time.
                samples = original[y - reach, inset + reach :]
                out = refined[y - reach, inset + reach :]
                for x in range(len(corrections)):
                    out[x] = samples[x] - corrections[x]

    return variant(refine_plane, side)


def interpolate(
    values: Array,
    index: Array,
    inset: int,
    weights: Weights,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    """Write R at the given positions into a C-ordered plane, from `weights` for their phases."""
    width, passes = values.shape[1] - 2 * inset, len(weights.tables)
    _interpolate_plane(
        values,
        index,
        inset,
        weights.tables,
        rows.anchors,
        rows.phases,
        columns.anchors,
        columns.phases,
        columns.period,
        difference_buffer(width, np.float32, scratch),
        scratch.array("carried", (passes, width * LANES)),
        scratch.array("finished", (passes, (width + 1) * PHASES_PER_PASS)),
        out,
    )


@kernel
def _interpolate_plane(
    values: Array,
    index: Array,
    inset: int,
    tables: Array,
    row_anchors: Array,
    row_phases: Array,
    column_anchors: Array,
    column_phases: Array,
    column_period: int,
    differences: Array,
    carried: Array,
    finished: Array,
    out: Array,
) -> None:
    row, width, count = 0, len(column_anchors), values.shape[1] - 2 * inset
    for y in range(inset, len(values) - inset):
        take_differences(values, y, inset, differences)
        for group in range(len(tables)):
            _spread_row(
                tables[group],
                index[y, inset:],
                count,
                differences,
                carried[group],
                finished[group],
                _SIDE,
                PHASES_PER_PASS,
            )
        while row < len(row_anchors) and row_anchors[row] == y - _LAG:
            first = row_phases[row] * column_period
            begin = end = 0
            if column_period == 2:
                # Doubling: every target has two neighbouring outputs, so vectors serve.
                begin = end = column_phases[0]
                x = column_anchors[0] + begin
                while end + LANES <= width:
                    at = (x + _LAG - inset) * PHASES_PER_PASS + (first & 3)
                    sums = alternate_pairs(load(finished, (first >> 2, at), _TWO_VECTORS))
                    pixels = each_twice(load(values, (y - _LAG, x), _HALF_VECTOR))
                    store(out, (row, end), pixels + sums)
                    x, end = x + _HALF_VECTOR, end + LANES
            for start, stop in ((0, begin), (end, width)):
                for column in range(start, stop):
                    x = item(column_anchors, (column,))
                    phase = first + item(column_phases, (column,))
                    at = (x + _LAG - inset) * PHASES_PER_PASS + (phase & 3)
                    pixel = load(values, (y - _LAG, x), 1)
                    store(out, (row, column), pixel + load(finished, (phase >> 2, at), 1))
            row += 1
