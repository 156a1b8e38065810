"""Count finished pixels for a caller's progress function."""

import threading

from .types import Progress


class Tally:
    """Any thread may count, but only the one that made the tally reports."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function, not {type(progress).__name__}")
        self._progress, self._total, self._done = progress, total, 0
        self._lock, self._owner = threading.Lock(), threading.get_ident()

    def add(self, count: int) -> None:
        with self._lock:
            self._done += count
        self.report()

    def silent(self) -> "Tally":
        """Return a tally that counts nothing, but through which the work can still be stopped."""
        return Tally(lambda done, total: self.report(), 0)

    def part(self) -> Progress:
        """Return the progress function for a part of the work."""
        before = self._done
        return lambda done, total: self.add(before + done - self._done)

    def report(self) -> None:
        if self._progress and threading.get_ident() == self._owner:
            self._progress(self._done, self._total)
