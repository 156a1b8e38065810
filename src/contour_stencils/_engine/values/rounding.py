"""Clip, round and narrow in one pass over memory."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel


def has_plain_rows(out: Array) -> bool:
    """Whether each channel is a rectangle cut from a C-ordered plane of native values."""
    if out.ndim != 3 or not (out.size and out.dtype.isnative and out.flags.aligned):
        return False
    _, pitch, step = out.strides
    return step == out.itemsize and pitch >= out.shape[2] * step and not pitch % step


def round_into(values: Array, out: Array) -> None:
    """Round (channels, rows, columns) into integers of that shape, which have plain rows."""
    limits, bound = np.iinfo(out.dtype), values.dtype.type
    _, height, width = out.shape
    pitch = out.strides[1] // out.itemsize
    for channel, target in zip(np.ascontiguousarray(values), out, strict=True):
        # Numba vectorises only what it knows to be contiguous.
        run = np.lib.stride_tricks.as_strided(
            target, ((height - 1) * pitch + width,), (out.itemsize,)
        )
        _round_rows(channel, bound(limits.min), bound(limits.max), run, pitch)


@kernel
def _round_rows(values: Array, low: float, high: float, run: Array, pitch: int) -> None:
    for y in range(len(values)):
        row, out = values[y], run[y * pitch :]
        for x in range(len(row)):
            value = row[x] if row[x] > low else low
            out[x] = np.rint(value if value < high else high)
