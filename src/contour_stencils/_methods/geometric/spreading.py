"""Apply tables: refinement, and the operator R at positions that repeat.

Each pixel's patch is one long vector. Along a row, the sum of the overlapping patches slides
through registers. Its finished column joins a carried vector, which slides down the image
in the same way. Every sum is taken in an order that does not depend on the tile.

`inset` is how far inside the tile the contributing pixels begin. Values must be valid from
one pixel further out.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, variant
from ..._kernels.rounding import as_run, store_one
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    alternate_pairs,
    convert,
    each_twice,
    full,
    item,
    load,
    rounded,
    store,
    window,
)
from .differences import (
    FIXED_UNIT,
    difference_buffer,
    fixed_weighted_sum,
    take_differences,
    take_fixed_differences,
    weighted_sum,
)
from .tables import LANES, PHASES_PER_PASS, Weights, column_lanes, patch_lanes

_HALF_VECTOR, _TWO_VECTORS = LANES // 2, LANES * 2


@functools.cache
def _lane_counts(side: int, phases: int, is_fixed: bool) -> tuple[int, int, int, int, int]:
    """Count the lanes in a patch's column and in all its columns, as they are and when padded.

    The last is how many a stored patch has.
    """
    column, stored = column_lanes(side, phases), patch_lanes(side, phases)
    kept, lanes = (1 << (each - 1).bit_length() for each in (column, stored))
    return column, side * column, kept, lanes if is_fixed else stored, stored


@inlined
def _spread_row(
    is_fixed: bool,
    differences: Array,
    index: Array,
    table: Array,
    carried: Array,
    finished: Array,
    phases: int,
    column: int,
    used: int,
    kept: int,
    lanes: int,
    stored: int,
) -> None:
    """Add a row's patches; `finished` gets the top-left target of each pixel.

    `is_fixed`, `phases` and the `_lane_counts` after it are constants.
    """
    pending = zeros = full(carried.dtype.type(0), lanes)
    for x in range(len(carried) // kept):
        if is_fixed:
            patch = fixed_weighted_sum(table, item(index, (x,)), differences, x, stored, zeros)
        else:
            patch = weighted_sum(table, item(index, (x,)), differences, x, lanes)
        pending = window(pending, column, used, lanes) + patch
        above = window(load(carried, (x * kept,), kept), phases, kept, kept)
        sums = above + window(pending, 0, column, kept)
        store(carried, (x * kept,), sums)
        store(finished, (x * phases,), window(sums, 0, phases, phases))


def _units(weights: Weights, scale: float) -> tuple[Any, Any]:
    """Return what turns values into differences, and sums back into values.

    `scale` makes the values span 1.
    """
    steps = float(scale) * FIXED_UNIT if weights.is_fixed else 1
    return np.float32(steps), np.float32(1 / (steps * weights.scale))


def refine(
    original: Array,
    current: Array,
    index: Array,
    inset: int,
    weights: Weights,
    scale: float,
    refined: Array,
    scratch: Scratch,
) -> None:
    """Write one pass, v + current − sample(h * R current); `refined` may be `current`.

    The result is valid from ``inset + weights.reach`` pixels inside the tile.
    """
    width = original.shape[1] - 2 * inset
    kept = _lane_counts(weights.side, 1, weights.is_fixed)[2]
    _refiner(weights.side, weights.is_fixed)(
        original,
        current,
        index,
        inset,
        weights.tables[0],
        _units(weights, scale),
        difference_buffer(width, weights.is_fixed, scratch),
        scratch.array("carried", (width * kept,), weights.tables.dtype),
        scratch.array("finished", (width,), weights.tables.dtype),
        refined,
    )


@functools.cache
def _refiner(side: int, is_fixed: bool) -> Callable[..., None]:
    reach = side // 2
    column, used, kept, lanes, stored = _lane_counts(side, 1, is_fixed)

    def refine_plane(
        original: Array,
        current: Array,
        index: Array,
        inset: int,
        table: Array,
        units: tuple[float, float],
        differences: Array,
        carried: Array,
        finished: Array,
        refined: Array,
    ) -> None:
        carried[:] = 0
        corrections = finished[2 * reach :]
        for y in range(inset, len(original) - inset):
            if is_fixed:
                take_fixed_differences(current, y, inset, units[0], differences)
            else:
                take_differences(current, y, inset, differences)
            stencils = index[y, inset:]
            _spread_row(
                is_fixed,
                differences,
                stencils,
                table,
                carried,
                finished,
                1,
                column,
                used,
                kept,
                lanes,
                stored,
            )
            if y >= inset + 2 * reach:
                # This row of `current` has been read for the last time.
                samples = original[y - reach, inset + reach :]
                out = refined[y - reach, inset + reach :]
                for x in range(len(corrections)):
                    out[x] = samples[x] - np.float32(corrections[x]) * units[1]

    return variant(refine_plane, side, is_fixed)


def interpolate(
    values: Array,
    index: Array,
    inset: int,
    weights: Weights,
    scale: float,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    """Write R at the given positions, from the `weights` for their phases."""
    width = values.shape[1] - 2 * inset
    _interpolator(weights.side, weights.is_fixed)(
        values,
        index,
        inset,
        tables := weights.tables,
        _units(weights, scale),
        rows.anchors,
        rows.phases,
        columns.anchors,
        columns.phases,
        columns.period,
        difference_buffer(width, weights.is_fixed, scratch),
        scratch.array("carried", (len(tables), width * LANES), tables.dtype),
        scratch.array("finished", (len(tables), (width + 1) * PHASES_PER_PASS), tables.dtype),
        *as_run(out),
    )


@inlined
def _target(anchors: Array, phases: Array, at: int, side: int) -> tuple[int, int]:
    """Return a position's target and phase. With an odd side, those are a pixel and its half."""
    anchor, phase = item(anchors, (at,)), item(phases, (at,))
    return (anchor + phase, 1 - phase) if side % 2 else (anchor, phase)


@functools.cache
def _interpolator(side: int, is_fixed: bool) -> Callable[..., None]:
    lag = side // 2
    in_column, used, kept, lanes, stored = _lane_counts(side, PHASES_PER_PASS, is_fixed)

    def interpolate_plane(
        values: Array,
        index: Array,
        inset: int,
        tables: Array,
        units: tuple[float, float],
        row_anchors: Array,
        row_phases: Array,
        column_anchors: Array,
        column_phases: Array,
        column_period: int,
        differences: Array,
        carried: Array,
        finished: Array,
        out: Array,
        pitch: int,
    ) -> None:
        carried[:] = 0
        row, width = 0, len(column_anchors)
        for y in range(inset, len(values) - inset):
            if is_fixed:
                take_fixed_differences(values, y, inset, units[0], differences)
            else:
                take_differences(values, y, inset, differences)
            for group in range(len(tables)):
                _spread_row(
                    is_fixed,
                    differences,
                    index[y, inset:],
                    tables[group],
                    carried[group],
                    finished[group],
                    PHASES_PER_PASS,
                    in_column,
                    used,
                    kept,
                    lanes,
                    stored,
                )
            while row < len(row_anchors):
                anchor, phase = _target(row_anchors, row_phases, row, side)
                if anchor != y - lag:
                    break
                first = phase * column_period
                begin = end = 0
                if column_period == 2:
                    # Doubling: every target has two neighbouring outputs, so vectors serve.
                    x, begin = _target(column_anchors, column_phases, 0, side)
                    x, end = x + begin, begin
                    while end + LANES <= width:
                        at = (x + lag - inset) * PHASES_PER_PASS + (first & 3)
                        sums = alternate_pairs(load(finished, (first >> 2, at), _TWO_VECTORS))
                        result = each_twice(load(values, (anchor, x), _HALF_VECTOR))
                        result = result + convert(sums, np.float32) * units[1]
                        store(out, (row * pitch + end,), rounded(result, out.dtype.type))
                        x, end = x + _HALF_VECTOR, end + LANES
                for start, stop in ((0, begin), (end, width)):
                    for column in range(start, stop):
                        x, phase = _target(column_anchors, column_phases, column, side)
                        at = (x + lag - inset) * PHASES_PER_PASS + (first + phase & 3)
                        correction = np.float32(item(finished, (first + phase >> 2, at)))
                        value = item(values, (anchor, x)) + correction * units[1]
                        store_one(out, row * pitch + column, value)
                row += 1

    return variant(interpolate_plane, side, is_fixed)
