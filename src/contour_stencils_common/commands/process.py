"""What a command does to its whole process: a quick start and a quick exit."""

import contextlib
import gc
import sys
import threading
from collections.abc import Iterator

_LOADING_SECONDS = 1


@contextlib.contextmanager
def quick_start_and_exit() -> Iterator[None]:
    """Keep the garbage collector off Numba's many objects, which live as long as the process."""

    def resume() -> None:
        gc.freeze()
        gc.enable()

    # Numba looks for SciPy's BLAS, which no kernel uses, and loading it takes as long as Numba.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    gc.disable()
    timer = threading.Timer(_LOADING_SECONDS, resume)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        resume()
