"""The index of an MP4 or QuickTime file, as a tree of atoms (ISO/IEC 14496-12)."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from contour_stencils_common.chunks import HEADER_BYTES, box, boxes, headers, leaves

_BRANCHES = (b"moov", b"trak", b"mdia", b"udta", b"meta", b"ilst")
_LARGEST_INDEX = 2**28


@dataclass
class Atom:
    """One box of an MP4 file. Its `data` come before its children."""

    kind: bytes
    data: bytes = b""
    children: list["Atom"] = field(default_factory=list)

    @classmethod
    def parse(cls, kind: bytes, data: bytes, levels: int = 4) -> "Atom":
        """Read the branches that hold tags, and leave the rest as bytes."""
        if kind not in _BRANCHES or not levels:
            return cls(kind, data)
        # QuickTime's "meta" box has no version.
        has_version = kind == b"meta" and data[4:8] != b"hdlr"
        start = 4 if has_version else 0
        children = boxes(data[start:], is_strict=False)
        return cls(kind, data[:start], [cls.parse(*child, levels - 1) for child in children])

    def __bytes__(self) -> bytes:
        return box(self.kind, self.data + b"".join(map(bytes, self.children)))

    def find(self, *path: bytes) -> list["Atom"]:
        """Return all atoms that lie at some path below this one."""
        if not path:
            return [self]
        children = (child for child in self.children if child.kind == path[0])
        return [each for child in children for each in child.find(*path[1:])]


def track_id(track: Atom) -> int:
    """Return the number in a track's header. It follows two times, which may be long."""
    header = track.find(b"tkhd")[0].data
    return int.from_bytes(header[20:24] if header[0] else header[12:16])


def read_sample_entries(track: Atom) -> bytes:
    """Return the bytes that describe a track's codec."""
    tables = (leaves(each.data, {b"stbl": 0}) for each in track.find(b"mdia", b"minf"))
    return b"".join(data for table in tables for kind, data in table if kind == b"stsd")


def top_atoms(path: Path) -> tuple[list[Atom], int]:
    """Return a file's outermost atoms, with the start of their data, and the bytes after them."""
    with path.open("rb") as file:
        end, atoms = file.seek(0, io.SEEK_END), []
        file.seek(0)
        for kind, size in headers(file, end):
            if not re.fullmatch(rb"[ -~]{4}", kind):
                break
            last = file.tell() + size
            atoms.append(Atom(kind, file.read(min(size, 16))))
        file.seek(last if atoms else end)
        is_cut = file.read(HEADER_BYTES)[4:] in (b"mdat", b"moof", b"moov")
        return atoms, 0 if is_cut or not atoms else end - last


def read_index(path: Path) -> Atom:
    """Return a file's `moov`; an empty one if it cannot be found."""
    with path.open("rb") as file:
        return Atom.parse(b"moov", file.read(_find_index(file)))


def rewrite_index(path: Path, change: Callable[[Atom], None]) -> None:
    """Change a file's `moov` in place. It must shrink, so that no sample has to move."""
    with path.open("r+b") as file:
        size = _find_index(file)
        start, index = file.tell(), Atom.parse(b"moov", file.read(size))
        change(index)
        index.children.append(Atom(b"free", bytes(size - len(bytes(index)))))
        file.seek(start)
        file.write(bytes(index)[HEADER_BYTES:])


def _find_index(file: BinaryIO) -> int:
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    return next((n for kind, n in headers(file, end) if kind == b"moov" and n < _LARGEST_INDEX), 0)
