"""Read FFmpeg's log, which alone tells some things. Its level is one for the whole process."""

import contextlib
import re
import threading
from collections.abc import Iterator
from typing import Any

import av
import av.logging

# An encoder only logs a bad entry in its own list of parameters.
_BAD_PARAMETER = re.compile(r"Error parsing option|Unknown option|Invalid value for")

_lock = threading.Lock()
_levels: list[int] = []  # What each listener needs.
_restore = contextlib.ExitStack()
_unread: list[tuple[int, str, str]] = []  # What threads log that nobody listens to.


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


def failure_to_open(context: av.CodecContext) -> str | None:
    """Start an encoder, and return one line on what went wrong, if anything did."""
    cause = None
    with captured_log(av.logging.WARNING) as log:
        try:
            context.open()
        except av.FFmpegError as error:
            errors = (text for level, _, text in log if level <= av.logging.ERROR)
            cause = next(errors, str(error.strerror))
    cause = next((text for *_, text in log if _BAD_PARAMETER.search(text)), cause)
    return cause and " ".join(cause.split())
