"""Run all layers over a plane together, row by row, so that their outputs stay in the cache.

Each layer's input is a ring of rows. A row holds four channels of a pixel in one int32, and
starts one pixel further in than that of the layer before. The layer's taps come in runs of three,
each with its place in the rings.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.byte_products import LANES, RUN, multiply_add_bytes
from ..._kernels.jit import inlined, kernel
from ..._kernels.operations import unrolled
from ..._kernels.vector import (
    Vector,
    convert,
    full,
    interleave,
    item,
    load,
    maximum,
    minimum,
    round_to,
    store,
)
from ..tables.network_layout import NEIGHBOURS, REACH

RING = 4  # Rows; a power of two that holds three.

#: The runs of each group, their taps' places in the flat rings, their weights, and the biases.
Taps = tuple[Array, Array, Array, Array]
#: The sums of a group's channels.
Group = tuple[Vector, ...]
_GROUP = 4


@unrolled
def _features(plane: Array, y: int, x: int, scale: float, rings: Array) -> None:
    """Write how many levels each neighbour lies above some pixels of row `y`, and below them."""
    centre = load(plane, (y, x + 1), LANES)
    rises = falls = full(np.int32(0), LANES)
    for number, (down, across) in enumerate(NEIGHBOURS):
        neighbour = load(plane, (y + down, x + 1 + across), LANES)
        step = convert((neighbour - centre) * scale, np.float32)
        # The order of these comparisons turns NaN into a number too.
        levels = convert(minimum(maximum(step, -255), 255) + 255.5, np.int32) - 255
        rise = maximum(levels, 0)
        rises, falls = rises | rise << 8 * number, falls | (rise - levels) << 8 * number
    store(rings, (0, (y - 1) & (RING - 1), 0, x), rises)
    store(rings, (0, (y - 1) & (RING - 1), 1, x), falls)


@unrolled
def _biases(biases: Array, layer: int, group: int) -> Group:
    return tuple(full(item(biases, (layer, group, channel)), LANES) for channel in range(_GROUP))


@unrolled
def _plus_run(sums: Group, rings: Array, top: int, x: int, taps: Taps, run: int) -> Group:
    """Add one run of taps, in the 3x3 pixels that start at (top, x), to a group's channels."""
    _, places, weights, _ = taps
    turn = top & (RING - 1)
    values = tuple(load(rings, (item(places, (run, turn, tap)) + x,), LANES) for tap in range(RUN))
    return tuple(
        multiply_add_bytes(values, tuple(item(weights, (run, at, tap)) for tap in range(RUN)), own)
        for at, own in enumerate(sums)
    )


@inlined
def sum_taps(rings: Array, top: int, x: int, taps: Taps, layer: int, group: int) -> Group:
    """Return a group's sums over the 3x3 pixels that start at (top, x) of the flat rings."""
    sums = _biases(taps[3], layer, group)
    for run in range(item(taps[0], (layer, group, 0)), item(taps[0], (layer, group, 1))):
        sums = _plus_run(sums, rings, top, x, taps, run)
    return sums


@unrolled
def _bytes(sums: Group, shifts: Array, layer: int, group: int) -> Vector:
    a, b, c, d = (
        minimum(maximum(own >> item(shifts, (layer, group, channel)), 0), 255) << 8 * channel
        for channel, own in enumerate(sums)
    )
    return (a | b) | (c | d)


@inlined
def advance_layers(
    newest: int, width: int, taps: Taps, shifts: Array, rings: Array, flat_rings: Array
) -> None:
    """Add a row to each hidden layer, now that the input has its row `newest`, of `width`."""
    for layer in range(len(rings) - 1):
        top = newest - 2 * (layer + 1)
        for group in range(rings.shape[2] if top >= 0 else 0):
            for x in range(0, width - 2 * (layer + 1), LANES):
                sums = sum_taps(flat_rings, top, x, taps, layer, group)
                place = (layer + 1, top & (RING - 1), group, x)
                store(rings, place, _bytes(sums, shifts, layer, group))


@unrolled
def _halves(
    values: Array, y: int, x: int, down: int, across: int, filter: Array
) -> tuple[Vector, Vector]:
    """Return the filter's earlier and later value along an axis. Flat stays exactly flat."""
    centre = load(values, (y, x), LANES)
    a, b, c, d = (
        load(values, (y + step * down, x + step * across), LANES) - centre
        for step in (-2, -1, 1, 2)
    )
    p, q, r, s = (item(filter, (tap,)) for tap in range(4))
    # No product is fused with its sum, since not every processor could do that.
    return centre + (a * p + b * q + c * r + d * s), centre + (d * p + c * q + b * r + a * s)


@unrolled
def _write(
    sums: Group, top: int, x: int, units: Array, filter: Array, lines: Array, out: Array
) -> None:
    """Write to two rows: the filter's values across `lines`, plus the last layer's `sums`."""
    for row in range(2):
        left, right = (
            half + convert(sums[at], lines.dtype.type) * item(units, (at,))
            for at, half in enumerate(_halves(lines, row, x + 2, 0, 1, filter), 2 * row)
        )
        result = interleave(left, right) * item(units, (_GROUP,))
        store(out, (2 * top + row, 2 * x), round_to(result, out.dtype.type))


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
    flat_rings: Array,
    lines: Array,
    out: Array,
) -> None:
    """Fill `out` from a plane of which `width` columns count.

    `scale` turns values into levels. The first four `units` turn the last layer's sums into
    values, and the fifth turns those into what `out` holds.
    """
    last = len(rings) - 1
    for newest in range(len(plane) - 2):
        for x in range(0, width - 2, LANES):
            _features(plane, newest + 1, x, scale, rings)
        advance_layers(newest, width - 2, taps, shifts, rings, flat_rings)
        top = newest - 2 * (last + 1)
        if top < 0:
            continue
        for x in range(0, width - 2 * REACH + 4, LANES):
            upper, lower = _halves(plane, top + REACH, x + REACH - 2, 1, 0, filter)
            store(lines, (0, x), upper)
            store(lines, (1, x), lower)
        for x in range(0, width - 2 * REACH, LANES):
            _write(sum_taps(flat_rings, top, x, taps, last, 0), top, x, units, filter, lines, out)
