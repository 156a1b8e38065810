"""Say how long an animation's last frame stays. FFmpeg guesses that for APNG and WebP."""

import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

_APNG_DELAY, _WEBP_DELAY = 20, 12  # Their places in a frame's control chunk.
_LONGEST = 2**16 - 1


def end_apng(path: Path, last: Fraction) -> None:
    """Give the last frame of a finished file its length in seconds."""
    delay = min(last, Fraction(_LONGEST)).limit_denominator(_LONGEST // (int(last) + 1) or 1)
    with path.open("r+b") as file:
        for start in list(_chunks(file, b"fcTL", is_riff=False))[-1:]:
            file.seek(start)
            data = file.read(_APNG_DELAY) + struct.pack(">HH", *delay.as_integer_ratio())
            data += file.read(6)[4:]
            file.seek(start)
            file.write(data + zlib.crc32(b"fcTL" + data).to_bytes(4, "big"))


def end_webp(path: Path, total: Fraction) -> None:
    """Make a finished file last so many seconds. Its encoder may have merged the last frames."""
    with path.open("r+b") as file:
        starts, left = list(_chunks(file, b"ANMF", is_riff=True)), round(1000 * total)
        for start in starts:
            file.seek(start + _WEBP_DELAY)
            if start == starts[-1]:
                file.write(min(max(left, 1), 2**24 - 1).to_bytes(3, "little"))
            else:
                left -= int.from_bytes(file.read(3), "little")


def _chunks(file: BinaryIO, wanted: bytes, is_riff: bool) -> Iterator[int]:
    """Yield where the data of each chunk of some kind begin."""
    file.seek(12 if is_riff else 8)
    while len(header := file.read(8)) == 8:
        kind, size = (
            struct.unpack("<4sI", header) if is_riff else struct.unpack(">I4s", header)[::-1]
        )
        if kind == wanted:
            yield file.tell()
        file.seek(size + (size % 2 if is_riff else 4), 1)
