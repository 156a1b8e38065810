"""The index of an MP4 or QuickTime file, as a tree of atoms (ISO/IEC 14496-12)."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

_HEADER_BYTES = 8
_BRANCHES = (b"moov", b"trak", b"mdia", b"udta", b"meta", b"ilst")
_LARGEST_INDEX = 2**28


@dataclass
class Atom:
    """Its `data` come before its children."""

    kind: bytes
    data: bytes = b""
    children: list["Atom"] = field(default_factory=list)

    @classmethod
    def parsed(cls, kind: bytes, data: bytes, levels: int = 4) -> "Atom":
        """Read the branches that hold tags, and leave the rest as bytes."""
        if kind not in _BRANCHES or not levels:
            return cls(kind, data)
        file = io.BytesIO(data)
        # MP4's has a version, and QuickTime's has none.
        own = file.read(4 * (kind == b"meta" and data[4:8] != b"hdlr"))
        found = _headers(file, len(data))
        return cls(kind, own, [cls.parsed(each, file.read(n), levels - 1) for each, n in found])

    def __bytes__(self) -> bytes:
        inside = self.data + b"".join(map(bytes, self.children))
        return (len(inside) + _HEADER_BYTES).to_bytes(4, "big") + self.kind + inside

    def find(self, *path: bytes) -> list["Atom"]:
        """Return all that lie at some path below it."""
        if not path:
            return [self]
        children = (child for child in self.children if child.kind == path[0])
        return [each for child in children for each in child.find(*path[1:])]


def read_index(path: Path) -> Atom:
    """Return a file's `moov`; an empty one if it cannot be found."""
    with path.open("rb") as file:
        return Atom.parsed(b"moov", file.read(_find_index(file)))


def rewrite_index(path: Path, change: Callable[[Atom], None]) -> None:
    """Change a file's `moov` in place. It must shrink, so that no sample has to move."""
    with path.open("r+b") as file:
        size = _find_index(file)
        start, index = file.tell(), Atom.parsed(b"moov", file.read(size))
        change(index)
        index.children.append(Atom(b"free", bytes(size - len(bytes(index)))))
        file.seek(start)
        file.write(bytes(index)[_HEADER_BYTES:])


def _find_index(file: BinaryIO) -> int:
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    return next((n for kind, n in _headers(file, end) if kind == b"moov" and n < _LARGEST_INDEX), 0)


def _headers(file: BinaryIO, end: int) -> Iterator[tuple[bytes, int]]:
    """Yield each atom's kind and the length of its content, with the file at that content."""
    while (start := file.tell()) + _HEADER_BYTES <= end:
        size, kind = int.from_bytes(file.read(4), "big"), file.read(4)
        size = int.from_bytes(file.read(8), "big") if size == 1 else size or end - start
        if not file.tell() <= start + size <= end:
            return
        yield kind, start + size - file.tell()
        file.seek(start + size)
