"""Double a tile: add up each pixel's filters, and apply the sum.

The last seven rows are kept column by column, so a pixel's 7x7 neighbours are one run of
memory. Moving on by one place turns that into the next row's, but for one new pixel a column.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.scratch import Scratch, aligned_zeros
from ..._kernels.vector import (
    Vector,
    convert,
    four_times,
    item,
    load,
    multiply_add,
    store,
    totals,
    window,
)
from ..interface import Tile
from .classes import CLASSIFIERS, OUTPUTS, REACH, SIDE, TAPS, UNIT
from .classifier import classify_row, guide_of, row_buffers

_RUN = 16  # Taps in a vector.
_PART = len(OUTPUTS) * _RUN
_WEIGHTS = len(OUTPUTS) * len(TAPS)
_CLASSIFIERS = len(CLASSIFIERS)


def packed(filters: Array) -> Array:
    """Lay out (classes, outputs, taps) for the kernel: by runs of taps, and flat."""
    table = aligned_zeros((filters.size,), np.int16)
    table[...] = filters.reshape(len(filters), len(OUTPUTS), -1, _RUN).swapaxes(1, 2).ravel()
    return table


def double(tile: Tile, table: Array, scratch: Scratch) -> Array:
    """Return the tile doubled but for `REACH` of its border."""
    channels, height, width = tile.values.shape
    shape = (channels, 2 * (height - 2 * REACH), 2 * (width - 2 * REACH))
    out = scratch.array("doubled", shape, tile.values.dtype)
    columns = scratch.array("columns", (channels, SIDE * width + height), tile.values.dtype)
    _double(tile.values, guide_of(tile, scratch), table, *row_buffers(width, scratch), columns, out)
    return out


@inlined
def _part(table: Array, classes: Array, x: int, part: int) -> Vector:
    weights = load(table, (item(classes, (0, x)) * _WEIGHTS + part * _PART,), _PART)
    for classifier in range(1, _CLASSIFIERS):
        start = item(classes, (classifier, x)) * _WEIGHTS + part * _PART
        weights = weights + load(table, (start,), _PART)
    return convert(weights, np.float32)


@inlined
def _steps(columns: Array, channel: int, at: int, centre: float) -> Vector:
    return four_times(convert(load(columns, (channel, at), _RUN) - centre, np.float32))


@kernel
def _double(
    values: Array,
    guide: Array,
    table: Array,
    sums: Array,
    classes: Array,
    columns: Array,
    out: Array,
) -> None:
    channels, height, width = values.shape
    for newest in range(height):
        for channel in range(channels):
            source, target = values[channel, newest], columns[channel, newest:]
            for x in range(width):
                target[SIDE * x] = source[x]
        top = newest - 2 * REACH
        if top < 0:
            continue
        classify_row(guide, top + REACH, width, sums, classes)
        for x in range(width - 2 * REACH):
            first, second = _part(table, classes, x, 0), _part(table, classes, x, 1)
            third, at = _part(table, classes, x, 2), top + SIDE * x + 1
            for channel in range(channels):
                centre = item(values, (channel, top + REACH, x + REACH))
                terms = first * _steps(columns, channel, at, centre)
                terms = multiply_add(second, _steps(columns, channel, at + _RUN, centre), terms)
                terms = multiply_add(third, _steps(columns, channel, at + 2 * _RUN, centre), terms)
                result = convert(totals(terms, 4), out.dtype.type) * UNIT + centre
                store(out, (channel, 2 * top, 2 * x), window(result, 0, 2, 2))
                store(out, (channel, 2 * top + 1, 2 * x), window(result, 2, 4, 2))
