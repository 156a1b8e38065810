"""Refuse a result that would not fit, before the system kills the process for it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ._types import Array

_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def allocate_result(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Allocate an array, or raise MemoryError if the free memory cannot hold it."""
    size = math.prod(shape) * dtype.itemsize
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise MemoryError(
            f"the result is too large for memory: shape {shape} of {dtype} needs "
            f"{size / 1e9:.3g} GB, and {free / 1e9:.3g} GB is free"
        )
    return np.empty(shape, dtype)


def free_memory() -> int:
    """Return how much more memory this process may take.

    Returns
    -------
    int
        The bytes that the system has free, or that a container's limit leaves if those are fewer.
    """
    import psutil

    free = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        try:
            free = min(free, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):  # No such limit, or "max".
            continue
    return max(free, 0)
