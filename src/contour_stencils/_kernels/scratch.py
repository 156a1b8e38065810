"""Aligned buffers that one thread reuses from tile to tile."""

import math

import numpy as np
from numpy.typing import DTypeLike

from .._basics.types import Array

_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Allocate on a cache line: a vector that straddles two costs two loads."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class Scratch:
    """Named buffers. A buffer's content is undefined, and lasts until its name is asked again."""

    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}
        self.size = 0  # in bytes

    def array(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
        """Return the buffer `name` as a C-ordered array."""
        try:
            return np.ndarray(shape, dtype, self._buffers[name])
        except (KeyError, TypeError):  # Missing, or too small.
            self._buffers[name] = aligned_zeros(shape, dtype)
            self.size = sum(buffer.nbytes for buffer in self._buffers.values())
            return self._buffers[name]
