"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL and is cached on disk.

    There is no ``fastmath``: reordered sums would make results depend on the tiling.
    There is no ``parallel``: called from several threads, it aborts the process on
    Numba's workqueue layer. There is no counting of references, which takes a third of the time
    to compile, and so a kernel cannot allocate.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(
        function
    )
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def variant(function: Function, *constants: object) -> Function:
    """Compile a closure over plain `constants` as a kernel, under a name of its own."""
    # Cached variants that share a name can be linked in each other's place.
    function.__qualname__ = "_".join([function.__name__, *map(str, constants)])
    return kernel(function)


def inlined(function: Function) -> Function:
    """Paste a function into the kernels that call it, so that constant arguments stay constant."""
    return cast(Function, numba.njit(inline="always")(function))
