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
from .._vector import full, item, load, multiply_add, store, window
from .tables import CELLS_REACHED, LANES, PHASES_PER_PASS, Refinement, patch_lanes

_COLUMN = CELLS_REACHED * PHASES_PER_PASS
_PATCH = CELLS_REACHED * _COLUMN
_LAG = 2  # A pixel finishes the cell this far up and to the left.


@kernel
def neighbour_differences(values: Array, y: int, inset: int, differences: Array) -> None:
    """Write ``differences[neighbour, x - inset]`` for row `y`."""
    width = values.shape[1] - 2 * inset
    centre = values[y, inset:]
    for neighbour in range(8):
        place = neighbour + (neighbour >= 4)
        other = values[y + place // 3 - 1, inset + place % 3 - 1 :]
        out = differences[neighbour]
        for x in range(width):
            out[x] = other[x] - centre[x]


@inlined
def _spread_row(
    differences: Array,
    index: Array,
    table: Array,
    carried: Array,
    finished: Array,
    first: int,
    phases: int,
    column: int,
    used: int,
    lanes: int,
) -> None:
    """Add a row's patches; ``finished[x, first:]`` gets the top-left target of pixel x.

    The last four arguments are constants: the lanes in one target, in one column of the
    patch, in the whole patch, and in the patch with its padding.
    """
    pending = full(np.float32(0), lanes)
    for x in range(len(carried)):
        stencil = item(index, (x,))
        patch = load(table, (stencil, 0, 0), lanes) * item(differences, (0, x))
        for neighbour in range(1, 8):
            weights = load(table, (stencil, neighbour, 0), lanes)
            patch = multiply_add(weights, item(differences, (neighbour, x)), patch)
        pending = window(pending, column, used, lanes) + patch
        above = window(load(carried, (x, 0), LANES), phases, LANES, LANES)
        sums = above + window(pending, 0, column, LANES)
        store(carried, (x, 0), sums)
        store(finished, (x, first), window(sums, 0, phases, phases))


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
        scratch.array("differences", (8, width)),
        scratch.array("carried", (width, LANES)),
        scratch.array("finished", (width, 1)),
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
        for y in range(inset, len(original) - inset):
            neighbour_differences(current, y, inset, differences)
            stencils = index[y, inset:]
            _spread_row(differences, stencils, table, carried, finished, 0, 1, side, used, lanes)
            if y >= inset + 2 * reach:
                # This row of `current` has been read for the last time.
                samples = original[y - reach, inset + reach :]
                out = refined[y - reach, inset + reach :]
                for x in range(len(finished) - 2 * reach):
                    out[x] = samples[x] - item(finished, (x + 2 * reach, 0))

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
        scratch.array("differences", (8, width)),
        scratch.array("carried", (len(tables), width, LANES)),
        scratch.array("finished", (width, len(tables) * PHASES_PER_PASS)),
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
        neighbour_differences(values, y, inset, differences)
        for group in range(len(tables)):
            _spread_row(
                differences,
                index[y, inset:],
                tables[group],
                carried[group],
                finished,
                group * PHASES_PER_PASS,
                PHASES_PER_PASS,
                _COLUMN,
                _PATCH,
                _PATCH,
            )
        while row < len(out) and row_anchors[row] == y - _LAG:
            first = row_phases[row] * column_period
            for column in range(out.shape[1]):
                x = column_anchors[column]
                correction = item(finished, (x + _LAG - inset, first + column_phases[column]))
                out[row, column] = item(values, (y - _LAG, x)) + correction
            row += 1
