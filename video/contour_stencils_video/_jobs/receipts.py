"""Tell whether a result in a folder is complete, and was made by this very job.

Format 2. Each result adds one line of JSON to the hidden file ``.upscale-video`` beside it. The
line has ``format``, the fingerprints ``result`` and ``source``, ``is_whole``, and the ``settings``
that differ from their defaults. Lines are only ever added, so runs can share a folder.

In place of the settings, format 1 has only the ``part`` that was asked for: its start and duration.
"""

import contextlib
import dataclasses
import enum
import hashlib
import json
from pathlib import Path
from typing import Any

from contour_stencils_common.paths import Input

from .identity import PROCEDURAL, make_plain
from .settings import VideoSettings

FORMAT_VERSION, NAME = 2, ".upscale-video"

# Reading all of an archive would take hours, so a fingerprint is made of some pieces of a file.
_PIECES, _PIECE_BYTES = 16, 2**14


class Match(enum.Enum):
    """How the settings that made a result compare with this job's."""

    SAME = enum.auto()
    OTHER = enum.auto()
    UNKNOWN = enum.auto()


@dataclasses.dataclass(frozen=True)
class Entry:
    """What a receipt says of a result that was made from this job's source."""

    match: Match
    is_whole: bool


def find_modified_time(source: Input) -> int:
    """Return the time, in nanoseconds, that a source gives to its result."""
    return max(file.stat().st_mtime_ns for file in source.files)


class Receipt:
    """The line for one result of one job."""

    def __init__(self, result: Path, source: Input, settings: VideoSettings) -> None:
        self._result, self._ledger = result, result.with_name(NAME)
        self._settings = json.loads(json.dumps(_describe(settings), default=make_plain))
        self._part = [str(settings.reading.start or 0), str(settings.reading.duration or 0)]
        self._source = None
        # A named pipe cannot be read twice, and so is never known again.
        if all(file.is_file() for file in source.files):
            self._source = [_fingerprint(*source.files), find_modified_time(source)]

    def look_up(self) -> Entry | None:
        """Describe the file with the result's name, if a line says that this source gave it."""
        if not (self._source and self._result.is_file()):
            return None
        lines = [line for line in self._read_lines() if line.get("source") == self._source]
        if not lines:
            return None
        entries = [Entry(self._compare(line), bool(line.get("is_whole"))) for line in lines]
        # Other settings can give the very same file, so any line with these settings counts.
        own = [entry for entry in entries if entry.match is Match.SAME]
        return (own or entries)[-1]

    def write(self, is_whole: bool) -> None:
        """Note the result as it is now. If that fails, the result merely never counts as done."""
        with contextlib.suppress(OSError):
            line = {
                "format": FORMAT_VERSION,
                "result": _fingerprint(self._result),
                "source": self._source,
                "settings": self._settings,
                "is_whole": is_whole,
            }
            with self._ledger.open("a", encoding="ascii") as file:
                file.write(f"\n{json.dumps(line)}")  # A line that was cut short spoils only itself.

    def _compare(self, line: dict[str, Any]) -> Match:
        if line["format"] == 1:
            return Match.UNKNOWN if line.get("part") == self._part else Match.OTHER
        return Match.SAME if line.get("settings") == self._settings else Match.OTHER

    def _read_lines(self) -> list[dict[str, Any]]:
        fingerprint, found = _fingerprint(self._result).encode(), []
        with contextlib.suppress(OSError), self._ledger.open("rb") as file:
            for text in (each for each in file if fingerprint in each):
                with contextlib.suppress(ValueError, RecursionError):
                    line = json.loads(text)
                    if isinstance(line, dict) and line.get("format") in (1, FORMAT_VERSION):
                        found.append(line)
        return found


def _describe(settings: Any) -> dict[str, Any]:
    """Leave out what is at its default, so that a new setting does not turn away old receipts."""
    described = {}
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if dataclasses.is_dataclass(value):
            value = _describe(value)
        default = {} if field.default is dataclasses.MISSING else field.default
        if field.compare and field.name not in PROCEDURAL and value != default:
            described[field.name] = value
    return described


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
