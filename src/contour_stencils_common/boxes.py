"""The boxes of which MP4, AVIF, JPEG 2000 and JPEG XL files are made (ISO/IEC 14496-12)."""

import io
from collections.abc import Iterator, Mapping
from typing import BinaryIO

from .chunks import EndsEarlyError

HEADER_BYTES = 8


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
