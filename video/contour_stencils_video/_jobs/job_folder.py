"""The folder that holds an unfinished job: its record, and its encoded segments.

Format 1. ``job.json`` has the input's digest, the settings and the segments' boundaries. Each
``NNNNNN.segment`` is its packets' bytes, then JSON that describes them, then the JSON's length
as 8 bytes, little-endian. Every file appears under its name only when it is complete.
"""

import contextlib
import json
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from contour_stencils_common.publishing import rename

FORMAT_VERSION = 1

_RECORD, _LOCK, _PUBLISHING = "job.json", "lock", "publishing"


@dataclass(kw_only=True)
class Segment:
    """What describes a segment's packets."""

    job: str
    #: Each frame's time and length on the reader's clock.
    frames: list[tuple[int, int]] = field(default_factory=list)
    #: Each packet's frame, whether it is a keyframe, and its size and that of its transparency.
    packets: list[tuple[int, bool, int, int]] = field(default_factory=list)
    #: The time and a checksum of the source's picture at its start, and of that after its end.
    seams: list[list[int] | None] = field(default_factory=list)
    delay: int = 0  # in frames, from decoding to showing
    parameters: int = 0  # a checksum of the encoder's headers
    checksum: int = 0
    troubles: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class JobFolder:
    """The folder beside an output that holds its record and its segments."""

    path: Path

    @classmethod
    def beside(cls, output: Path) -> "JobFolder":
        """Return the folder for an output."""
        output = output.resolve()
        return cls(output.with_name(f"{output.name}.parts"))

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and keep other runs out of it. A killed run leaves no lock behind."""
        import filelock  # Only a job in segments needs this library, which loads slowly.

        if self.path.exists() and not (self.path.is_dir() and self._is_ours()):
            raise FileExistsError(f"{self.path} exists, and holds no job")
        try:
            self.path.mkdir(exist_ok=True)
        except OSError as error:
            raise type(error)(f"cannot write in {self.path.parent}: {error.strerror}") from None
        # A lock that is only a file's presence would outlive a killed run.
        lock = filelock.FileLock(self.path / _LOCK, blocking=False, fallback_to_soft=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise OSError(f"another run is working in {self.path}") from None
        except OSError:  # Some network file systems have no locks.
            pass
        try:
            for stale in self.path.glob(".*"):
                with contextlib.suppress(OSError):
                    stale.unlink()
            yield
        finally:
            if is_spent := not self.has_segments():
                shutil.rmtree(self.path, ignore_errors=True)
            lock.release()
            if is_spent and sys.platform == "win32":
                # On Windows the lock's file can be removed only once it is closed, and not if
                # another run has it.
                with contextlib.suppress(OSError):
                    (self.path / _LOCK).unlink(missing_ok=True)
                    self.path.rmdir()

    def _is_ours(self) -> bool:
        names = os.listdir(self.path)
        return not names or _RECORD in names or _LOCK in names

    def has_segments(self) -> bool:
        """Tell whether any segment has been made."""
        return any(self.path.glob("*.segment"))

    def record(self) -> dict[str, Any] | None:
        """Return the job's record, if there is one."""
        path = self.path / _RECORD
        if not path.exists():
            return None
        try:
            record: dict[str, Any] = json.loads(path.read_bytes())
            version = record["format"]
            if version == FORMAT_VERSION:
                return {key: record[key] for key in ("id", "input", "settings", "boundaries")}
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is damaged; delete its folder to start again") from None
        raise ValueError(
            f"{path} has format {version}, and this release reads format {FORMAT_VERSION}; "
            "upgrade contour-stencils, or delete its folder to start again"
        )

    def begin(self, record: dict[str, Any]) -> None:
        """Drop any segments, and write a new record."""
        self.clear()
        with self._committed(_RECORD) as file:
            file.write(json.dumps({"format": FORMAT_VERSION, **record}, indent=1).encode())

    def clear(self) -> None:
        """Remove everything but the lock. The note on the output goes last."""
        for path in sorted(self.path.iterdir(), key=lambda path: path.name == _PUBLISHING):
            if path.name != _LOCK:
                path.unlink(missing_ok=True)

    def mark(self, result: Path) -> None:
        """Note the file that is about to take the output's name."""
        with self._committed(_PUBLISHING) as file:
            file.write(_signature(result))

    def has_published(self, output: Path) -> bool:
        """Tell whether the output is this job's own, from a run that was killed at its very end."""
        try:
            return (self.path / _PUBLISHING).read_bytes() == _signature(output)
        except OSError:
            return False

    @contextlib.contextmanager
    def writing(self, number: int, segment: Segment) -> Iterator[BinaryIO]:
        """Yield the file for a segment's bytes. `segment` must be complete by the end."""
        with self._committed(f"{number:06}.segment") as file:
            yield file
            text = json.dumps(asdict(segment)).encode()
            file.write(text + len(text).to_bytes(8, "little"))

    def segment(self, number: int, job: str, verifies: bool = False) -> Segment | None:
        """Describe a segment, if it is there and whole and belongs to the job."""
        try:
            with self.open_segment(number) as file:
                file.seek(-8, os.SEEK_END)
                length = int.from_bytes(file.read(8), "little")
                size = file.seek(-8 - length, os.SEEK_END)
                segment, checksum = Segment(**json.loads(file.read(length))), 0
                file.seek(0)
                while verifies and (block := file.read(min(size - file.tell(), 2**20))):
                    checksum = zlib.crc32(block, checksum)
        except (OSError, ValueError, TypeError, OverflowError):
            return None
        is_whole = checksum == segment.checksum or not verifies
        return segment if segment.job == job and is_whole else None

    def open_segment(self, number: int) -> BinaryIO:
        """Open a segment at its first packet."""
        return (self.path / f"{number:06}.segment").open("rb")

    @contextlib.contextmanager
    def _committed(self, name: str) -> Iterator[BinaryIO]:
        partial = self.path / f".{secrets.token_hex(4)}"
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            rename(partial, self.path / name)
        finally:
            partial.unlink(missing_ok=True)


def _signature(path: Path) -> bytes:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}".encode()
