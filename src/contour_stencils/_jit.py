"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL and is cached on disk.

    There is no ``fastmath``: reordered sums would make results depend on the tiling.
    There is no ``parallel``: called from several threads, it aborts the process on
    Numba's workqueue layer.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Paste a function into the kernels that call it, so that constant arguments stay constant."""
    return cast(Function, numba.njit(inline="always")(function))
