"""Read any grid or any points from a doubled plane, within its bounds and with all of its light.

Along one axis, each doubled pixel is a cell that holds a parabola with the cell's mean. The
parabola is flattened until it stays between the neighbouring cells. A new pixel is the mean of the
parabolas over its own width. Columns are read first, and then rows.

The parabolas are those of Colella and Woodward's piecewise parabolic method for fluids (1984).
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.separable import LANES, transpose
from ..._kernels.vector import Vector, full, item, lane, load, maximum, minimum, store

#: The cells that a parabola reads on each side.
_REACH = 2
_MOST_CELLS = 3  # A new pixel is at most two cells wide.
_POINT_LANES = 8  # So many lanes hold the six rows that a point reads.


class Extents(NamedTuple):
    """Where new pixels lie along one axis, in cells."""

    cells: Array  # the cell in which each new pixel begins
    starts: Array  # how far into that cell, from 0 to 1
    width: float

    @classmethod
    def around(cls, positions: Positions, width: float, first_cell: int) -> "Extents":
        """Centre new pixels on some positions. Cells count from the tile's `first_cell`."""
        whole, starts = np.divmod(2 * positions.offsets + 1 - width / 2, 1)
        return cls(2 * positions.anchors + whole.astype(np.intp) - first_cell, starts, width)

    def check(self, length: int) -> None:
        """Refuse to read beyond an axis of so many cells."""
        ends = self.cells + np.ceil(self.starts + self.width)
        if self.cells.min() < _REACH or ends.max() + _REACH > length:
            raise IndexError("a position lies outside its tile")


def remap_grid(cells: Array, rows: Extents, columns: Extents, out: Array, scratch: Scratch) -> None:
    """Fill a plane with every row at every column. The sides of `cells` are whole vectors."""
    height, width = cells.shape
    rows.check(height)
    columns.check(width)
    count = out.shape[1] + -out.shape[1] % LANES
    narrow = scratch.array("remapped columns", (count, height), cells.dtype)
    _remap(transpose(cells, scratch), *columns, _ring(height, cells, scratch), narrow)
    wide = scratch.array("remapped rows", (len(out), count), cells.dtype)
    _remap(transpose(narrow, scratch), *rows, _ring(count, cells, scratch), wide)
    out[...] = wide[:, : out.shape[1]]


def remap_points(
    cells: Array, rows: Extents, columns: Extents, out: Array, scratch: Scratch
) -> None:
    """Fill a vector with each row at its own column. The points are one cell wide."""
    rows.check(len(cells) - (_POINT_LANES - 2 * _REACH - 2))
    columns.check(cells.shape[1])
    column = scratch.array("remapped column", (_POINT_LANES, 1), cells.dtype)
    turned = transpose(cells, scratch)
    _remap_points(turned, *rows[:2], *columns[:2], column, column.reshape(1, -1), out)


def _ring(length: int, like: Array, scratch: Scratch) -> Array:
    return scratch.array("parabolas", (4, 2, length), like.dtype)


def _between(value: Vector, first: Vector, second: Vector) -> Vector:
    return minimum(maximum(value, minimum(first, second)), maximum(first, second))


@unrolled
def _parabola(rows: Array, cell: int, x: int, lanes: int) -> tuple[Vector, Vector]:
    """Return how far a cell's parabola rises before its mean, and how far after it."""
    means = [load(rows, (cell + at, x), lanes) for at in range(-_REACH, _REACH + 1)]
    outer_before, before, after, outer_after = (b - a for a, b in itertools.pairwise(means))
    zero = full(rows.dtype.type(0), lanes)
    # A cubic through four cells gives the value at the edge between the middle two.
    first = _between(before * 0.5 + (after - outer_before) * (1 / 12), zero, before)
    second = _between(after * 0.5 + (before - outer_after) * (1 / 12), zero, after)
    return _between(first, zero, second * 2), _between(second, zero, first * 2)


@inlined
def _weights(start: float, width: float, cell: int) -> tuple[float, float, float]:
    """Weigh the mean and the two rises of a new pixel's first, second or third cell."""
    low, high = min(max(start - cell, 0.0), 1.0), min(max(start + width - cell, 0.0), 1.0)
    first = low * (1 - low) ** 2 - high * (1 - high) ** 2
    second = low**2 * (1 - low) - high**2 * (1 - high)
    return (high - low) / width, first / width, second / width


@unrolled
def _add_cell(
    total: Vector, step: Vector, rises: tuple[Vector, Vector], weights: tuple[float, float, float]
) -> Vector:
    return total + (step * weights[0] + (rises[0] * weights[1] + rises[1] * weights[2]))


@unrolled
def _confine(value: Vector, rows: Array, first: int, last: int, x: int, lanes: int) -> Vector:
    """Undo any rounding that has taken a value beyond its cells and their two neighbours."""
    near = [load(rows, (at, x), lanes) for at in (first - 1, first, first + 1, last, last + 1)]
    low = high = near[0]
    for each in near[1:]:
        low, high = minimum(low, each), maximum(high, each)
    return minimum(maximum(value, low), high)


@kernel
def _remap(rows: Array, cells: Array, starts: Array, width: float, ring: Array, out: Array) -> None:
    ready = cells[0]
    for row in range(len(cells)):
        first, start = cells[row], starts[row]
        count = int(np.ceil(start + width))
        while ready < first + count:
            for x in range(0, rows.shape[1], LANES):
                before, after = _parabola(rows, ready, x, LANES)
                store(ring, (ready & 3, 0, x), before)
                store(ring, (ready & 3, 1, x), after)
            ready += 1
        weights = (_weights(start, width, 0), _weights(start, width, 1), _weights(start, width, 2))
        for x in range(0, rows.shape[1], LANES):
            own = load(rows, (first, x), LANES)
            total = full(rows.dtype.type(0), LANES)
            for at in range(_MOST_CELLS):
                if at < count:
                    cell = first + at
                    rises = load(ring, (cell & 3, 0, x), LANES), load(ring, (cell & 3, 1, x), LANES)
                    total = _add_cell(total, load(rows, (cell, x), LANES) - own, rises, weights[at])
            store(out, (row, x), _confine(own + total, rows, first, first + count - 1, x, LANES))


@unrolled
def _across_two_cells(
    rows: Array, first: int, x: int, weights: tuple[tuple[float, float, float], ...], lanes: int
) -> Vector:
    own = load(rows, (first, x), lanes)
    total = full(rows.dtype.type(0), lanes)
    for at in range(2):
        step = load(rows, (first + at, x), lanes) - own
        total = _add_cell(total, step, _parabola(rows, first + at, x, lanes), weights[at])
    return _confine(own + total, rows, first, first + 1, x, lanes)


@kernel
def _remap_points(
    turned: Array,
    row_cells: Array,
    row_starts: Array,
    column_cells: Array,
    column_starts: Array,
    column: Array,
    same_as_row: Array,
    out: Array,
) -> None:
    for point in range(len(out)):
        top, start = item(row_cells, (point,)) - _REACH, item(column_starts, (point,))
        weights = _weights(start, 1.0, 0), _weights(start, 1.0, 1)
        left = item(column_cells, (point,))
        store(same_as_row, (0, 0), _across_two_cells(turned, left, top, weights, _POINT_LANES))
        start = item(row_starts, (point,))
        weights = _weights(start, 1.0, 0), _weights(start, 1.0, 1)
        out[point] = lane(_across_two_cells(column, _REACH, 0, weights, 1), 0)
