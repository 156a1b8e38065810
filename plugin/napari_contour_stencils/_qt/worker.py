"""Run work off the GUI thread, one task at a time."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qtpy.QtCore import QObject, QTimer

from contour_stencils.internal import Progress

Result = TypeVar("Result")

_POLL_MILLISECONDS = 5
# A task that a newer one waits for may take this long, so that a steady drag still shows pictures.
_GRACE_SECONDS = 0.15
_NOTICEABLE_SECONDS = 0.7


class _Stopped(BaseException):
    """Unwinds a task. It is no Exception, so that no library takes it for a failure."""


class _Task:
    def __init__(
        self,
        work: Callable[[Progress], Any],
        deliver: Callable[[Any], None],
        fail: Callable[[str], None],
    ) -> None:
        self._work, self._deliver, self._fail = work, deliver, fail
        self.thread = threading.Thread(target=self._run, name="contour-stencils-dock")
        self.is_cancelled = self.is_superseded = False
        self.started = math.inf
        self.fraction: float | None = None
        self._outcome: Future[Any] = Future()

    def _run(self) -> None:
        self.started = time.monotonic()
        try:
            self._outcome.set_result(self._work(self._progress))
        except _Stopped:
            self.is_cancelled = True
        except Exception as error:
            # The error's traceback would keep the task's arrays alive.
            self._outcome.set_exception(ValueError(explain(error)))

    def finish(self) -> None:
        """Hand over the outcome. An exception that reached Qt could abort the process."""
        try:
            self._deliver(self._outcome.result())
        except Exception as error:
            self._fail(explain(error))

    def _progress(self, done: int, total: int) -> None:
        is_late = self.is_superseded and time.monotonic() - self.started > _GRACE_SECONDS
        # When Python exits, the main thread ends first and then waits for the worker's thread.
        if self.is_cancelled or is_late or not threading.main_thread().is_alive():
            raise _Stopped
        self.fraction = done / total


def explain(error: Exception) -> str:
    """Say in one line what went wrong."""
    text = " ".join(str(error).split())
    if text and isinstance(error, ValueError | TypeError | MemoryError | OSError):
        return text
    logging.getLogger(__name__).error("unexpected failure", exc_info=error)
    return f"{type(error).__name__}: {text}"


class Worker(QObject):
    """Results come on the GUI thread, in the order asked for, and never after `cancel`.

    The GUI thread polls, so a task touches no Qt object and may outlive them all.
    """

    def __init__(self, parent: Any, on_poll: Callable[[], None]) -> None:
        super().__init__(parent)
        # The list holds the task that runs, and at most one that waits.
        self._tasks: list[_Task] = []
        self._on_poll = on_poll
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_busy(self) -> bool:
        """Whether a result is still to come."""
        return any(not task.is_cancelled for task in self._tasks)

    @property
    def is_slow(self) -> bool:
        """Whether a result is still to come from a task that has taken a noticeable time."""
        return self.is_busy and time.monotonic() - self._tasks[0].started > _NOTICEABLE_SECONDS

    @property
    def fraction(self) -> float | None:
        """How much of the latest task is done; None until it reports."""
        return self._tasks[-1].fraction if self._tasks else None

    def submit(
        self,
        work: Callable[[Progress], Result],
        deliver: Callable[[Result], None],
        fail: Callable[[str], None],
    ) -> None:
        """Do `work` next, in place of any task that has not begun."""
        self._tasks[1:] = [_Task(work, deliver, fail)]
        if len(self._tasks) == 1:
            self._tasks[0].thread.start()
            self._timer.start()
        else:
            self._tasks[0].is_superseded = True

    def cancel(self) -> None:
        """Drop all work. What is running stops at its next report."""
        del self._tasks[1:]
        for task in self._tasks:
            task.is_cancelled = True

    def _poll(self) -> None:
        if self._tasks and not self._tasks[0].thread.is_alive():
            task = self._tasks.pop(0)
            if self._tasks:
                self._tasks[0].thread.start()
            else:
                self._timer.stop()
            if not task.is_cancelled:
                task.finish()
        self._on_poll()
