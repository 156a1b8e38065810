"""Compile kernels, and keep them on disk for as long as none of the package's source changes.

Numba's own cache notices a change only in a kernel's file, and not in what the kernel calls. It
also has an index, which two processes, or one that is killed, can leave pointing at the wrong code.
"""

import contextlib
import hashlib
import logging
import pickle
import secrets
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

from .fingerprint import SOURCE_DIGEST

_log = logging.getLogger("contour_stencils")

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_for(function: Callable[..., Any]) -> Any:
    """Return the cache for one kernel."""
    try:
        return _Cache(function)
    except RuntimeError:
        return _NoCache()


class _Files:
    """A file for each signature and CPU, which says itself what it was built from.

    A file is replaced whole or not at all, so processes need no lock, on any system.
    """

    def __init__(self, prefix: Path, origin: object) -> None:
        self._prefix, self._stamp = prefix, hashlib.sha256(repr(origin).encode()).digest()

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        head, body = content[: len(self._stamp) + 4], content[len(self._stamp) + 4 :]
        if head != self._head(body):
            return None
        own_key, data = pickle.loads(body)
        return data if own_key == key else None

    def save(self, key: Any, data: Any) -> None:
        path, body = self._path(key), serialize.dumps((key, data))
        partial = path.with_name(f".{secrets.token_hex(4)}")
        try:
            partial.write_bytes(self._head(body) + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _head(self, body: bytes) -> bytes:
        return self._stamp + zlib.crc32(body).to_bytes(4)

    def _path(self, key: Any) -> Path:
        # The last part of Numba's key is the kernel's bytecode. Without it, a new release's file
        # takes the place of the old one.
        name = hashlib.sha256(repr(key[:-1]).encode()).hexdigest()[:12]
        return Path(f"{self._prefix}.{name}.kernel")


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba chooses the folder and packs the code; `_Files` stores it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        own_file = self._impl.locator.get_source_stamp()  # A frozen program has no other source.
        origin = (SOURCE_DIGEST, own_file, numba.__version__, llvmlite.__version__)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base), origin)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, but cached code needs only the runtime.
        rtsys.initialize(context)
        load: Any = getattr(self, "_load_overload", super().load_overload)
        found = None
        with contextlib.suppress(OSError):
            found = load(signature, context)
        if found is None:
            _log.info("compiling for this CPU, which takes some seconds and is done only once")
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk, or on Windows another process that is reading the file, costs only time.
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _NoCache(NullCache):  # type: ignore[misc]
    """Stands in where no cache folder is writable, to say why every start is slow."""

    def load_overload(self, signature: Any, context: Any) -> None:
        _log.info("compiling, as every run must until NUMBA_CACHE_DIR names a writable folder")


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
