"""The method `trained`: add up the filters of each pixel, and apply the sum.

The last seven rows are kept column by column, so a pixel's 7x7 neighbours are one run of
memory. Moving on by one place turns that into the next row's, but for one new pixel a column.

Whole values are filtered as 16-bit integers. That takes a third of the instructions, and the
floats would give the same sums.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import variant
from ..._kernels.operations import unrolled
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch, aligned_zeros
from ..._kernels.vector import (
    Vector,
    convert,
    four_times,
    full,
    item,
    load,
    multiply_add,
    round_to,
    saturated_difference,
    store,
    totals,
    window,
)
from ..._kernels.word_products import multiply_add_words
from ..doubling.cascade import Level
from ..doubling.centred import CentredPlan
from ..tables.table import Table
from .classes import CLASSIFIERS, OUTPUTS, REACH, SIDE, TAPS, UNIT, expand_table
from .classifier import classify_row, guide_recipe, row_buffers

_RUN = 16  # Taps in a vector.
_PART = len(OUTPUTS) * _RUN
_WEIGHTS = len(OUTPUTS) * len(TAPS)
_CENTRE = SIDE * REACH + REACH - 1  # among the taps
_SUMS = _PART // 2
_MIDDLE = 2**15  # With this subtracted, any 16-bit value fits an int16.


class TrainedPlan(CentredPlan):
    """Classify each pixel, and apply the filters of its classes."""

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def pack(self, table: Table) -> Array:
        """Lay out (classes, outputs, taps) for the kernel: by runs of taps, and flat."""
        filters = expand_table(table)
        packed = aligned_zeros((filters.size,), np.int16)
        packed[...] = filters.reshape(len(filters), len(OUTPUTS), -1, _RUN).swapaxes(1, 2).ravel()
        return packed

    def double(self, weights: Array, level: Level, scratch: Scratch) -> list[KernelCall]:
        """Prepare to double a level but for `REACH` of its border."""
        tile, width = level.tile, level.width
        (channels, height, _), dtype = tile.values.shape, tile.values.dtype
        guide = guide_recipe(tile, scratch)
        kind = np.int16 if tile.is_whole else dtype
        columns = scratch.array("columns", (channels, SIDE * width + height), kind)
        lines = scratch.array("lines", (channels, 2, level.out.shape[2]), dtype)
        inputs = (tile.values, width, guide.result, weights, np.float32(level.unit))
        buffers = (*row_buffers(width, scratch), columns, lines, level.out)
        return [*guide.steps, functools.partial(_doubler(channels == 1), *inputs, *buffers)]


@unrolled
def _weights(table: Array, classes: Array, x: int) -> tuple[Vector, ...]:
    """Add up the four classifiers' filters, by runs of taps."""
    starts = [item(classes, (classifier, x)) * _WEIGHTS for classifier in range(len(CLASSIFIERS))]
    parts = (
        [load(table, (at + part,), _PART) for at in starts] for part in range(0, _WEIGHTS, _PART)
    )
    return tuple(sum(others, first) for first, *others in parts)


@unrolled
def _keep(values: Array, channel: int, y: int, x: int, columns: Array) -> None:
    """Put a pixel at the end of its column."""
    value = load(values, (channel, y, x), 1)
    if columns.dtype == np.int16:
        value = convert(convert(value, np.int32) - _MIDDLE, np.int16)
    store(columns, (channel, y + SIDE * x), value)


@unrolled
def _apply_filters(weights: tuple[Vector, ...], columns: Array, channel: int, at: int) -> Vector:
    """Return the four sums for the neighbourhood that begins `at` a place in `columns`."""
    centre = item(columns, (channel, at + _CENTRE))
    runs = [load(columns, (channel, at + part * _RUN), _RUN) for part in range(len(weights))]
    if columns.dtype == np.int16:
        terms = full(np.int32(0), _SUMS)
        for own, run in zip(weights, runs, strict=True):
            terms = multiply_add_words(own, four_times(saturated_difference(run, centre)), terms)
        return totals(terms, 4)
    factors = [convert(own, np.float32) for own in weights]
    steps = [four_times(convert(run - centre, np.float32)) for run in runs]
    terms = factors[0] * steps[0]
    for factor, step in zip(factors[1:], steps[1:], strict=True):
        terms = multiply_add(factor, step, terms)
    return totals(terms, 4)


@functools.cache
def _doubler(is_grey: bool) -> Callable[..., None]:
    def double_tile(
        values: Array,
        width: int,
        guide: Array,
        table: Array,
        unit: float,
        products: Array,
        sums: Array,
        classes: Array,
        columns: Array,
        lines: Array,
        out: Array,
    ) -> None:
        # If the compiler knows that there is one channel, it need not keep all weights in
        # registers.
        channels = 1 if is_grey else len(values)
        for newest in range(values.shape[1]):
            for channel in range(channels):
                for x in range(width):
                    _keep(values, channel, newest, x, columns)
            top = newest - 2 * REACH
            if top < 0:
                continue
            classify_row(guide, top + REACH, width, products, sums, classes)
            for x in range(width - 2 * REACH):
                weights = _weights(table, classes, x)
                for channel in range(channels):
                    terms = _apply_filters(weights, columns, channel, top + SIDE * x + 1)
                    centre = item(values, (channel, top + REACH, x + REACH))
                    result = convert(terms, lines.dtype.type) * UNIT + centre
                    store(lines, (channel, 0, 2 * x), window(result, 0, 2, 2))
                    store(lines, (channel, 1, 2 * x), window(result, 2, 4, 2))
            for channel in range(channels):
                for row in range(2):
                    for x in range(0, 2 * (width - 2 * REACH), _RUN):
                        line = load(lines, (channel, row, x), _RUN) * unit
                        store(out, (channel, 2 * top + row, x), round_to(line, out.dtype.type))

    return variant(double_tile, is_grey)
