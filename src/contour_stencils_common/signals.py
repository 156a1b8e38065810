"""End a command on a signal by unwinding, so that its partial file is removed.

An exit that is raised at any instruction can leave a lock held, and the process hung. So the
handler only takes note, and the work exits at its next call of `stop_if_signalled`. Work that is
blocked, and makes no such call soon, is interrupted wherever it is.
"""

import _thread
import contextlib
import signal
import sys
import threading
import time
from dataclasses import dataclass

_SIGNALLED = 128
_GRACE_SECONDS = 0.3


@dataclass
class _Request:
    number: int = 0  # the number of the first signal
    is_obeyed: bool = False


_request = _Request()


def die_on_interrupt() -> None:
    """Let Ctrl-C end the process with no traceback, while there is nothing yet to clean up."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def end_on_signals() -> None:
    """Handle the signals that ask a process to end."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Under nohup, or in the background, some are meant to be ignored.
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle)


def stop_if_signalled() -> None:
    """Exit if a signal has come, even again: Python drops an exit inside a callback from C."""
    if _request.number:
        _request.is_obeyed = True
        sys.exit(_SIGNALLED + _request.number)


def _handle(number: int, frame: object) -> None:
    if not _request.number:
        _request.number = number
        with contextlib.suppress(RuntimeError):  # No thread starts while Python shuts down.
            # A `threading.Thread` takes a lock, which the interrupted code may hold.
            _thread.start_new_thread(_insist, (threading.get_ident(),))
    elif not _request.is_obeyed:  # A further signal must not disturb the unwinding.
        stop_if_signalled()


def _insist(main_thread: int) -> None:
    """Send the signal again if the work has not stopped by itself."""
    time.sleep(_GRACE_SECONDS)
    if _request.is_obeyed:
        return
    if sys.platform == "win32":
        _thread.interrupt_main(signal.Signals(_request.number))
    else:  # Only a real signal ends a blocked call.
        signal.pthread_kill(main_thread, _request.number)
