"""Pipes that FFmpeg can wait on without holding up Ctrl-C."""

import contextlib
import os
import select
import stat
from collections.abc import Callable, Iterator
from typing import TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


class Pipe:
    """A file descriptor as a file object. It is not closed here."""

    def __init__(self, descriptor: int, can_seek: bool = False) -> None:
        self._descriptor = descriptor
        self._can_seek = can_seek and stat.S_ISREG(os.fstat(descriptor).st_mode)
        self.furthest = 0  # The byte up to which it has been read.
        self._is_stopped = False
        self._interruption: BaseException | None = None

    def stop(self) -> None:
        """Read and write nothing from now on, even if another thread is waiting to."""
        self._is_stopped = True

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Surround calls into PyAV, and raise what a transfer met, Ctrl-C included."""
        try:
            yield
        finally:
            if interruption := self._interruption:
                self._interruption = None
                raise interruption

    def read(self, size: int) -> bytes:
        def when_ready() -> bytes:
            while not self._is_stopped:
                if os.name == "nt" or select.select([self._descriptor], [], [], _POLL_SECONDS)[0]:
                    return os.read(self._descriptor, size)
            return b""

        data = self._transfer(when_ready, b"")
        self.furthest = max(
            self.furthest, self.tell() if self._can_seek else self.furthest + len(data)
        )
        return data

    def write(self, data: bytes) -> int:
        def when_ready() -> int:
            if os.name != "nt":
                select.select([], [self._descriptor], [])
            return os.write(self._descriptor, data)

        return self._transfer(when_ready, len(data))

    def _transfer(self, action: Callable[[], Result], when_stopped: Result) -> Result:
        try:
            return when_stopped if self._is_stopped else action()
        except BaseException as error:
            self._is_stopped, self._interruption = True, error
            return when_stopped

    def seekable(self) -> bool:
        return self._can_seek

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return os.lseek(self._descriptor, offset, whence)

    def tell(self) -> int:
        return self.seek(0, os.SEEK_CUR)
