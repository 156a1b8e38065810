"""Pipes that FFmpeg can wait on without holding up Ctrl-C."""

import contextlib
import errno
import os
import queue
import select
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from .._concurrency import POLL_SECONDS

Result = TypeVar("Result")

#: The bytes to move at a time. Linux lets any user make a pipe this large; its default of 64 kB
#: makes two programs take fifty turns for one raw HD frame.
CAPACITY = 2**20
_TAIL = 16


class Pipe:
    """A file descriptor as a file object. It is closed here only if it `is_owned`."""

    def __init__(self, descriptor: int, can_seek: bool = False, is_owned: bool = False) -> None:
        self._descriptor = descriptor
        self._can_seek = can_seek and stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._release: Callable[[], None] = lambda: os.close(descriptor) if is_owned else None
        self.furthest = 0  # The byte up to which the pipe has been read.
        self.tail = b""  # The latest few bytes that were read.
        self.idle_seconds = 0.0  # The seconds for which writing has waited for the reader.
        self._is_stopped = False
        self._interruption: BaseException | None = None
        self._helper: _Helper | None = None
        if sys.platform == "win32":
            import msvcrt

            msvcrt.setmode(descriptor, os.O_BINARY)
            self._helper = _Helper(self._release)
        elif sys.platform == "linux":
            import fcntl

            # This fails for a plain file, and when the user's pipes are too large already.
            with contextlib.suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, CAPACITY)

    def stop(self) -> None:
        """Read and write nothing from now on, even if another thread is waiting to."""
        self._is_stopped = True

    def close(self) -> None:
        """Stop for good."""
        self.stop()
        self._helper.end() if self._helper else self._release()

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Surround calls into PyAV, and raise what a transfer met, Ctrl-C included."""
        try:
            yield
        finally:
            if interruption := self._interruption:
                self._interruption = None
                raise interruption

    def read(self, size: int, /) -> bytes:
        data = self._transfer(lambda: os.read(self._descriptor, size), b"", is_reading=True)
        self.furthest = max(
            self.furthest, self.tell() if self._can_seek else self.furthest + len(data)
        )
        self.tail = (self.tail + data[-_TAIL:])[-_TAIL:]
        return data

    def write(self, data: Any, /) -> int:
        began, rest = time.perf_counter() - time.thread_time(), memoryview(data)

        def send() -> int:
            return os.write(self._descriptor, rest)

        while rest:  # A signal cuts a write short, and FFmpeg would not send what is left.
            rest = rest[self._transfer(send, len(rest), is_reading=False) :]
        self.idle_seconds += time.perf_counter() - time.thread_time() - began
        return len(data)

    def _transfer(
        self, action: Callable[[], Result], when_stopped: Result, is_reading: bool
    ) -> Result:
        try:
            future = self._helper.submit(action) if self._helper and not self._is_stopped else None
            ends = ([self._descriptor], []) if is_reading else ([], [self._descriptor])
            while not self._is_stopped:
                if future is None:
                    if any(select.select(*ends, [], POLL_SECONDS)):
                        return action()
                elif wait([future], POLL_SECONDS).done:
                    return future.result()
        except BaseException as error:
            # Windows reports a pipe that nobody reads as an invalid argument.
            is_broken = self._helper and getattr(error, "errno", None) == errno.EINVAL
            broken = BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))
            self._is_stopped, self._interruption = True, broken if is_broken else error
        return when_stopped

    def seekable(self) -> bool:
        return self._can_seek

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return os.lseek(self._descriptor, offset, whence)

    def tell(self) -> int:
        return self.seek(0, os.SEEK_CUR)


class _Helper:
    """A thread for transfers on Windows, where a pipe can neither be polled nor interrupted.

    It is left behind if one never ends. Python would wait for a pool's thread when it exits.
    """

    def __init__(self, at_end: Callable[[], None]) -> None:
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._tasks = queue.SimpleQueue()
        threading.Thread(target=self._serve, args=[at_end], daemon=True).start()

    def submit(self, action: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._tasks.put((action, future))
        return future

    def end(self) -> None:
        self._tasks.put(None)

    def _serve(self, at_end: Callable[[], None]) -> None:
        for action, future in iter(self._tasks.get, None):
            try:
                future.set_result(action())
            except OSError as error:
                future.set_exception(error)
        at_end()
