"""Keep what C libraries print off the terminal."""

import contextlib
import contextvars
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import IO

#: A command sets this flag. Muting decoders affects the whole process, which a library must not do.
MAY_MUTE = contextvars.ContextVar("may_mute", default=False)

_STANDARD_ERROR = 2
_lock = threading.RLock()


@contextlib.contextmanager
def overheard() -> Iterator[list[str]]:
    """Yield a list that afterwards holds the lines. The whole process is affected, so be brief."""
    lines: list[str] = []
    with _lock, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError):  # A windowed program has no such stream.
            file = stack.enter_context(tempfile.TemporaryFile())
            sys.stderr.flush()
            stack.callback(os.close, own := os.dup(_STANDARD_ERROR))
            stack.callback(lambda: lines.extend(_lines(file)))
            stack.callback(os.dup2, own, _STANDARD_ERROR)
            os.dup2(file.fileno(), _STANDARD_ERROR)
        yield lines


@contextlib.contextmanager
def muted(warn: Callable[[str], object]) -> Iterator[Callable[[str], object]]:
    """Drop libraries' lines and warnings, if `MAY_MUTE`. Ours go to what is yielded."""
    if not MAY_MUTE.get():
        yield warn
        return
    ours: list[str] = []
    with overheard(), warnings.catch_warnings(action="ignore"):
        yield ours.append
    for message in ours:
        warn(message)


def _lines(file: IO[bytes]) -> list[str]:
    file.seek(0)
    return file.read(2**16).decode(errors="replace").splitlines()
