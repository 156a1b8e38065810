"""Resample a plane with a separable filter, at any ratio of sizes.

Vectors suit a filter that runs down, since all their lanes then have the same weights. So a band
of rows is filtered down, turned on its side, filtered down again, and turned back.

No product is fused with its sum, so every processor gives the same bits.
"""

import functools
from collections.abc import Callable

import numpy as np

from .._basics.types import Array
from .jit import inlined, variant
from .operations import unrolled
from .processor import REGISTER_BYTES
from .recipe import KernelCall
from .scratch import Scratch
from .taps import Taps
from .vector import Vector, alternate, convert, item, load, prefetch, round_to, store

_SIDE = REGISTER_BYTES // 4  # of a square that is turned in the registers
#: The side of a block. No row that is read or written may be shorter.
LANES = max(2 * _SIDE, 16)
_ACROSS = LANES // _SIDE
_SQUARES = _ACROSS**2
_AHEAD = 64  # Values so far ahead are prefetched.


def filter_step(
    source: Array, rows: Taps, columns: Taps, gain: float, out: Array, scratch: Scratch
) -> KernelCall:
    """Prepare to fill the start of each row of `out` with `gain` times the filtered `source`.

    Both are C-ordered planes. Integers in `out` are rounded and clipped.
    """
    if min(source.shape[1], out.shape[1]) < LANES:
        raise ValueError(f"rows must have room for {LANES} values")
    if len(out) != len(rows.places) or out.shape[1] < len(columns.places):
        raise ValueError("the result does not have the shape of the positions")
    rows.span(len(source))
    read = columns.span(source.shape[1])
    dtype = np.result_type(source.dtype, np.float32)
    return functools.partial(
        _filterer(rows.places.shape[1]),
        source,
        *rows,
        *columns,
        read.start,
        read.stop,
        np.float32(gain),
        *scratch.array("filtered blocks", (2, LANES, LANES), dtype),
        scratch.array("turned band", (source.shape[1], LANES), dtype),
        out,
    )


@unrolled
def _filter_columns(
    rows: Array, x: int, places: Array, weights: Array, at: int, taps: int
) -> Vector:
    """Filter down some columns of `rows`, for the position `at`."""
    floats = np.result_type(rows.dtype, np.float32).type
    own, *others = (
        convert(load(rows, (item(places, (at, tap)), x), LANES), floats) for tap in range(taps)
    )
    first, *terms = ((each - own) * item(weights, (at, tap)) for tap, each in enumerate(others))
    return own + sum(terms, first)


@inlined
def turn(block: Array, out: Array, first_row: int) -> None:
    """Transpose a block into the rows of `out` that start at `first_row`."""
    for square in range(_SQUARES):
        _turn_square(block, square, out, first_row)


@unrolled
def _turn_square(block: Array, square: int, out: Array, first_row: int) -> None:
    top, left = (square >> _ACROSS.bit_length() - 1) * _SIDE, (square & _ACROSS - 1) * _SIDE
    rows = [load(block, (top + row, left), _SIDE) for row in range(_SIDE)]
    run = 1
    while run < _SIDE:
        rows = [
            alternate(rows[row & ~run], rows[row | run], run, row & run) for row in range(_SIDE)
        ]
        run *= 2
    for row, vector in enumerate(rows):
        store(out, (first_row + left + row, top), vector)


@functools.cache
def _filterer(taps: int) -> Callable[..., None]:
    def filter_plane(
        source: Array,
        row_places: Array,
        row_weights: Array,
        column_places: Array,
        column_weights: Array,
        start: int,
        stop: int,
        gain: float,
        block: Array,
        turned: Array,
        band: Array,
        out: Array,
    ) -> None:
        height, width = out.shape[0], column_places.shape[0]
        for top in range(0, height, LANES):
            count = height - top if top + LANES > height else LANES
            # The last block of a row overlaps the one before it, so that it stays in the row.
            for x in range(start, stop, LANES):
                left = x if x + LANES < source.shape[1] else source.shape[1] - LANES
                for y in range(count):
                    # The processor's own prefetching cannot follow so many rows at once.
                    newest = item(row_places, (top + y, taps - 1))
                    prefetch(source, (newest, left + _AHEAD))
                    prefetch(source, (newest - 1, left + _AHEAD))
                    line = _filter_columns(source, left, row_places, row_weights, top + y, taps)
                    store(block, (y, 0), line)
                turn(block, band, left)
            for x in range(0, width, LANES):
                left = x if x + LANES < out.shape[1] else out.shape[1] - LANES
                for column in range(width - left if left + LANES > width else LANES):
                    line = _filter_columns(
                        band, 0, column_places, column_weights, left + column, taps
                    )
                    store(block, (column, 0), line)
                turn(block, turned, 0)
                for y in range(count):
                    prefetch(out, (top + y, left + _AHEAD))
                    line = load(turned, (y, 0), LANES) * gain
                    store(out, (top + y, left), round_to(line, out.dtype.type))

    return variant(filter_plane, taps)
