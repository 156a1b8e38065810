"""The parts of a Matroska file's header that FFmpeg neither shows nor writes (RFC 9559)."""

import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

TRACKS, CHAPTERS = b"\x16\x54\xae\x6b", b"\x10\x43\xa7\x70"
_SEGMENT, _SEEK_HEAD, _CLUSTER = b"\x18\x53\x80\x67", b"\x11\x4d\x9b\x74", b"\x1f\x43\xb6\x75"
_SEEK_ID, _SEEK_POSITION, VOID, _CRC = b"\x53\xab", b"\x53\xac", b"\xec", b"\xbf"
_LARGEST_HEADER = 2**24
#: The bytes in which a void element states its length.
_LENGTH_BYTES = 8


class Element(NamedTuple):
    """An ID and its data."""

    id: bytes
    data: bytes

    def children(self, id: bytes | None = None) -> list["Element"]:
        """Return the elements inside, or those with some ID."""
        file = io.BytesIO(self.data)
        inside = [Element(own, file.read(size)) for own, size in _headers(file, len(self.data))]
        return [each for each in inside if id in (None, each.id)]

    def child(self, id: bytes) -> bytes:
        """Return the data of the first child with some ID; nothing if there is none."""
        return next((each.data for each in self.children(id)), b"")

    def number(self, id: bytes) -> int:
        """Return the data of the first child with some ID, as a number."""
        return int.from_bytes(self.child(id), "big")


def read(path: Path, id: bytes) -> Element:
    """Return one of a file's top elements; an empty one if it cannot be found."""
    with path.open("rb") as file:
        found = _find(file, id)
        return Element(id, file.read(found) if found and found < _LARGEST_HEADER else b"")


def rewrite(path: Path, id: bytes, change: Callable[[bytes], bytes]) -> None:
    """Change a top element's data in place. The new must be as long, or leave room for a void."""
    with path.open("r+b") as file:
        size = _find(file, id) or 0
        start, old = file.tell(), file.read(size)
        checksum = old[:6] if old.startswith(_CRC + b"\x84") else b""
        new = change(old[len(checksum) :])
        if spare := size - len(checksum) - len(new):
            filling = spare - len(VOID) - _LENGTH_BYTES
            new += VOID + (1 << 56 | filling).to_bytes(_LENGTH_BYTES, "big") + bytes(filling)
        file.seek(start)
        file.write((checksum and checksum[:2] + zlib.crc32(new).to_bytes(4, "little")) + new)


def without_checksum(element: Element) -> bytes:
    """Return an element's data, fit to go into another."""
    return element.data[6 if element.data.startswith(_CRC + b"\x84") else 0 :]


def _find(file: BinaryIO, id: bytes) -> int | None:
    """Go to the data of a top element, and return its length."""
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    if not any(own == _SEGMENT for own, _ in _headers(file, end)):
        return None
    start, listed = file.tell(), []
    for own, size in _headers(file, end):
        if own == id:
            return size
        if own == _CLUSTER:
            break
        if own == _SEEK_HEAD and size < _LARGEST_HEADER:
            listed += Element(own, file.read(size)).children()
    for entry in listed:  # An editor moves what has grown to the end.
        if entry.child(_SEEK_ID) == id:
            file.seek(min(start + entry.number(_SEEK_POSITION), end))
            return next((size for own, size in _headers(file, end) if own == id), None)
    return None


def _headers(file: BinaryIO, end: int) -> Iterator[tuple[bytes, int]]:
    """Yield each element's ID and length, with the file at its data."""
    while (id := _variable(file)) and (length := _variable(file)):
        start = file.tell()
        size = min(int.from_bytes(length, "big") & (1 << 7 * len(length)) - 1, end - start)
        yield id, size
        file.seek(start + size)


def _variable(file: BinaryIO) -> bytes:
    """Read a number whose leading zeros say how many more bytes it has."""
    first = file.read(1)
    return first + file.read(8 - first[0].bit_length()) if first.strip(b"\0") else b""
