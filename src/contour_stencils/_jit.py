"""The one way in which kernels are compiled."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__package__)


class _SharedCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, for one process at a time.

    Two that save a kernel for different types at once could pick one file name, and leave an
    index that points to the other's code.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, but cached code needs only the runtime.
        rtsys.initialize(context)
        load: Any = getattr(self, "_load_overload", super().load_overload)
        found = None
        with self._locked(), contextlib.suppress(OSError):
            found = load(signature, context)
        if found is None:
            _log.info("compiling for this CPU, which takes some seconds and is done only once")
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._locked(), contextlib.suppress(OSError):  # A full disk costs only time.
            super().save_overload(signature, compiled)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):  # Some file systems have no locks.
                    folder = os.open(self.cache_path, os.O_RDONLY)
                    stack.callback(os.close, folder)
                    fcntl.flock(folder, fcntl.LOCK_EX)
            yield


class _NoCache(NullCache):  # type: ignore[misc]
    """Stands in where no cache folder is writable, to say why every start is slow."""

    def load_overload(self, signature: Any, context: Any) -> None:
        _log.info("compiling, as every run must until NUMBA_CACHE_DIR names a writable folder")


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL and is cached on disk.

    There is no ``fastmath``: reordered sums would make results depend on the tiling.
    There is no ``parallel``: called from several threads, it aborts the process on
    Numba's workqueue layer.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        compiled._cache = _SharedCache(function)
    except RuntimeError:
        compiled._cache = _NoCache()
    return cast(Function, compiled)


def variant(function: Function, *constants: object) -> Function:
    """Compile a closure over plain `constants` as a kernel, under a name of its own."""
    # Cached variants that share a name can be linked in each other's place.
    function.__qualname__ = "_".join([function.__name__, *map(str, constants)])
    return kernel(function)


def inlined(function: Function) -> Function:
    """Paste a function into the kernels that call it, so that constant arguments stay constant."""
    return cast(Function, numba.njit(inline="always")(function))
