"""Convert between an image's pixels and planes of floats, each way in one pass over memory."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .jit import kernel, variant
from .operations import unrolled
from .scratch import Scratch
from .vector import (
    Vector,
    convert,
    every_nth,
    floor,
    interleave,
    item,
    load,
    round_to,
    store,
    where,
)

#: The phases of some rows and of some columns. The fraction of a sum of two is a threshold.
Thresholds = tuple[Array, Array]

_LANES = 16
_MOST_INTERLEAVED = 4
_COLUMNS_AT_ONCE = 8  # The cache holds so many, even if they all fall in one of its sets.
_USUAL_DTYPES = (np.uint8, np.uint16, np.float32)
_NO_THRESHOLDS = np.zeros(0, np.float32), np.zeros(0, np.float32)


class _Run(NamedTuple):
    """Some planes and the gaps in them, as one run. Numba vectorises only what is contiguous."""

    values: Array
    channel_step: int
    row_step: int

    @classmethod
    def of(cls, planes: Array, column_step: int) -> "_Run | None":
        """View (channels, rows, columns), if its columns lie so many items apart."""
        size = planes.itemsize
        is_plain = planes.ndim == 3 and planes.dtype.isnative and planes.flags.aligned
        if not is_plain or any(stride < 0 or stride % size for stride in planes.strides):
            return None
        steps = [stride // size for stride in planes.strides]
        if steps[2] != column_step:
            return None
        if planes.flags.c_contiguous:
            return cls(planes.reshape(-1), steps[0], steps[1])
        length = 1 + sum((count - 1) * at for count, at in zip(planes.shape, steps, strict=True))
        return cls(np.lib.stride_tricks.as_strided(planes, (length,), (size,)), steps[0], steps[1])


def _is_interleaved(planes: Array) -> bool:
    return 1 < len(planes) <= _MOST_INTERLEAVED and planes.strides[0] == planes.itemsize


def load_channels(pixels: Array, out: Array) -> None:
    """Copy (channels, ...) of any dtype into floats."""
    # Pixels may have a further channel, which is left out.
    step = pixels.strides[-1] // pixels.itemsize
    is_usual = pixels.dtype in _USUAL_DTYPES and out.dtype == np.float32
    if is_usual and _is_interleaved(pixels) and len(pixels) <= step <= _MOST_INTERLEAVED:
        source, target = _Run.of(pixels, step), _Run.of(out, 1)
        if source and target and pixels.shape == out.shape:
            source.values.flags.writeable = False  # Otherwise there would be two kernels.
            _loader(len(pixels), step)(source.values, source.row_step, *target, *out.shape[1:])
            return
    is_turned = pixels.ndim == 3 and 0 < pixels.strides[1] < pixels.strides[2]
    if is_usual and is_turned and pixels.flags.aligned and pixels.shape == out.shape:
        (readable := pixels.view()).flags.writeable = False
        _load_turned(readable, out)
        return
    out[...] = pixels


@kernel
def _load_turned(pixels: Array, out: Array) -> None:
    """Copy pixels whose columns are contiguous. NumPy would read from all columns at once."""
    channels, height, width = pixels.shape
    for left in range(0, width, _COLUMNS_AT_ONCE):
        for y in range(height):
            for channel in range(channels):
                for x in range(left, min(left + _COLUMNS_AT_ONCE, width)):
                    out[channel, y, np.uintp(x)] = pixels[channel, y, np.uintp(x)]


@unrolled
def _load_pixels(
    source: tuple[Array, int],
    target: tuple[Array, int, int],
    x: int,
    count: int,
    step: int,
    lanes: int,
) -> None:
    (pixels, first), (out, start, channel_step) = source, target
    values = load(pixels, (first + x * step,), (lanes - 1) * step + count)
    for at in range(count):
        own = convert(every_nth(values, at, step), np.float32)
        store(out, (start + at * channel_step + x,), own)


@functools.cache
def _loader(count: int, step: int) -> Callable[..., None]:
    def load_planes(
        pixels: Array,
        row_step: int,
        out: Array,
        out_channel_step: int,
        out_row_step: int,
        height: int,
        width: int,
    ) -> None:
        whole = width - width % _LANES
        for y in range(height):
            source, target = (pixels, y * row_step), (out, y * out_row_step, out_channel_step)
            for x in range(0, whole, _LANES):
                _load_pixels(source, target, x, count, step, _LANES)
            for x in range(whole, width):
                _load_pixels(source, target, x, count, step, 1)

    return variant(load_planes, count, step)


def store_channels(
    values: Array, out: Array, scratch: Scratch, thresholds: Thresholds | None = None
) -> None:
    """Copy (channels, ...) into `out`, which has the same dtype or narrower integers than floats.

    Floats are clipped, and rounded to the nearest integer, or up where they pass their thresholds.
    """
    count = len(values)
    is_interleaved = _is_interleaved(out)
    together = count if is_interleaved else 1
    if is_interleaved or values.dtype != out.dtype:
        source, target = _Run.of(values, 1), _Run.of(out, together)
        if source and target:
            _storer(together)(*source, *target, *out.shape, *thresholds or _NO_THRESHOLDS)
            return
    if values.dtype != (native := out.dtype.newbyteorder("=")):
        sides = tuple(map(len, thresholds)) if thresholds else (1, values[0].size)
        rounded = scratch.array("rounded", (count, *sides), native)
        source = _Run(np.ravel(values), values[0].size, sides[1])
        target = source._replace(values=rounded.reshape(-1))
        _storer(1)(*source, *target, *rounded.shape, *thresholds or _NO_THRESHOLDS)
        values = rounded.reshape(values.shape)
    # With interleaved channels, NumPy would otherwise loop over the shortest axis.
    for channel, target_channel in zip(values, out, strict=True):
        target_channel[...] = channel


def _round_by_threshold(value: Vector, phase: float, columns: Array, x: int, lanes: int) -> Vector:
    threshold = load(columns, (x,), lanes) + phase
    threshold = convert(threshold - floor(threshold), value.dtype.type)
    whole = floor(value)
    return where(threshold < value - whole, whole + 1, whole)


@unrolled
def _store_pixels(
    source: tuple[Array, int, int],
    target: tuple[Array, int],
    dither: tuple[float, Array] | None,
    x: int,
    together: int,
    lanes: int,
) -> None:
    """Store some pixels of a row. `source` and `target` have runs, and the row's start in them."""
    (values, start, channel_step), (out, first) = source, target
    channels = [load(values, (start + at * channel_step + x,), lanes) for at in range(together)]
    if dither and values.dtype != out.dtype:
        channels = [_round_by_threshold(each, *dither, x, lanes) for each in channels]
    pixels = interleave(*(round_to(each, out.dtype.type) for each in channels))
    store(out, (first + x * together,), pixels)


@functools.cache
def _storer(together: int) -> Callable[..., None]:
    def store_planes(
        values: Array,
        channel_step: int,
        row_step: int,
        out: Array,
        out_channel_step: int,
        out_row_step: int,
        channels: int,
        height: int,
        width: int,
        rows: Array,
        columns: Array,
    ) -> None:
        whole = width - width % _LANES
        for channel in range(0, channels, together):
            for y in range(height):
                source = values, channel * channel_step + y * row_step, channel_step
                target = out, channel * out_channel_step + y * out_row_step
                if len(rows):
                    dither = item(rows, (y,)), columns
                    for x in range(0, whole, _LANES):
                        _store_pixels(source, target, dither, x, together, _LANES)
                    for x in range(whole, width):
                        _store_pixels(source, target, dither, x, together, 1)
                else:
                    for x in range(0, whole, _LANES):
                        _store_pixels(source, target, None, x, together, _LANES)
                    for x in range(whole, width):
                        _store_pixels(source, target, None, x, together, 1)

    return variant(store_planes, together)


@unrolled
def _round_in_place(row: Array, x: int, phase: float, columns: Array, unit: float) -> None:
    store(row, (x,), _round_by_threshold(load(row, (x,), 1) / unit, phase, columns, x, 1) * unit)


@kernel
def round_by_thresholds(planes: Array, rows: Array, columns: Array, unit: float) -> None:
    """Round to multiples of `unit` in place: up where the remainder passes a threshold."""
    for plane in range(len(planes)):
        for y in range(len(rows)):
            row = planes[plane, y]
            for x in range(len(columns)):
                _round_in_place(row, x, item(rows, (y,)), columns, unit)
