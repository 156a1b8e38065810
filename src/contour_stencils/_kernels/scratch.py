"""Aligned buffers that one thread reuses from tile to tile."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .._basics.types import Array

_CACHE_LINE = 64
_MOST_PREPARED = 256

Prepared = TypeVar("Prepared")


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
        self._prepared: dict[Hashable, Any] = {}
        self.size = 0  # in bytes

    def prepare(self, prepare: Callable[..., Prepared], *arguments: Hashable) -> Prepared:
        """Return ``prepare(*arguments, self)``, which is kept until a buffer has to grow."""
        key = (prepare, arguments)
        try:
            found: Prepared = self._prepared[key]
        except KeyError:
            if len(self._prepared) >= _MOST_PREPARED:
                self._prepared.clear()
            found = self._prepared[key] = prepare(*arguments, self)
        return found

    def array(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
        """Return the buffer `name` as a C-ordered array."""
        try:
            return np.ndarray(shape, dtype, self._buffers[name])
        except (KeyError, TypeError):  # The buffer is missing, or too small.
            if name in self._buffers:
                self._prepared.clear()  # Prepared calls would keep the old buffer in memory.
            self._buffers[name] = aligned_zeros(shape, dtype)
            self.size = sum(buffer.nbytes for buffer in self._buffers.values())
            return self._buffers[name]
