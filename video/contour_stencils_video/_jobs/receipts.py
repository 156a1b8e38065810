"""Tell whether a result in a folder is complete, and was made from this very source.

Format 1. Each result adds one line of JSON to the hidden file ``.upscale-video`` beside it. The
line has ``format``, the fingerprints ``result`` and ``source``, the ``part`` that was asked for as
its start and its duration, and ``is_whole``. Lines are only ever added, so runs can share a folder.
"""

import contextlib
import enum
import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from contour_stencils_common.batches import failures
from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.paths import Input

from .._media.lengths import TOLERANCE, Extent
from .._media.timing import Span
from .._reading.choice import ReadingChoice
from .._reading.demuxer import Demuxer

FORMAT_VERSION, NAME = 1, ".upscale-video"

# Reading all of an archive would take hours, so a fingerprint is made of some pieces of a file.
_PIECES, _PIECE_BYTES = 16, 2**14


class State(enum.Enum):
    """What the file with a result's name is."""

    DONE = enum.auto()
    UNFINISHED = enum.auto()  # The result is from this source, but lacks a part of it.
    OTHER = enum.auto()


def find_modified_time(source: Input) -> int:
    """Return the time, in nanoseconds, that a source gives to its result."""
    return max(file.stat().st_mtime_ns for file in source.files)


class Receipt:
    """The line for one result of one source."""

    def __init__(
        self, result: Path, source: Input, reading: ReadingChoice, may_write: bool
    ) -> None:
        self._may_write = may_write
        self._result, self._source, self._reading = result, source, reading
        self._ledger = result.with_name(NAME)
        # A named pipe cannot be read twice, and so is never known again.
        self._is_file = all(file.is_file() for file in source.files)
        self._origin = {
            "source": [_fingerprint(*source.files), find_modified_time(source)]
            if self._is_file
            else None,
            "part": [str(reading.start or 0), str(reading.duration or 0)],
        }

    def state(self) -> State:
        """Judge the file that has the result's name."""
        if not (self._is_file and self._result.is_file()):
            return State.OTHER
        if lines := self._lines():
            own = [line for line in lines if self._origin.items() <= line.items()]
            if not own:
                return State.OTHER
            return State.DONE if own[-1].get("is_whole") else State.UNFINISHED
        if self._has_sources_time() and self._has_sources_length():
            self.write(is_whole=True)  # Earlier releases wrote no line.
            return State.DONE
        return State.OTHER

    def write(self, is_whole: bool) -> None:
        """Note the result as it is now. Without its line, it is judged as an older one is."""
        if not self._may_write:
            return
        with contextlib.suppress(OSError):
            line = {"format": FORMAT_VERSION, "result": _fingerprint(self._result)}
            text = json.dumps(line | self._origin | {"is_whole": is_whole})
            with self._ledger.open("a", encoding="ascii") as file:
                file.write(f"\n{text}")  # A line that was cut short spoils only itself.

    def _lines(self) -> list[dict[str, Any]]:
        fingerprint, found = _fingerprint(self._result).encode(), []
        with contextlib.suppress(OSError), self._ledger.open("rb") as file:
            for text in (each for each in file if fingerprint in each):
                with contextlib.suppress(ValueError):
                    line = json.loads(text)
                    if isinstance(line, dict) and line.get("format") == FORMAT_VERSION:
                        found.append(line)
        return found

    def _has_sources_time(self) -> bool:
        """Tell whether the result has its source's time, and is not just a copy of the source."""
        status, times = self._result.stat(), {wanted := find_modified_time(self._source)}
        if self._may_write:
            with (
                contextlib.suppress(OSError),
                tempfile.NamedTemporaryFile(dir=self._result.parent, prefix=".upscaling-") as trial,
            ):
                os.utime(trial.name, ns=(wanted, wanted))
                times.add(os.stat(trial.name).st_mtime_ns)
        is_copy = status.st_size == self._source.files[0].stat().st_size
        return status.st_mtime_ns in times and not is_copy

    def _has_sources_length(self) -> bool:
        reading = self._reading
        try:
            whole = _seconds(self._source, reading.video_track)
            made = _seconds(Input.checked(self._result), None)
        except failures():
            return False
        if whole is None or made is None:
            return False
        wanted = min(whole - (reading.start or 0), reading.duration or whole)
        is_timed = whole and not reading.fps
        return not is_timed or abs(made - wanted) < TOLERANCE


def _seconds(source: Input, track: int | None) -> float | None:
    """Return when a video's last frame begins: 0 if it has no times, and None if it is damaged."""
    extent = Extent()
    with log_kept_on(), contextlib.closing(Demuxer(source, track)) as demuxer:
        span = Span(demuxer.beginning)
        for packet in demuxer.packets():
            if packet.stream_index == demuxer.video.index:
                extent.add(packet, span)
        return None if demuxer.is_damaged else extent.latest


def _fingerprint(*files: Path) -> str:
    digest = hashlib.sha256()
    for path in files:
        size = path.stat().st_size
        digest.update(size.to_bytes(8))
        with path.open("rb") as file:
            for piece in range(_PIECES):
                file.seek(max(size - _PIECE_BYTES, 0) * piece // (_PIECES - 1))
                digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()[:32]
