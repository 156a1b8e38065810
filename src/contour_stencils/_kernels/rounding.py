"""Clip, round and narrow in one pass over memory."""

import numpy as np

from .._basics.types import Array
from .jit import kernel
from .vector import load, rounded, store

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
            store(out, (y * pitch + x,), rounded(vector, out.dtype.type))
        for x in range(whole, width):
            store(out, (y * pitch + x,), rounded(load(values, (y * step + x,), 1), out.dtype.type))
