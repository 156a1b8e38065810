"""Measure the TV of cells as `selection` does, in 16-bit fixed point, which has twice the lanes.

A TV counts in 1/256 of an 8-bit level. A plane is measured in strips, and a ring holds a strip's
latest rows of cells, in a slot for each direction.
"""

import functools

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.processor import REGISTER_BYTES
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    item,
    load,
    maximum,
    minimum,
    nearest_whole,
    prefetch,
    store,
    view,
    window,
)
from ..._kernels.word_products import multiply_high
from ..interface import YPBPR, Tile

LANES = 64 if REGISTER_BYTES > 16 else 32
#: The pixels across a strip. Their stencils cover three more cells.
STRIP = LANES - 3
SPARE_COLUMNS = 64
#: The ring holds so many rows of cells.
RING = 4
#: What intensities that span 1 come to in a TV.
TV_UNIT = 255 * 256
_STEP_UNIT = 255 * 64  # What they come to in a step.
_STEP_LANES = 16


def as_fractions(values: Array) -> Array:
    """Turn factors below 1 into 16-bit fractions, each twice in an int32."""
    return np.asarray((np.rint(values * 2**16).astype(np.uint32) * 0x10001).view(np.int32))


def fixed_pairs(pairs: Array) -> Array:
    """Convert the `pairs` of a `StencilSet`."""
    return as_fractions(pairs * (TV_UNIT / _STEP_UNIT))


def allocate_ring(pairs: Array, scratch: Scratch) -> Array:
    """Return a ring with two slots for each pair of directions."""
    return scratch.array("ring", ((2 * len(pairs) * RING + 1) * LANES,), np.uint16)


def rounding_step(tile: Tile, width: int, scratch: Scratch) -> tuple[KernelCall, Array]:
    """Prepare to take each pixel's `fixed_step` to the right and downwards.

    Return that call with the (rows, channels, 2, columns) that it fills. The tile's rows have
    `SPARE_COLUMNS` beyond their `width`.
    """
    channels, height, pitch = tile.values.shape
    steps = scratch.array("fixed steps", (height, channels, 2, pitch), np.int16)
    inputs = (tile.values, width, tile.scales, tile.is_colour)
    return functools.partial(_round_steps, *inputs, steps), steps


@unrolled
def _step(values: Array, scales: Array, channel: int, y: int, x: int, axis: int) -> Vector:
    """Return the differences to the right or downwards, for intensities that span 1."""
    there = load(values, (channel, y + axis, x + 1 - axis), _STEP_LANES)
    return (there - load(values, (channel, y, x), _STEP_LANES)) * item(scales, (channel,))


@unrolled
def fixed_step(step: Vector) -> Vector:
    """Round steps to 16 bits. Those beyond ±1 saturate."""
    return convert(nearest_whole(minimum(maximum(step, -1), 1) * _STEP_UNIT), np.int16)


@unrolled
def _round_colours(values: Array, scales: Array, y: int, x: int, axis: int, steps: Array) -> None:
    red, green, blue = (_step(values, scales, channel, y, x, axis) for channel in range(3))
    for channel, (r, g, b) in enumerate(YPBPR):
        store(steps, (y, channel, axis, x), fixed_step(red * r + green * g + blue * b))


@kernel
def _round_steps(values: Array, width: int, scales: Array, is_colour: bool, steps: Array) -> None:
    channels, height, _ = values.shape
    for axis in range(2):
        for y in range(height - axis):
            for x in range(0, width if is_colour else 0, _STEP_LANES):
                _round_colours(values, scales, y, x, axis, steps)
            for channel in range(3 if is_colour else 0, channels):
                for x in range(0, width, _STEP_LANES):
                    step = _step(values, scales, channel, y, x, axis)
                    store(steps, (y, channel, axis, x), fixed_step(step))


def _place(slot: int, y: int) -> int:
    return (slot * RING + (y & (RING - 1))) * LANES


def load_cells(ring: Array, place: int) -> Vector:
    """Read a row of the strip's cells."""
    return load(ring, (place,), LANES)


@unrolled
def fetch_ahead(steps: Array, y: int, channel: int, x: int) -> None:
    """Prefetch a row of the strip, which the processor's own prefetching does not follow."""
    for axis in range(2):
        for lane in range(0, LANES + 1, 32):
            prefetch(steps, (y, channel, axis, x + lane))


@unrolled
def find_slopes(steps: Array, y: int, channel: int, x: int) -> tuple[Vector, Vector, Vector]:
    """Return how a row of cells rises across and down, and how it is twisted."""
    top = load(steps, (y, channel, 0, x), LANES)
    bottom = load(steps, (y + 1, channel, 0, x), LANES)
    left, right = (load(steps, (y, channel, 1, x + at), LANES) for at in range(2))
    # The two twists differ only where steps were scaled one by one. Then no axis may be favoured.
    return top + bottom, left + right, minimum(absolute(bottom - top), absolute(right - left))


@unrolled
def measure_cells(
    slopes: tuple[Vector, ...], pairs: Array, pair: int, y: int, ring: Array, adds: bool
) -> None:
    """Write the cells' TVs in two mirrored directions, or add them to the other channels'."""
    level, upright, least = (
        multiply_high(slope, item(pairs, (pair, at))) for at, slope in enumerate(slopes)
    )
    for mirrored, slope in enumerate((level + upright, level - upright)):
        variation, place = (
            view(maximum(absolute(slope), least), np.uint16),
            _place(2 * pair + mirrored, y),
        )
        store(ring, (place,), variation + load_cells(ring, place) if adds else variation)


@unrolled
def sum_line(ring: Array, slot: int, y: int) -> Vector:
    """Sum rows of 2, 4, 4 and 2 cells, as every other cell and then its neighbour."""
    inner = load_cells(ring, _place(slot, y - 2)) + load_cells(ring, _place(slot, y - 1))
    outer = load_cells(ring, _place(slot, y - 3) + 1) + load_cells(ring, _place(slot, y) + 1)
    half = inner + outer + window(inner, 2, LANES, LANES)
    return half + window(half, 1, LANES, LANES)
