"""Refuse work that would not fit, before the system kills the process for it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .types import Array

_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(subject: str, needed: int) -> None:
    """Raise MemoryError unless so many bytes are free for `subject`."""
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise MemoryError(
            f"too large for memory: {subject} would need {bytes_text(needed)}, "
            f"and {bytes_text(free)} is free"
        )


def allocate_result(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Allocate an array, or raise MemoryError if the free memory cannot hold it."""
    check_memory(f"a result of shape {shape} and dtype {dtype}", math.prod(shape) * dtype.itemsize)
    return np.empty(shape, dtype)


def bytes_text(size: float) -> str:
    """Write a number of bytes as people say it."""
    power = min(int(math.log10(max(size * 1.0005, 1)) // 3), 4)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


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
        except (OSError, ValueError):  # The file does not exist, or says "max".
            continue
    return max(free, 0)
