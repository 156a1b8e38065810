"""WebP, still or animated."""

import io
from dataclasses import replace
from typing import Any

from PIL import Image

from contour_stencils_common import stock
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

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        file, names, is_lossy = io.BytesIO(data), [], False
        for kind, size in riff_chunks(file):
            if kind not in _KNOWN:
                names.append(stock.unknown("chunk", kind))
            # A frame has any alpha first, which only a lossy picture stores apart.
            coding = file.read(size)[_FRAME_HEADER_BYTES:][:4] if kind == b"ANMF" else kind
            is_lossy |= coding in (b"VP8 ", b"ALPH")
        if is_lossy:
            picture = replace(picture, compression=self.compression_by_size(picture, data))
        parts = tuple(map(Part, [*names, *stock.of_trailer(file.read())]))
        return replace(super().describe(picture, image, data), parts=parts)

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        is_lossy = writing.quality or picture.compression
        return super().options(picture, writing) | {"lossless": not is_lossy}
