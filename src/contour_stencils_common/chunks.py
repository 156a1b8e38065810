"""The chunks of which PNG, WebP and GIF files are made.

Each function yields a chunk's kind and the length of its content, with the file at that content.
It leaves the file after the picture's end, and raises `EndsEarlyError` if there is no such end.
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

_PNG_SIGNATURE, _RIFF_HEADER, _GIF_HEADER = 8, 12, 13
GIF_IMAGE, _GIF_EXTENSION, _GIF_END = b",", b"!", b";"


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
        _exactly(file, 4)  # Its checksum.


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
