"""Run all layers over a plane together, row by row, so that their outputs stay in the cache.

Each layer's input is a ring of rows. A row holds four channels of a pixel in one int32, and
starts one pixel further in than that of the layer before.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.byte_products import LANES, multiply_add_bytes
from ..._kernels.jit import inlined, kernel
from ..._kernels.vector import (
    Vector,
    convert,
    full,
    interleaved,
    item,
    load,
    maximum,
    minimum,
    store,
)
from ..tables.network_layout import NEIGHBOURS, REACH

RING = 4  # Rows; a power of two that holds three.


@kernel
def _features(plane: Array, y: int, count: int, scale: float, out: Array) -> None:
    """Write how many levels each neighbour lies above the pixels of row `y`, and below them."""
    for x in range(0, count, LANES):
        centre = load(plane, (y, x + 1), LANES)
        rises = falls = full(np.int32(0), LANES)
        for number, (down, across) in enumerate(NEIGHBOURS):
            step = convert(
                (load(plane, (y + down, x + 1 + across), LANES) - centre) * scale, np.float32
            )
            # The order of these comparisons turns NaN into a number too.
            levels = convert(minimum(maximum(step, -255), 255) + 255.5, np.int32) - 255
            rise = maximum(levels, 0)
            rises, falls = rises | rise << 8 * number, falls | (rise - levels) << 8 * number
        store(out, (0, x), rises)
        store(out, (1, x), falls)


@inlined
def _sums(
    ring: Array, top: int, x: int, groups: int, weights: Array, biases: Array, out: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the four channels of the group `out`, from the 3x3 pixels that start at (top, x)."""
    a, b = full(item(biases, (out, 0)), LANES), full(item(biases, (out, 1)), LANES)
    c, d = full(item(biases, (out, 2)), LANES), full(item(biases, (out, 3)), LANES)
    for row in range(3):
        for group in range(groups):
            for column in range(3):
                values = load(ring, ((top + row) & (RING - 1), group, x + column), LANES)
                a = multiply_add_bytes(values, item(weights, (out, group, row, column, 0)), a)
                b = multiply_add_bytes(values, item(weights, (out, group, row, column, 1)), b)
                c = multiply_add_bytes(values, item(weights, (out, group, row, column, 2)), c)
                d = multiply_add_bytes(values, item(weights, (out, group, row, column, 3)), d)
    return a, b, c, d


@inlined
def _byte(sums: Vector, shifts: Array, group: int, channel: int) -> Vector:
    return minimum(maximum(sums >> item(shifts, (group, channel)), 0), 255) << 8 * channel


@kernel
def _hidden(
    ring: Array,
    top: int,
    count: int,
    groups: Array,
    weights: Array,
    biases: Array,
    shifts: Array,
    out: Array,
) -> None:
    for group in range(groups[1]):
        for x in range(0, count, LANES):
            a, b, c, d = _sums(ring, top, x, groups[0], weights, biases, group)
            low = _byte(a, shifts, group, 0) | _byte(b, shifts, group, 1)
            store(out, (group, x), low | _byte(c, shifts, group, 2) | _byte(d, shifts, group, 3))


@inlined
def _halves(
    values: Array, y: int, x: int, down: int, across: int, filter: Array
) -> tuple[Vector, Vector]:
    """Return the filter's earlier and later value along an axis. Flat stays exactly flat."""
    centre = load(values, (y, x), LANES)
    a = load(values, (y - 2 * down, x - 2 * across), LANES) - centre
    b = load(values, (y - down, x - across), LANES) - centre
    c = load(values, (y + down, x + across), LANES) - centre
    d = load(values, (y + 2 * down, x + 2 * across), LANES) - centre
    # No product is fused with its sum, since not every processor could do that.
    earlier = a * filter[0] + b * filter[1] + c * filter[2] + d * filter[3]
    later = d * filter[0] + c * filter[1] + b * filter[2] + a * filter[3]
    return centre + earlier, centre + later


@kernel
def _filter_down(plane: Array, y: int, count: int, filter: Array, lines: Array) -> None:
    for x in range(0, count, LANES):
        upper, lower = _halves(plane, y, x + REACH - 2, 1, 0, filter)
        store(lines, (0, x), upper)
        store(lines, (1, x), lower)


@kernel
def _last(
    ring: Array,
    top: int,
    groups: int,
    weights: Array,
    biases: Array,
    units: Array,
    filter: Array,
    lines: Array,
    out: Array,
) -> None:
    """Write two rows: the filter's values across `lines`, plus the last layer's."""
    for x in range(0, out.shape[1] // 2, LANES):
        sums = _sums(ring, top, x, groups, weights, biases, 0)
        for row, (first, second) in enumerate((sums[:2], sums[2:])):
            left, right = _halves(lines, row, x + 2, 0, 1, filter)
            left = left + convert(first, out.dtype.type) * units[2 * row]
            right = right + convert(second, out.dtype.type) * units[2 * row + 1]
            store(out, (2 * top + row, 2 * x), interleaved(left, right))


@kernel
def double_plane(
    plane: Array,
    width: int,
    scale: float,
    units: Array,
    groups: Array,
    weights: Array,
    biases: Array,
    shifts: Array,
    filter: Array,
    rings: Array,
    lines: Array,
    out: Array,
) -> None:
    """Fill `out` from a plane of which `width` columns count. `scale` turns values into levels."""
    last = len(weights) - 1
    for newest in range(len(plane) - 2):
        _features(plane, newest + 1, width - 2, scale, rings[0, newest & (RING - 1)])
        for layer in range(min(last, newest // 2)):
            top, count = newest - 2 * (layer + 1), width - 2 * (layer + 2)
            row = rings[layer + 1, top & (RING - 1)]
            _hidden(
                rings[layer],
                top,
                count,
                groups[layer:],
                weights[layer],
                biases[layer],
                shifts[layer],
                row,
            )
        top = newest - 2 * (last + 1)
        if top >= 0:
            _filter_down(plane, top + REACH, width - 2 * REACH + 4, filter, lines)
            _last(
                rings[last],
                top,
                groups[last],
                weights[last],
                biases[last],
                units,
                filter,
                lines,
                out,
            )
