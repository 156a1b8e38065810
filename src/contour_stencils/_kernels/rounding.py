"""Clip, round and narrow in one pass over memory."""

import numpy as np

from .._basics.types import Array
from .jit import kernel
from .operations import unrolled
from .vector import convert, floor, item, load, round_to, store, where

_LANES = 16


def has_plain_rows(out: Array) -> bool:
    """Whether each channel is a rectangle cut from a C-ordered plane of native values."""
    if out.ndim != 3 or not (out.size and out.dtype.isnative and out.flags.aligned):
        return False
    _, pitch, step = out.strides
    return step == out.itemsize and pitch >= out.shape[2] * step and not pitch % step


def _as_run(plane: Array) -> tuple[Array, int]:
    """View plain rows and the gaps between them as one run, and return their pitch.

    Numba vectorises only what it knows to be contiguous.
    """
    height, width = plane.shape
    if plane.flags.c_contiguous:
        return plane.reshape(-1), width
    pitch = plane.strides[0] // plane.itemsize
    length = (height - 1) * pitch + width
    return np.lib.stride_tricks.as_strided(plane, (length,), (plane.itemsize,)), pitch


def round_into(values: Array, out: Array) -> None:
    """Copy channels of floats, rounded if `out` has integers. Both have plain rows."""
    for channel, target in zip(values, out, strict=True):
        _round_rows(*_as_run(channel), *_as_run(target), *target.shape)


@kernel
def _round_rows(values: Array, step: int, out: Array, pitch: int, height: int, width: int) -> None:
    whole = width - width % _LANES
    for y in range(height):
        for x in range(0, whole, _LANES):
            vector = load(values, (y * step + x,), _LANES)
            store(out, (y * pitch + x,), round_to(vector, out.dtype.type))
        for x in range(whole, width):
            store(out, (y * pitch + x,), round_to(load(values, (y * step + x,), 1), out.dtype.type))


@unrolled
def _round_by_threshold(
    row: Array, x: int, phase: float, columns: Array, units: tuple[float, float], lanes: int
) -> None:
    threshold = load(columns, (x,), lanes) + phase
    threshold = convert(threshold - floor(threshold), row.dtype.type)
    value = load(row, (x,), lanes) * units[0]
    whole = floor(value)
    store(row, (x,), where(threshold < value - whole, whole + 1, whole) * units[1])


@kernel
def round_by_thresholds(planes: Array, rows: Array, columns: Array, unit: float) -> None:
    """Round to multiples of `unit` in place: up where the remainder passes a threshold.

    A threshold is the fraction of the sum of an item of `rows` and one of `columns`.
    """
    width, units = len(columns), (1 / unit, unit)
    whole = width - width % _LANES
    for plane in range(len(planes)):
        for y in range(len(rows)):
            row, phase = planes[plane, y], item(rows, (y,))
            for x in range(0, whole, _LANES):
                _round_by_threshold(row, x, phase, columns, units, _LANES)
            for x in range(whole, width):
                _round_by_threshold(row, x, phase, columns, units, 1)
