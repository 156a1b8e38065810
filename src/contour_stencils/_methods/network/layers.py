"""Run all layers over a plane together, row by row, so that their outputs stay in the cache.

Each layer's input is a ring of rows. A row holds four channels of a pixel in one int32, and
starts one pixel further in than that of the layer before. The layer's taps come in runs of three,
each with its place in the rings.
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

#: The runs of each group, their taps' places in the flat rings, their weights, and the biases.
Taps = tuple[Array, Array, Array, Array]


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
def _of_run(table: Array, run: int, row: int) -> tuple[int, int, int]:
    return item(table, (run, row, 0)), item(table, (run, row, 1)), item(table, (run, row, 2))


@inlined
def _sums(
    rings: Array, top: int, x: int, taps: Taps, layer: int, group: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return a group's four channels, from the 3x3 pixels that start at (top, x)."""
    runs, places, weights, biases = taps
    a, b = (
        full(item(biases, (layer, group, 0)), LANES),
        full(item(biases, (layer, group, 1)), LANES),
    )
    c, d = (
        full(item(biases, (layer, group, 2)), LANES),
        full(item(biases, (layer, group, 3)), LANES),
    )
    for run in range(item(runs, (layer, group, 0)), item(runs, (layer, group, 1))):
        first, second, third = _of_run(places, run, top & (RING - 1))
        values = (
            load(rings, (first + x,), LANES),
            load(rings, (second + x,), LANES),
            load(rings, (third + x,), LANES),
        )
        a = multiply_add_bytes(values, _of_run(weights, run, 0), a)
        b = multiply_add_bytes(values, _of_run(weights, run, 1), b)
        c = multiply_add_bytes(values, _of_run(weights, run, 2), c)
        d = multiply_add_bytes(values, _of_run(weights, run, 3), d)
    return a, b, c, d


@inlined
def _byte(sums: Vector, shifts: Array, layer: int, group: int, channel: int) -> Vector:
    return minimum(maximum(sums >> item(shifts, (layer, group, channel)), 0), 255) << 8 * channel


@kernel
def _hidden(
    flat: Array, top: int, count: int, taps: Taps, shifts: Array, layer: int, rings: Array
) -> None:
    for group in range(rings.shape[2]):
        for x in range(0, count, LANES):
            a, b, c, d = _sums(flat, top, x, taps, layer, group)
            low = _byte(a, shifts, layer, group, 0) | _byte(b, shifts, layer, group, 1)
            high = _byte(c, shifts, layer, group, 2) | _byte(d, shifts, layer, group, 3)
            store(rings, (layer + 1, top & (RING - 1), group, x), low | high)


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
    flat: Array,
    top: int,
    taps: Taps,
    layer: int,
    units: Array,
    filter: Array,
    lines: Array,
    out: Array,
) -> None:
    """Write two rows: the filter's values across `lines`, plus the last layer's."""
    for x in range(0, out.shape[1] // 2, LANES):
        sums = _sums(flat, top, x, taps, layer, 0)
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
    taps: Taps,
    shifts: Array,
    filter: Array,
    rings: Array,
    lines: Array,
    out: Array,
) -> None:
    """Fill `out` from a plane of which `width` columns count. `scale` turns values into levels."""
    last, flat = len(rings) - 1, rings.ravel()
    for newest in range(len(plane) - 2):
        _features(plane, newest + 1, width - 2, scale, rings[0, newest & (RING - 1)])
        for layer in range(min(last, newest // 2)):
            top, count = newest - 2 * (layer + 1), width - 2 * (layer + 2)
            _hidden(flat, top, count, taps, shifts, layer, rings)
        top = newest - 2 * (last + 1)
        if top >= 0:
            _filter_down(plane, top + REACH, width - 2 * REACH + 4, filter, lines)
            _last(flat, top, taps, last, units, filter, lines, out)
