"""Read FFmpeg's log, which alone tells some things. Its level is one for the whole process."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import av
import av.logging

_lock = threading.Lock()
_levels: list[int] = []  # The level of logging that each listener needs.
_restore = contextlib.ExitStack()
# This collects the lines of threads that have no listener.
_unread: list[tuple[int, str, str]] = []


@contextlib.contextmanager
def log_kept_on(level: int = av.logging.ERROR) -> Iterator[None]:
    """Surround a whole job: PyAV's log fails if it is turned off while another thread writes to it.

    It must be off when codecs are freed, or it can deadlock with their threads.
    """
    global _unread
    with _lock:
        if not _levels:
            sink: Any = av.logging.Capture(local=False)
            _unread = _restore.enter_context(sink)
            _restore.callback(av.logging.set_level, av.logging.get_level())
            _restore.callback(av.logging.set_skip_repeated, av.logging.get_skip_repeated())
            av.logging.set_skip_repeated(False)
        _levels.append(level)
        av.logging.set_level(max(_levels))
    try:
        yield
    finally:
        with _lock:
            _levels.remove(level)
            _unread.clear()
            if _levels:
                av.logging.set_level(max(_levels))
            else:
                _restore.close()


@contextlib.contextmanager
def captured_log(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Collect what this thread logs, as (level, source, text)."""
    with log_kept_on(level), av.logging.Capture() as log:
        yield log
