"""Move EXIF between a TIFF file, whose tags point anywhere, and a block of its own.

tifffile writes no directory of EXIF, and Pillow changes the types of its tags and spoils its texts.
"""

import io
import struct
from collections.abc import Container
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np
from PIL.ExifTags import IFD

from ..._pictures.exif import EXIF_START

#: The tags of a page that lead to further directories.
POINTERS = (int(IFD.Exif), int(IFD.GPSInfo))

_INNER: dict[int, tuple[int, ...]] = {0: POINTERS, IFD.Exif: (IFD.Interop,)}
_LONG, _LONG8, _RATIONALS = 4, 16, (5, 10)
#: The bytes of a number, for each of TIFF's types that is no pointer.
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 1, 7: 1, 8: 2, 9: 4, 10: 4, 11: 4, 12: 8, 129: 1}
_HEADER = b"II*\0\x08\0\0\0"
_MOST_BYTES = 2**26


class Entry(NamedTuple):
    """A tag's type, the number of its values, and their bytes in little-endian order."""

    kind: int
    length: int
    data: bytes


Directory: TypeAlias = dict[int, "Entry | Directory"]


def read_directory(file: Any, at: int, codes: Container[int], pointer: int = 0) -> Directory:
    """Return some of the tags of a directory, and all of those that it leads to."""
    file.seek(0)
    start = file.read(4)
    order, is_big = "<" if start.startswith(b"II") else ">", b"+" in start
    counter, word = ("Q", "Q") if is_big else ("H", "I")
    layout = struct.Struct(f"{order}HH{word}{struct.calcsize(word)}s")
    file.seek(at)
    (count,) = struct.unpack(order + counter, file.read(struct.calcsize(counter)))
    directory: Directory = {}
    room = _MOST_BYTES
    for code, kind, length, field in layout.iter_unpack(file.read(count % 2**16 * layout.size)):
        if code not in codes:
            continue
        (place,) = struct.unpack_from(order + ("I" if kind == _LONG else word), field)
        if code in _INNER.get(pointer, ()):
            directory[code] = read_directory(file, place, range(2**16), code)
        elif width := _WIDTHS.get(kind):
            size = length * width * (2 if kind in _RATIONALS else 1)
            if (room := room - size) < 0:
                raise struct.error("the tags are too long")
            if size > len(field):
                file.seek(*struct.unpack(order + word, field))
                field = file.read(size)
            if len(field) >= size:
                values = np.frombuffer(field[:size], f"{order}u{width}")
                directory[code] = Entry(kind, length, values.astype(f"<u{width}").tobytes())
    return directory


def to_block(directory: Directory) -> bytes:
    """Return EXIF as other formats store it."""
    return EXIF_START + _HEADER + _pack(directory, len(_HEADER), "I")


def from_block(exif: bytes) -> Directory:
    """Return all the tags of EXIF as other formats store it."""
    data = exif.removeprefix(EXIF_START)
    if not data:
        return {}
    first = int.from_bytes(data[4:8], "little" if data.startswith(b"II") else "big")
    return read_directory(io.BytesIO(data), first, range(2**16))


def attach(file: BinaryIO, entry_at: int, code: int, directory: Directory, is_big: bool) -> None:
    """Add a directory at a file's end, and make one of a page's entries point to it."""
    word = "Q" if is_big else "I"
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    place = file.tell()
    file.write(_pack(directory, place, word))
    file.seek(entry_at)
    file.write(_pack_pointer(code, place, word))


def _pack_pointer(code: int, place: int, word: str) -> bytes:
    return struct.pack(f"<HH2{word}", code, _LONG8 if word == "Q" else _LONG, 1, place)


def _pack(directory: Directory, at: int, word: str) -> bytes:
    """Return a directory that is to lie at some place, followed by its values."""
    width = struct.calcsize(word)
    head, tail = struct.pack("<Q" if word == "Q" else "<H", len(directory)), b""
    end = at + len(head) + len(directory) * (4 + 2 * width) + width
    for code, entry in sorted(directory.items()):
        place = end + len(tail)
        if isinstance(entry, dict):
            head += _pack_pointer(code, place, word)
            tail += _pack(entry, place, word)
        elif len(entry.data) > width:
            head += struct.pack(f"<HH2{word}", code, entry.kind, entry.length, place)
            tail += entry.data + bytes(len(entry.data) % 2)
        else:
            head += struct.pack(f"<HH{word}{width}s", code, *entry)
    return head + bytes(width) + tail
