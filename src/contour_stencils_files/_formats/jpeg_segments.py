"""The segments of a JPEG file, and the further pictures that follow it (CIPA DC-007)."""

import hashlib
import re
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._pictures import xmp

APP0, APP1, APP2, APP11, APP13, APP15, COMMENT = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEF, 0xFE
LONGEST = 2**16 - 3
XMP, EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
INDEX = b"MPF\0"

_END, _ENTRIES, _PRIMARY = 0xD9, 0xB002, 0x030000
# Within compressed data, 0xFF comes only before a zero or a restart.
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd8\xff]")
_NAMED_EXTENSION = re.compile(rb"""HasExtendedXMP(?:\s*=\s*["']|>)\s*(\w{32})""")
_EXTENSION_NOTE = b'xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%b">'
_NOTE_ROOM = 256


class Segment(NamedTuple):
    """A marker's second byte, and what follows its length."""

    marker: int
    body: bytes
    start: int = 0  # of the body, in the file that it was read from

    def __bytes__(self) -> bytes:
        return bytes([0xFF, self.marker]) + (len(self.body) + 2).to_bytes(2) + self.body


def segments_of(data: bytes) -> tuple[list[Segment], int]:
    """Return the first picture's segments, and where it ends."""
    found: list[Segment] = []
    at = 2
    while marker := _MARKER.search(data, at):
        at = marker.end()
        if data[at - 1] == _END:
            return found, at
        end = at + max(int.from_bytes(data[at : at + 2]), 2)
        found.append(Segment(data[at - 1], data[at + 2 : end], at + 2))
        at = end
    return found, len(data)


def list_attached(segments: Iterable[Segment]) -> Iterator[tuple[slice, bool]]:
    """Yield each further picture's place and whether it is a preview, while the index is sound."""
    for index in (each for each in segments if each.body.startswith(INDEX)):
        tags, origin = index.body[len(INDEX) :], index.start + len(INDEX)
        order = "<" if tags.startswith(b"II") else ">"
        try:
            (first,) = struct.unpack_from(f"{order}I", tags, 4)
            (count,) = struct.unpack_from(f"{order}H", tags, first)
            entries = struct.iter_unpack(f"{order}HHII", tags[first + 2 : first + 2 + 12 * count])
            listed = b"".join(tags[at : at + n] for tag, _, n, at in entries if tag == _ENTRIES)
            for kind, size, offset, _ in struct.iter_unpack(f"{order}4I", listed[16:]):
                is_preview = (kind >> 16) & 0xFF == 1
                yield slice(origin + offset, origin + offset + size), is_preview
        except struct.error:
            continue


def with_segments(picture: bytes, segments: Iterable[Segment]) -> bytes:
    """Add segments to a file, after its JFIF and EXIF segments, which must come first."""
    at = _after_headers(picture)
    return b"".join([picture[:at], *map(bytes, segments), memoryview(picture)[at:]])


def with_headers(picture: bytes, segments: Iterable[Segment]) -> bytes:
    """Replace all the application segments at the start of a file."""
    rest = memoryview(picture)[_after_headers(picture, until=APP15) :]
    return b"".join([picture[:2], *map(bytes, segments), rest])


def with_attached(picture: bytes, second: bytes) -> bytes:
    """Append a second picture, and give the first an index to it."""
    at = _after_headers(picture, until=APP15)

    def index(length: int) -> bytes:
        tags = struct.pack(">4sIHHHI4s", b"MM\0*", 8, 3, 0xB000, 7, 4, b"0100")
        tags += struct.pack(">HHIIHHIII", 0xB001, 4, 1, 2, _ENTRIES, 7, 32, 50, 0)
        offset = max(length - at - 4 - len(INDEX), 0)
        tags += struct.pack(">8I", _PRIMARY, length, 0, 0, 0, len(second), offset, 0)
        return bytes(Segment(APP2, INDEX + tags))

    own = index(len(picture) + len(index(0)))
    return b"".join([picture[:at], own, memoryview(picture)[at:], second])


def _after_headers(picture: bytes, until: int = APP1) -> int:
    at = 2
    while APP0 <= picture[at + 1] <= until:
        at += 2 + int.from_bytes(picture[at + 2 : at + 4])
    return at


def xmp_extension(segments: Iterable[Segment], packet: bytes) -> bytes:
    """Return the part of the XMP that did not fit into one segment.

    Only the pieces that the main packet names count. An editor may have left older ones behind.
    """
    if not (named := _NAMED_EXTENSION.search(packet)):
        return b""
    head = EXTENDED_XMP + named[1]
    pieces = sorted(each.body[len(head) + 4 :] for each in segments if each.body.startswith(head))
    # Each piece begins with four bytes for its offset.
    return b"".join(piece[4:] for piece in pieces)


def xmp_segments(packet: bytes) -> list[Segment] | None:
    """Store a packet of any length (XMP Specification, part 3); None if it cannot be cut."""
    if len(XMP + packet) <= LONGEST:
        return [Segment(APP1, XMP + packet)] if packet else []
    if not (parts := xmp.split(packet, LONGEST - len(XMP) - _NOTE_ROOM)):
        return None
    main, extension = parts
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
    head = EXTENDED_XMP + digest + len(extension).to_bytes(4)
    step = LONGEST - len(head) - 4
    return [
        Segment(APP1, XMP + xmp.with_description(main, _EXTENSION_NOTE % digest)),
        *(
            Segment(APP1, head + at.to_bytes(4) + extension[at : at + step])
            for at in range(0, len(extension), step)
        ),
    ]
