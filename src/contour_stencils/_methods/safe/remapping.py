"""Read any grid or any points from a doubled plane, within its bounds and with all of its light.

Along one axis, each doubled pixel is a cell that holds a parabola with the cell's mean. The
parabola is flattened until it stays between the neighbouring cells. A new pixel is the mean of the
parabolas over its own width. A band of rows is read first, and then turned on its side for the
columns.

The parabolas are those of Colella and Woodward's piecewise parabolic method for fluids (1984).
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel, variant
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.separable import LANES, turn
from ..._kernels.vector import Vector, full, item, lane, load, maximum, minimum, multiply_add, store

#: The cells that a parabola reads on each side.
_REACH = 2
_MOST_CELLS = 3  # A new pixel is at most two cells wide.
_POINT_LANES = 8  # So many lanes hold the six columns that a point reads.
#: The rows of `cells` have so many spare values at their end.
SPARE_CELLS = LANES


class Extents(NamedTuple):
    """Where new pixels lie along one axis, in cells."""

    cells: Array  # the cell in which each new pixel begins
    starts: Array  # how far into that cell, from 0 to 1
    width: float

    @classmethod
    def around(cls, positions: Positions, width: float, first_cell: int) -> "Extents":
        """Centre new pixels on some positions. Cells count from the tile's `first_cell`."""
        starts = 2 * positions.offsets + 1 - width / 2
        whole = np.floor(starts)
        return cls(
            2 * positions.anchors + whole.astype(np.intp) - first_cell, starts - whole, width
        )

    def check(self, length: int) -> None:
        """Refuse to read beyond an axis of so many cells."""
        ends = self.cells + np.ceil(self.starts + self.width)
        if self.cells.min() < _REACH or ends.max() + _REACH > length:
            raise IndexError("a position lies outside its tile")


#: Fills a plane or a vector of points from some cells.
Remap = Callable[[Array], None]


def prepare_grid(cells: Array, rows: Extents, columns: Extents, scratch: Scratch) -> Remap:
    """Prepare to fill C-ordered planes with every row at every column."""
    rows.check(len(cells))
    columns.check(width := cells.shape[1] - SPARE_CELLS)
    tables = []
    for name, axis in ("rows", rows), ("columns", columns):
        spans = scratch.array(f"cells of {name}", (len(axis.cells), 2), np.intp)
        weights = scratch.array(f"weights of {name}", (len(spans), _MOST_CELLS, 3), cells.dtype)
        _tabulate(*axis, spans, weights)
        tables += [spans, weights]
    return functools.partial(
        _remapper(2 if max(rows.width, columns.width) <= 1 else _MOST_CELLS),
        cells,
        width,
        *tables,
        scratch.array("parabolas", (2 * LANES + _MOST_CELLS, 2, LANES), cells.dtype),
        *scratch.array("remapped blocks", (2, LANES, LANES), cells.dtype),
        scratch.array("turned band", (cells.shape[1], LANES), cells.dtype),
    )


def prepare_points(cells: Array, rows: Extents, columns: Extents, scratch: Scratch) -> Remap:
    """Prepare to fill vectors with each row at its own column. The points are one cell wide."""
    rows.check(len(cells))
    columns.check(cells.shape[1] - SPARE_CELLS)
    row = scratch.array("remapped row", (1, _POINT_LANES), cells.dtype)
    return functools.partial(_remap_points, cells, *rows[:2], *columns[:2], row, row.reshape(-1, 1))


def _between(value: Vector, first: Vector, second: Vector) -> Vector:
    return minimum(maximum(value, minimum(first, second)), maximum(first, second))


@unrolled
def _parabola(rows: Array, cell: int, x: int, lanes: int) -> tuple[Vector, Vector]:
    """Return how far a cell's parabola rises before its mean, and how far after it."""
    means = [load(rows, (cell + at, x), lanes) for at in range(-_REACH, _REACH + 1)]
    outer_before, before, after, outer_after = (b - a for a, b in itertools.pairwise(means))
    zero = full(rows.dtype.type(0), lanes)
    # A cubic through four cells gives the value at the edge between the middle two.
    first = _between(multiply_add(after - outer_before, 1 / 12, before * 0.5), zero, before)
    second = _between(multiply_add(before - outer_after, 1 / 12, after * 0.5), zero, after)
    return _between(first, zero, second * 2), _between(second, zero, first * 2)


@inlined
def _weights(start: float, width: float, cell: int) -> tuple[float, float, float]:
    """Weigh the mean and the two rises of a new pixel's first, second or third cell."""
    low, high = min(max(start - cell, 0.0), 1.0), min(max(start + width - cell, 0.0), 1.0)
    first = low * (1 - low) ** 2 - high * (1 - high) ** 2
    second = low**2 * (1 - low) - high**2 * (1 - high)
    return (high - low) / width, first / width, second / width


@kernel
def _tabulate(cells: Array, starts: Array, width: float, spans: Array, weights: Array) -> None:
    """Note each new pixel's first and last cell, and the weights of its cells."""
    for at in range(len(cells)):
        spans[at, 0], spans[at, 1] = cells[at], cells[at] + np.ceil(starts[at] + width) - 1
        for cell in range(_MOST_CELLS):
            own = _weights(starts[at], width, cell)
            weights[at, cell, 0], weights[at, cell, 1], weights[at, cell, 2] = own


def _mix(rows: Array, cells: list[int], x: int, lanes: int, rises: Any, weights: Any) -> Vector:
    """Weigh the parabolas of some cells in a row. The last cell may be given twice."""
    near = [load(rows, (at, x), lanes) for at in (cells[0] - 1, *cells, cells[-1] + 1)]
    own, total = near[1], full(rows.dtype.type(0), lanes)
    for number, (before, after) in enumerate(rises):
        if number:
            total = multiply_add(near[1 + number] - own, weights[number][0], total)
        total = multiply_add(before, weights[number][1], total)
        total = multiply_add(after, weights[number][2], total)
    # Rounding could take a value beyond its cells and their two neighbours.
    low, high = functools.reduce(minimum, near), functools.reduce(maximum, near)
    return minimum(maximum(own + total, low), high)


@unrolled
def _new_pixels(
    rows: Array, x: int, spans: Array, weights: Array, at: int, rises: Array, start: int, most: int
) -> Vector:
    """Make the position `at` in some columns. `rises` begins with the cell `start`."""
    first, last = item(spans, (at, 0)), item(spans, (at, 1))
    cells = [first, last] if most == 2 else [first, (first + last + 1) >> 1, last]
    own = [[load(rises, (cell - start, side, 0), LANES) for side in (0, 1)] for cell in cells]
    shares = [[item(weights, (at, cell, term)) for term in range(3)] for cell in range(most)]
    return _mix(rows, cells, x, LANES, own, shares)


@inlined
def _remap_block(
    rows: Array,
    x: int,
    spans: Array,
    weights: Array,
    first: int,
    rises: Array,
    block: Array,
    most: int,
) -> None:
    """Fill a block with the positions from `first` on, in the columns from `x` on."""
    count, start = min(len(spans) - first, LANES), item(spans, (first, 0))
    for cell in range(start, item(spans, (first + count - 1, 1)) + 1):
        before, after = _parabola(rows, cell, x, LANES)
        store(rises, (cell - start, 0, 0), before)
        store(rises, (cell - start, 1, 0), after)
    for at in range(count):
        store(block, (at, 0), _new_pixels(rows, x, spans, weights, first + at, rises, start, most))


@functools.cache
def _remapper(most: int) -> Callable[..., None]:
    """Return the kernel for new pixels that touch at most so many cells."""

    def remap_plane(
        cells: Array,
        cell_columns: int,
        row_spans: Array,
        row_weights: Array,
        column_spans: Array,
        column_weights: Array,
        rises: Array,
        block: Array,
        turned: Array,
        band: Array,
        out: Array,
    ) -> None:
        height, width = len(row_spans), len(column_spans)
        for top in range(0, height, LANES):
            for x in range(0, cell_columns, LANES):
                _remap_block(cells, x, row_spans, row_weights, top, rises, block, most)
                turn(block, band, x)
            for x in range(0, width, LANES):
                _remap_block(band, 0, column_spans, column_weights, x, rises, block, most)
                turn(block, turned, 0)
                for y in range(min(height - top, LANES)):
                    if x + LANES <= width:
                        store(out, (top + y, x), load(turned, (y, 0), LANES))
                    else:
                        for at in range(width - x):
                            store(out, (top + y, x + at), load(turned, (y, at), 1))

    return variant(remap_plane, most)


@unrolled
def _across_two_cells(
    rows: Array, first: int, x: int, weights: tuple[tuple[float, float, float], ...], lanes: int
) -> Vector:
    cells = [first, first + 1]
    return _mix(rows, cells, x, lanes, [_parabola(rows, at, x, lanes) for at in cells], weights)


@kernel
def _remap_points(
    cells: Array,
    row_cells: Array,
    row_starts: Array,
    column_cells: Array,
    column_starts: Array,
    row: Array,
    same_as_column: Array,
    out: Array,
) -> None:
    for point in range(len(out)):
        top, start = item(row_cells, (point,)), item(row_starts, (point,))
        weights = _weights(start, 1.0, 0), _weights(start, 1.0, 1)
        left = item(column_cells, (point,)) - _REACH
        store(row, (0, 0), _across_two_cells(cells, top, left, weights, _POINT_LANES))
        start = item(column_starts, (point,))
        weights = _weights(start, 1.0, 0), _weights(start, 1.0, 1)
        out[point] = lane(_across_two_cells(same_as_column, _REACH, 0, weights, 1), 0)
