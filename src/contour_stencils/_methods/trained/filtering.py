"""Double a tile: add up each pixel's filters, and apply the sum.

The last seven rows are kept column by column, so a pixel's 7x7 neighbours are one run of
memory. Moving on by one place turns that into the next row's, but for one new pixel a column.

Whole values are filtered as 16-bit integers. That takes a third of the instructions, and the
floats would give the same sums.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, variant
from ..._kernels.scratch import Scratch, aligned_zeros
from ..._kernels.vector import (
    Vector,
    convert,
    four_times,
    full,
    item,
    load,
    multiply_add,
    saturated_difference,
    store,
    totals,
    window,
)
from ..._kernels.word_products import multiply_add_words
from ..interface import Tile
from .classes import OUTPUTS, REACH, SIDE, TAPS, UNIT
from .classifier import classify_row, guide_of, row_buffers

_RUN = 16  # Taps in a vector.
_PART = len(OUTPUTS) * _RUN
_WEIGHTS = len(OUTPUTS) * len(TAPS)
_CENTRE = SIDE * REACH + REACH - 1  # among the taps
_SUMS = _PART // 2
_MIDDLE = 2**15  # Less this, any whole value fits an int16.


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
    kind = np.int16 if tile.is_whole else tile.values.dtype
    columns = scratch.array("columns", (channels, SIDE * width + height), kind)
    buffers = (*row_buffers(width, scratch), columns, out)
    _doubler(tile.is_whole, channels == 1)(tile.values, guide_of(tile, scratch), table, *buffers)
    return out


@inlined
def _part(table: Array, classes: Array, x: int, part: int) -> Vector:
    """Add up a run of taps of the four classifiers' filters."""
    start = part * _PART
    weights = load(table, (item(classes, (0, x)) * _WEIGHTS + start,), _PART)
    weights = weights + load(table, (item(classes, (1, x)) * _WEIGHTS + start,), _PART)
    weights = weights + load(table, (item(classes, (2, x)) * _WEIGHTS + start,), _PART)
    return weights + load(table, (item(classes, (3, x)) * _WEIGHTS + start,), _PART)


@inlined
def _steps(columns: Array, channel: int, at: int, centre: float) -> Vector:
    return four_times(convert(load(columns, (channel, at), _RUN) - centre, np.float32))


@inlined
def _whole_steps(columns: Array, channel: int, at: int, centre: int) -> Vector:
    return four_times(saturated_difference(load(columns, (channel, at), _RUN), centre))


@inlined
def _filtered(weights: tuple[Vector, ...], columns: Array, channel: int, at: int) -> Vector:
    """Return the four sums for the neighbourhood that begins `at` a place in `columns`."""
    centre = item(columns, (channel, at + _CENTRE))
    terms = convert(weights[0], np.float32) * _steps(columns, channel, at, centre)
    steps = _steps(columns, channel, at + _RUN, centre)
    terms = multiply_add(convert(weights[1], np.float32), steps, terms)
    steps = _steps(columns, channel, at + 2 * _RUN, centre)
    return totals(multiply_add(convert(weights[2], np.float32), steps, terms), 4)


@inlined
def _whole_filtered(weights: tuple[Vector, ...], columns: Array, channel: int, at: int) -> Vector:
    centre, terms = item(columns, (channel, at + _CENTRE)), full(np.int32(0), _SUMS)
    terms = multiply_add_words(weights[0], _whole_steps(columns, channel, at, centre), terms)
    terms = multiply_add_words(weights[1], _whole_steps(columns, channel, at + _RUN, centre), terms)
    steps = _whole_steps(columns, channel, at + 2 * _RUN, centre)
    return totals(multiply_add_words(weights[2], steps, terms), 4)


@functools.cache
def _doubler(is_whole: bool, is_grey: bool) -> Callable[..., None]:
    def double_tile(
        values: Array,
        guide: Array,
        table: Array,
        products: Array,
        sums: Array,
        classes: Array,
        columns: Array,
        out: Array,
    ) -> None:
        _, height, width = values.shape
        # Known to serve only one channel, the weights need not all be in registers at once.
        channels = 1 if is_grey else len(values)
        for newest in range(height):
            for channel in range(channels):
                source, target = values[channel, newest], columns[channel, newest:]
                for x in range(width):
                    target[SIDE * x] = np.int32(source[x]) - _MIDDLE if is_whole else source[x]
            top = newest - 2 * REACH
            if top < 0:
                continue
            classify_row(guide, top + REACH, width, products, sums, classes)
            for x in range(width - 2 * REACH):
                first, second = _part(table, classes, x, 0), _part(table, classes, x, 1)
                weights, at = (first, second, _part(table, classes, x, 2)), top + SIDE * x + 1
                for channel in range(channels):
                    if is_whole:
                        terms = _whole_filtered(weights, columns, channel, at)
                    else:
                        terms = _filtered(weights, columns, channel, at)
                    centre = item(values, (channel, top + REACH, x + REACH))
                    result = convert(terms, out.dtype.type) * UNIT + centre
                    store(out, (channel, 2 * top, 2 * x), window(result, 0, 2, 2))
                    store(out, (channel, 2 * top + 1, 2 * x), window(result, 2, 4, 2))

    return variant(double_tile, is_whole, is_grey)
