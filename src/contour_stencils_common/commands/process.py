"""What a command does to its whole process: a quick start, and a clean end on a signal."""

import contextlib
import gc
import signal
import sys
import threading
from collections.abc import Iterator

_SIGNALLED = 128
_LOADING_SECONDS = 1
_received: list[int] = []  # Signals.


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


def end_on_signals() -> None:
    """Unwind on a signal, so that the partial file is removed. A second one cannot prevent it."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    # Under nohup, or in the background, some are meant to be ignored.
    numbers = [
        n for name in names if signal.getsignal(n := getattr(signal, name)) != signal.SIG_IGN
    ]

    def end(number: int, frame: object) -> None:
        _received.append(number)
        for each in numbers:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(_SIGNALLED + number)

    for number in numbers:
        signal.signal(number, end)


def stop_if_signalled() -> None:
    """Exit again: Python drops an exit that is raised inside a callback from C."""
    if _received:
        sys.exit(_SIGNALLED + _received[0])
