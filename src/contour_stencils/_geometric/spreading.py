"""Apply tables: refinement, and the operator R at positions that repeat.

Each pixel's patch is one long vector. Along a row, the sum of the overlapping patches slides
through registers. Its finished column joins a carried vector, which slides down the image
in the same way. Every sum is taken in an order that does not depend on the tile.

`inset` is how far inside the tile the contributing pixels begin. Values must be valid from
one pixel further out.
"""

import functools
from collections.abc import Callable

import numpy as np

from .._grid import Positions
from .._jit import inlined, kernel
from .._scratch import Scratch
from .._types import Array
from .._vector import alternate_pairs, each_twice, full, item, load, store, window
from .differences import difference_buffer, take_differences, weighted_sum
from .tables import CELLS_REACHED, LANES, PHASES_PER_PASS, Refinement, patch_lanes

_COLUMN = CELLS_REACHED * PHASES_PER_PASS
_PATCH = CELLS_REACHED * _COLUMN
_HALF_VECTOR, _TWO_VECTORS = LANES // 2, LANES * 2
_LAG = 2  # A pixel finishes the cell this far up and to the left.


@inlined
def _spread_row(
    differences: Array,
    index: Array,
    table: Array,
    carried: Array,
    finished: Array,
    phases: int,
    column: int,
    used: int,
    lanes: int,
) -> None:
    """Add a row's patches; `finished` gets the top-left target of each pixel.

    The last four arguments are constants: the lanes in one target, in one column of the
    patch, in the whole patch, and in the patch with its padding.
    """
    pending = full(np.float32(0), lanes)
    for x in range(len(carried) // LANES):
        patch = weighted_sum(table, item(index, (x,)), differences, x, lanes)
        pending = window(pending, column, used, lanes) + patch
        above = window(load(carried, (x * LANES,), LANES), phases, LANES, LANES)
        sums = above + window(pending, 0, column, LANES)
        store(carried, (x * LANES,), sums)
        store(finished, (x * phases,), window(sums, 0, phases, phases))


def refine(
    original: Array,
    current: Array,
    index: Array,
    inset: int,
    refinement: Refinement,
    refined: Array,
    scratch: Scratch,
) -> None:
    """Write one pass, v + current − sample(h * R current); `refined` may be `current`.

    The result is valid from ``inset + refinement.reach`` pixels inside the tile.
    """
    width = original.shape[1] - 2 * inset
    _refiner(refinement.reach)(
        original,
        current,
        index,
        inset,
        refinement.table,
        difference_buffer(width, scratch),
        scratch.array("carried", (width * LANES,)),
        scratch.array("finished", (width,)),
        refined,
    )


@functools.cache
def _refiner(reach: int) -> Callable[..., None]:
    side = 2 * reach + 1
    used, lanes = side * side, patch_lanes(side, 1)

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
        carried[:] = 0
        corrections = finished[2 * reach :]
        for y in range(inset, len(original) - inset):
            take_differences(current, y, inset, differences)
            stencils = index[y, inset:]
            _spread_row(differences, stencils, table, carried, finished, 1, side, used, lanes)
            if y >= inset + 2 * reach:
                # This row of `current` has been read for the last time.
                samples = original[y - reach, inset + reach :]
                out = refined[y - reach, inset + reach :]
                for x in range(len(corrections)):
                    out[x] = samples[x] - corrections[x]

    # Cached variants that share a name can be linked in each other's place.
    refine_plane.__qualname__ = f"refine_plane_{reach}"
    return kernel(refine_plane)


def interpolate(
    values: Array,
    index: Array,
    inset: int,
    tables: Array,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    """Write R at the given positions, from the `tables` for their phases."""
    width = values.shape[1] - 2 * inset
    _interpolate(
        values,
        index,
        inset,
        tables,
        rows.anchors,
        rows.phases,
        columns.anchors,
        columns.phases,
        columns.period,
        difference_buffer(width, scratch),
        scratch.array("carried", (len(tables), width * LANES)),
        scratch.array("finished", (len(tables), (width + 1) * PHASES_PER_PASS)),
        out,
    )


@kernel
def _interpolate(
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
    carried[:] = 0
    row = 0
    for y in range(inset, len(values) - inset):
        take_differences(values, y, inset, differences)
        for group in range(len(tables)):
            _spread_row(
                differences,
                index[y, inset:],
                tables[group],
                carried[group],
                finished[group],
                PHASES_PER_PASS,
                _COLUMN,
                _PATCH,
                _PATCH,
            )
        while row < len(out) and row_anchors[row] == y - _LAG:
            first = row_phases[row] * column_period
            begin = end = 0
            if column_period == 2:
                # Doubling: every cell has two neighbouring outputs, so vectors serve.
                begin = end = column_phases[0]
                x = column_anchors[0] + begin
                while end + LANES <= out.shape[1]:
                    at = (x + _LAG - inset) * PHASES_PER_PASS + (first & 3)
                    corrections = alternate_pairs(load(finished, (first >> 2, at), _TWO_VECTORS))
                    anchors = each_twice(load(values, (y - _LAG, x), _HALF_VECTOR))
                    store(out, (row, end), anchors + corrections)
                    x, end = x + _HALF_VECTOR, end + LANES
            for start, stop in ((0, begin), (end, out.shape[1])):
                for column in range(start, stop):
                    x = item(column_anchors, (column,))
                    phase = first + item(column_phases, (column,))
                    at = (x + _LAG - inset) * PHASES_PER_PASS + (phase & 3)
                    correction = item(finished, (phase >> 2, at))
                    out[row, column] = item(values, (y - _LAG, x)) + correction
            row += 1
