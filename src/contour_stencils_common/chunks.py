"""Walk the parts of a file.

PNG, WebP and GIF files are made of chunks. MP4, AVIF, JPEG 2000 and JPEG XL files are made of boxes
(ISO/IEC 14496-12).

Each function yields a chunk's kind and the length of its content, with the file at that content.
It leaves the file after the picture's end, and raises `EndsEarlyError` if there is no such end.
"""

import io
import struct
from collections.abc import Iterator, Mapping
from typing import BinaryIO

HEADER_BYTES = 8

_PNG_SIGNATURE, _RIFF_HEADER, _GIF_HEADER = 8, 12, 13
GIF_IMAGE, _GIF_EXTENSION, _GIF_END = b",", b"!", b";"


def headers(file: BinaryIO, end: int, is_strict: bool = False) -> Iterator[tuple[bytes, int]]:
    """Yield each box's kind and the length of its content, with the file at that content.

    A box that does not fit before `end` ends the list, or is an error if it `is_strict`.
    """
    while (start := file.tell()) + HEADER_BYTES <= end:
        size, kind = int.from_bytes(file.read(4)), file.read(4)
        size = int.from_bytes(file.read(8)) if size == 1 else size or end - start
        if not file.tell() <= start + size <= end:
            if is_strict:
                raise EndsEarlyError
            return
        yield kind, start + size - file.tell()
        file.seek(start + size)


def boxes(data: bytes, is_strict: bool = True) -> Iterator[tuple[bytes, bytes]]:
    """Yield each box's kind and its content."""
    file = io.BytesIO(data)
    for kind, size in headers(file, len(data), is_strict):
        yield kind, file.read(size)


def boxes_and_rest(data: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    """Return a file's boxes, and any bytes after them that are none."""
    file, found, end = io.BytesIO(data), [], 0
    for kind, size in headers(file, len(data)):
        found.append((kind, file.read(size)))
        end = file.tell()
    return found, data[end:]


def leaves(data: bytes, branches: Mapping[bytes, int]) -> Iterator[tuple[bytes, bytes]]:
    """Yield the boxes at any depth. `branches` has the bytes before each kind's children."""
    for kind, content in boxes(data, is_strict=False):
        if kind in branches:
            # No branch holds its own kind, so a file cannot nest them without end.
            inner = {each: skipped for each, skipped in branches.items() if each != kind}
            yield from leaves(content[branches[kind] :], inner)
        else:
            yield kind, content


def box(kind: bytes, content: bytes) -> bytes:
    """Make a box."""
    return (len(content) + HEADER_BYTES).to_bytes(4) + kind + content


class EndsEarlyError(ValueError):
    """A file stops before its end."""

    def __init__(self) -> None:
        super().__init__("it ends early")


def png_chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Walk a PNG file."""
    file.seek(_PNG_SIGNATURE)
    kind = b""
    while kind != b"IEND":
        size, kind = struct.unpack(">I4s", _exactly(file, 8))
        start = file.tell()
        yield kind, size
        file.seek(start + size)
        _exactly(file, 4)  # Skip the chunk's checksum.


def riff_chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Walk a WebP file."""
    file.seek(0)
    end = 8 + int.from_bytes(_exactly(file, _RIFF_HEADER)[4:8], "little")
    if file.seek(0, io.SEEK_END) < end:
        raise EndsEarlyError
    file.seek(_RIFF_HEADER)
    while file.tell() + 8 <= end:
        kind, size = struct.unpack("<4sI", file.read(8))
        start = file.tell()
        yield kind, size
        file.seek(start + size + size % 2)
    file.seek(end)


def gif_blocks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Walk a GIF file. An extension's kind is its label, and its content is its first piece."""
    file.seek(0)
    _skip_palette(file, _exactly(file, _GIF_HEADER)[10])
    while (kind := _exactly(file, 1)) != _GIF_END:
        if kind == GIF_IMAGE:
            _skip_palette(file, _exactly(file, 9)[-1])
            _exactly(file, 1)
        elif kind == _GIF_EXTENSION:
            kind = _exactly(file, 1)
        else:  # Decoders pass over a stray byte.
            continue
        size, start = _exactly(file, 1)[0], file.tell()
        yield kind, size
        file.seek(start)
        while size:
            size = _exactly(file, size + 1)[-1]


def _skip_palette(file: BinaryIO, flags: int) -> None:
    if flags & 0x80:
        file.seek(6 << (flags & 7), io.SEEK_CUR)


def _exactly(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise EndsEarlyError
    return data
