"""Say how long an animation's last frame stays. FFmpeg guesses that for APNG and WebP."""

import struct
import zlib
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from contour_stencils_common.chunks import png_chunks, riff_chunks

_APNG_DELAY, _WEBP_DELAY = 20, 12  # Their places in a frame's control chunk.
_LONGEST, _NO_BLENDING = 2**16 - 1, b"\2"


def end_apng(path: Path, last: Fraction) -> None:
    """Give the last frame of a finished file its length in seconds."""
    delay = min(last, Fraction(_LONGEST)).limit_denominator(_LONGEST // (int(last) + 1) or 1)
    with path.open("r+b") as file:
        for start in _starts(file, png_chunks, b"fcTL")[-1:]:
            file.seek(start)
            data = file.read(_APNG_DELAY) + struct.pack(">HH", *delay.as_integer_ratio())
            data += file.read(6)[4:]
            file.seek(start)
            file.write(data + zlib.crc32(b"fcTL" + data).to_bytes(4, "big"))


def end_webp(path: Path, total: Fraction, are_frames_whole: bool) -> None:
    """Make a finished file last so many seconds. Its encoder may have merged the last frames.

    FFmpeg lays each whole frame over the one before, which would show through any transparency.
    """
    with path.open("r+b") as file:
        starts, left = _starts(file, riff_chunks, b"ANMF"), round(1000 * total)
        for start in starts:
            file.seek(start + _WEBP_DELAY)
            delay = int.from_bytes(file.read(3), "little")
            delay = min(max(left, 1), 2**24 - 1) if start == starts[-1] else delay
            left -= delay
            file.seek(start + _WEBP_DELAY)
            file.write(delay.to_bytes(3, "little") + (_NO_BLENDING if are_frames_whole else b""))


def _starts(
    file: BinaryIO, chunks: Callable[[BinaryIO], Iterator[tuple[bytes, int]]], wanted: bytes
) -> list[int]:
    """Return where the data of each chunk of some kind begin."""
    return [file.tell() for kind, _ in chunks(file) if kind == wanted]
