"""WebP, still or animated."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import Image

from contour_stencils_common import stock
from contour_stencils_common.choosing import Compression
from contour_stencils_common.chunks import riff_chunks

from .._pictures.picture import Part, Picture
from .interface import Writing
from .pillow_base import PillowFormat

_FRAME_HEADER_BYTES = 16
_KNOWN = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")


class WebP(PillowFormat):
    """WebP is written without loss, unless the source was lossy or a quality is given."""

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
        return self.lossy(data, pixels) if _is_lossy(io.BytesIO(data)) else None

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        file = io.BytesIO(data)
        names = [
            stock.unknown("chunk", kind) for kind, _ in riff_chunks(file) if kind not in _KNOWN
        ]
        parts = tuple(map(Part, [*names, *stock.of_trailer(file.read())]))
        return replace(super().describe(picture, image, data), parts=parts)

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        is_lossy = writing.quality or picture.compression
        return super().options(picture, writing) | {"lossless": not is_lossy}


def _is_lossy(file: BinaryIO) -> bool:
    for kind, size in riff_chunks(file):
        # A frame has any alpha first, which only a lossy picture stores apart.
        is_frame = kind == b"ANMF"
        if (file.read(size)[_FRAME_HEADER_BYTES:][:4] if is_frame else kind) in (b"VP8 ", b"ALPH"):
            return True
    return False
