"""Word what a dry run finds, and see whether the disk has room for it."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from contour_stencils.internal import bytes_text, message


def time_text(seconds: float) -> str:
    """Write a length of time as exactly as an estimate deserves."""
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def likely(seconds: float, byte_count: float) -> str:
    """Write an estimate of time and size."""
    time = time_text(seconds) if seconds >= 1 else "less than a second"
    return f"{time} and {bytes_text(float(f'{byte_count:.2g}'))}"


def loss_lines(losses: Iterable[str]) -> list[str]:
    """Return a plan's lines on what would not come through whole."""
    lines: list[str] = [message("Warning: {}.", each) for each in dict.fromkeys(losses)]
    return lines or ["Nothing would be lost."]


class Room:
    """The space that the outputs of a dry run would take. They all lie on one disk."""

    def __init__(self) -> None:
        self._taken, self._is_exceeded = 0, False

    def take(self, path: Path | None, byte_count: int | None, meanwhile: int = 0) -> Iterator[str]:
        """Count an output, and yield a warning for the first that does not fit.

        `meanwhile` is what it needs beside its own bytes, until it is complete.
        """
        if path is None or byte_count is None or self._is_exceeded:
            return
        self._taken += byte_count
        with contextlib.suppress(OSError):
            folder = next(each for each in path.absolute().parents if each.exists())
            needed, free = self._taken + meanwhile, shutil.disk_usage(folder).free
            if needed > free:
                self._is_exceeded = True
                yield (
                    f"the disk is too small: up to {path.name}, about {bytes_text(needed)} are "
                    f"needed, and {bytes_text(free)} are free"
                )
