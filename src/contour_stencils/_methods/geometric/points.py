"""Evaluate the operator R anywhere, straight from the Gaussians."""

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    convert,
    full,
    item,
    lane,
    load,
    maximum,
    multiply_add,
    store,
    total,
    view,
)
from .differences import difference_buffer, take_differences, weighted_sum
from .tables import LANES, PointTables

# Adding this rounds a small float32 to a whole number, and leaves that number, with the
# bias of an exponent, in the lowest bits.
_ROUNDER = 1.5 * 2**23 + 127
# A weight of 2 to this power is negligible, but its products are not yet subnormal, and so slow.
_SMALLEST_POWER = -60.0
_POWERS_OF_TWO = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, domain=(-0.5, 0.5))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .tolist()
)


def evaluate(
    values: Array,
    index: Array,
    inset: int,
    tables: PointTables,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    """Write R at points: every row with every column if `out` is 3-D, or else in pairs."""
    channels, height, width = values.shape
    heights = scratch.array("heights", (channels, height, width, LANES))
    differences = difference_buffer(width, np.float32, scratch)
    _fit_heights(values, index, inset, tables.coefficients, differences, heights)
    _evaluate(
        values,
        index,
        heights,
        tables.centres,
        tables.exponents,
        rows.anchors,
        rows.offsets,
        columns.anchors,
        columns.offsets,
        out.ndim == 3,
        scratch.array("gaussians", (4, 4, LANES)),
        out.reshape(channels, len(rows.anchors), -1),
    )


@kernel
def _fit_heights(
    values: Array, index: Array, inset: int, coefficients: Array, differences: Array, heights: Array
) -> None:
    channels, height, width = values.shape
    for channel in range(channels):
        for y in range(inset, height - inset):
            take_differences(values[channel], y, inset, differences)
            for x in range(inset, width - inset):
                stencil = item(index, (y, x))
                fitted = weighted_sum(coefficients, stencil, differences, x - inset, LANES)
                store(heights, (channel, y, x, 0), fitted)


@unrolled
def _exp2(power: Vector) -> Vector:
    power = maximum(power, _SMALLEST_POWER)
    rounded = power + _ROUNDER
    fraction = power - (rounded - _ROUNDER)
    c5, c4, c3, c2, c1, c0 = _POWERS_OF_TWO
    series = multiply_add(multiply_add(fraction, c5, c4), fraction, c3)
    series = multiply_add(
        multiply_add(multiply_add(series, fraction, c2), fraction, c1), fraction, c0
    )
    return series * view(view(rounded, np.int32) << 23, np.float32)


@kernel
def _window_weights(t: float) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """Return the B-spline at the four pixels around the offset `t`."""
    u = 1 - t
    return (
        np.float32(u * u * u * (1 / 6)),
        np.float32(2 / 3 - t * t * (1 - t / 2)),
        np.float32(2 / 3 - u * u * (1 - u / 2)),
        np.float32(t * t * t * (1 / 6)),
    )


@kernel
def _evaluate(
    values: Array,
    index: Array,
    heights: Array,
    centres: Array,
    exponents: Array,
    row_anchors: Array,
    row_offsets: Array,
    column_anchors: Array,
    column_offsets: Array,
    is_grid: bool,
    gaussians: Array,
    out: Array,
) -> None:
    centre_x, centre_y = load(centres, (0, 0), LANES), load(centres, (1, 0), LANES)
    for row in range(out.shape[1]):
        top, offset_y = row_anchors[row] - 1, row_offsets[row]
        window_y = _window_weights(offset_y)
        for column in range(out.shape[2]):
            point = column if is_grid else row
            left, offset_x = column_anchors[point] - 1, column_offsets[point]
            window_x = _window_weights(offset_x)

            for j in range(4):
                dy = centre_y - (offset_y + 1 - j)
                for i in range(4):
                    dx = centre_x - (offset_x + 1 - i)
                    stencil = item(index, (top + j, left + i))
                    power = load(exponents, (stencil, 0, 0), LANES) * dx
                    power = multiply_add(load(exponents, (stencil, 1, 0), LANES), dy, power) * dx
                    power = multiply_add(load(exponents, (stencil, 2, 0), LANES), dy * dy, power)
                    store(gaussians, (j, i, 0), _exp2(power) * window_x[i])

            for channel in range(len(values)):
                anchor = item(values, (channel, top + 1, left + 1))
                detail = full(np.float32(0), LANES)
                smooth = full(np.float32(0), 4)
                for j in range(4):
                    strip = full(np.float32(0), LANES)
                    for i in range(4):
                        fitted = load(heights, (channel, top + j, left + i, 0), LANES)
                        strip = multiply_add(fitted, load(gaussians, (j, i, 0), LANES), strip)
                    detail = multiply_add(strip, window_y[j], detail)
                    pixels = load(values, (channel, top + j, left), 4) - anchor
                    smooth = multiply_add(convert(pixels, np.float32), window_y[j], smooth)
                correction = total(detail)
                for i in range(4):
                    correction += lane(smooth, i) * window_x[i]
                out[channel, row, column] = anchor + correction
