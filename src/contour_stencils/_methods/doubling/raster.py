"""Planes laid out flat, so that a neighbour is a constant offset and a stencil is one loop.

A kernel covers a whole plane, and reads past its ends into guards or the next plane. So each
step spoils as many pixels along the border as it reads, and the caller discards those.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.operations import unrolled
from ..._kernels.processor import REGISTER_BYTES
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    full,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
    where,
)
from ..interface import YPBPR, Tile

#: With more lanes, the kernels' vectors would not fit the registers.
LANES = 32 if REGISTER_BYTES > 32 else 16
#: For long weighted sums, whose steps wait for each other unless several registers take turns.
SUM_LANES = 32
#: Steps are capped at this many data ranges, so that sums of their squares stay finite.
LARGEST_STEP = 1e15


class Raster(NamedTuple):
    """The layout of buffers that hold, for each channel, some planes of one size."""

    height: int
    width: int
    pitch: int  # from one row to the next
    size: int  # from one plane to the next
    guard: int  # before the first plane and after the last

    @classmethod
    def of(cls, height: int, width: int, reach: int) -> "Raster":
        """Lay out planes for kernels that read at most `reach` pixels away."""
        pitch = 16 * (math.ceil(width / 16) | 1)  # Aligned rows, in different cache sets.
        size, guard = (n + -n % SUM_LANES for n in (height * pitch, reach * (pitch + 1)))
        return cls(height, width, pitch, size, guard)

    def allocate(
        self, scratch: Scratch, name: str, channels: int, planes: int, dtype: DTypeLike = np.float32
    ) -> Array:
        """Return a buffer with one row for each channel."""
        return scratch.array(name, (channels, planes * self.size + 2 * self.guard), dtype)

    def at(self, plane: int, row: int = 0, column: int = 0) -> int:
        """Return the place of a pixel in a buffer's row."""
        return self.guard + plane * self.size + row * self.pitch + column

    def view(self, buffer: Array, plane: int) -> Array:
        """View one plane of a buffer as (channels, rows, columns)."""
        rows = buffer[:, self.at(plane) : self.at(plane, self.height)]
        return rows.reshape(len(buffer), self.height, self.pitch)[..., : self.width]


def gaussian(sigma: float, radius: int) -> Array:
    """Return the 2·radius + 1 weights of a Gaussian, which sum to 1."""
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum(), np.float32)


@kernel
def correlate(
    source: Array, places: Array, weights: Array, out: Array, start: int, size: int
) -> None:
    """Fill a plane with a weighted mean of the planes that start at `places`.

    It sums differences from the middle one, so that flat stays exactly flat.
    """
    middle = places[len(places) // 2]
    for channel in range(len(source)):
        for at in range(0, size, SUM_LANES):
            centre = load(source, (channel, at + middle), SUM_LANES)
            change = centre * 0
            for tap in range(len(places)):
                value = load(source, (channel, at + item(places, (tap,))), SUM_LANES)
                change = multiply_add(value - centre, item(weights, (tap,)), change)
            store(out, (channel, at + start), centre + change)


def blur(
    raster: Raster, buffer: Array, plane: int, weights: Array, spare: Array, target: int
) -> None:
    """Filter a plane along both axes, into itself or another. `spare` is a buffer with one."""
    taps, first = np.arange(len(weights)) - len(weights) // 2, raster.at(0)
    correlate(buffer, raster.at(plane) + taps * raster.pitch, weights, spare, first, raster.size)
    correlate(spare[: len(buffer)], first + taps, weights, buffer, raster.at(target), raster.size)


def measure_distances(
    tile: Tile, planes: Array, ends: tuple[int, ...], out: Array, start: int, size: int
) -> None:
    """Fill `size` places of `out` with how far apart pixels are, for intensities that span 1.

    `ends` has the places of two planes, or of three to compare the first with the mean of the
    others. Channels add up, and colours count as YPbPr.
    """
    _measure(planes, (*ends[:2], ends[-1]), tile.scales, tile.is_colour, out, start, size)


@unrolled
def bound_steps(step: Vector) -> Vector:
    """Return single-precision steps, with 0 for NaN: a hole in one channel must not blind all."""
    step = convert(step, np.float32)
    known = where(full(np.float32(-1), LANES) < absolute(step), step, 0)
    return minimum(maximum(known, -LARGEST_STEP), LARGEST_STEP)


@unrolled
def _step(planes: Array, channel: int, at: int, ends: tuple[int, ...], scales: Array) -> Vector:
    here = load(planes, (channel, at + ends[0]), LANES)
    first = load(planes, (channel, at + ends[1]), LANES) - here
    second = load(planes, (channel, at + ends[2]), LANES) - here
    return bound_steps((first + second) * 0.5 * item(scales, (channel,)))


@kernel
def _measure(
    planes: Array,
    ends: tuple[int, ...],
    scales: Array,
    is_colour: bool,
    out: Array,
    start: int,
    size: int,
) -> None:
    for at in range(0, size, LANES):
        distance = full(np.float32(0), LANES)
        if is_colour:
            red, green = _step(planes, 0, at, ends, scales), _step(planes, 1, at, ends, scales)
            blue = _step(planes, 2, at, ends, scales)
            for row in range(3):
                mix = red * YPBPR[row, 0] + green * YPBPR[row, 1] + blue * YPBPR[row, 2]
                distance = distance + absolute(mix)
        for channel in range(3 if is_colour else 0, len(planes)):
            distance = distance + absolute(_step(planes, channel, at, ends, scales))
        store(out, (0, at + start), distance)


@inlined
def sum_at(buffer: Array, channel: int, at: int, places: Array, lanes: int) -> Vector:
    """Add up the pixel `at` of the planes that start at `places`."""
    result = load(buffer, (channel, at + item(places, (0,))), lanes)
    for term in range(1, len(places)):
        result = result + load(buffer, (channel, at + item(places, (term,))), lanes)
    return result


@unrolled
def mean_at(planes: Array, channel: int, first: int, second: int) -> Vector:
    """Return the mean of two pixels."""
    return (load(planes, (channel, first), LANES) + load(planes, (channel, second), LANES)) * 0.5
