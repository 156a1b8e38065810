"""Run the network over a field, row by row, and blend the missing lines by its outputs."""

import numpy as np

from .._basics.types import Array
from .._kernels.byte_products import LANES
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.vector import (
    Vector,
    absolute,
    convert,
    item,
    load,
    maximum,
    minimum,
    nearest_whole,
    round_to,
    store,
    view,
    where,
)
from .._methods.network.layers import RING, Group, Taps, advance_layers, sum_taps
from . import layout
from .layout import AFTER, INPUT_REACH, MARGIN, SIZE_OFFSET, SIZE_SHIFT, ZERO_STEP


def _reader(fields: Array, y: int, x: int) -> layout.Read:
    def read(plane: int, down: int, across: int) -> Vector:
        return convert(load(fields, (plane, y + down, x + across), LANES), np.float32)

    return read


@unrolled
def _write_inputs(fields: Array, row: int, x: int, level: np.float32, rings: Array) -> None:
    read = _reader(fields, row + INPUT_REACH, x + INPUT_REACH)
    steps, sizes = layout.make_inputs(read, absolute, level)
    bounded = (minimum(maximum(step, -ZERO_STEP), 255 - ZERO_STEP) for step in steps)
    inputs = [
        *(nearest_whole(step) + ZERO_STEP for step in bounded),
        *(minimum((view(size, np.int32) >> SIZE_SHIFT) - SIZE_OFFSET, 255) for size in sizes),
    ]
    for group in range(len(inputs) // 4):
        a, b, c, d = inputs[4 * group : 4 * group + 4]
        store(rings, (0, row & (RING - 1), group, x), (a | b << 8) | (c << 16 | d << 24))


@unrolled
def _write_line(
    sums: Group, fields: Array, row: int, x: int, units: Array, peak: int, out: Array
) -> None:
    read = _reader(fields, row + MARGIN, x + MARGIN)
    outputs = [convert(own, np.float32) * item(units, (at,)) for at, own in enumerate(sums)]
    guesses = layout.make_guesses(read, absolute)
    blended = layout.blend(guesses, outputs, lambda gate: minimum(maximum(gate, 0.0), 1.0))
    left, middle, right = (layout.measure_change(read, absolute, across) for across in (-1, 0, 1))
    line = where(left + middle + right < 0.5, read(AFTER, 0, 0), minimum(blended, peak))
    store(out, (row, x), round_to(line, np.uint16))


@kernel
def fill_lines(
    fields: Array,
    width: int,
    peak: int,
    units: Array,
    taps: Taps,
    shifts: Array,
    rings: Array,
    flat_rings: Array,
    out: Array,
) -> None:
    """Fill `width` columns of `out`, and up to `LANES` more. `units` scale the last sums."""
    level, border = np.float32(peak / 255), 2 * len(rings)
    for newest in range(len(out) + border):
        for x in range(0, width + border, LANES):
            _write_inputs(fields, newest, x, level, rings)
        advance_layers(newest, width + border, taps, shifts, rings, flat_rings)
        row = newest - border
        for x in range(0, width if row >= 0 else 0, LANES):
            sums = sum_taps(flat_rings, row, x, taps, len(rings) - 1, 0)
            _write_line(sums, fields, row, x, units, peak, out)
