"""WebP, still or animated."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from contour_stencils_common.compression import Compression

from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat

_HEADER_BYTES, _FRAME_HEADER_BYTES = 12, 16


class WebP(PillowFormat):
    """It is written without loss, unless the source had some or a quality is given."""

    name = "WebP"
    extensions = (".webp",)
    longest_side = 16383
    has_alpha = has_animation = has_profile = has_quality = has_dpi_in_exif = True
    has_grey_profile = False
    notes = ("exif", "xmp")

    def recognises(self, start: bytes) -> bool:
        return start.startswith(b"RIFF") and start[8:12] == b"WEBP"

    def compression(self, file: BinaryIO, pixels: int) -> Compression | None:
        data = file.read()
        return self.lossy(data, pixels) if b"VP8 " in _chunk_kinds(data[_HEADER_BYTES:]) else None

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        is_lossy = writing.quality or picture.compression
        return super().options(picture, writing) | {"lossless": not is_lossy}


def _chunk_kinds(data: bytes, is_in_frame: bool = False) -> Iterator[bytes]:
    """Yield the kinds of RIFF chunks, and of those within an animation's frames."""
    at = 0
    while at + 8 <= len(data):
        kind, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        if kind == b"ANMF" and not is_in_frame:
            yield from _chunk_kinds(data[at + 8 + _FRAME_HEADER_BYTES : at + 8 + size], True)
        yield kind
        at += 8 + size + size % 2
