"""Windows bitmaps."""

from dataclasses import replace
from typing import Any

from PIL import Image

from contour_stencils_common import stock

from .._pictures.picture import Part, Picture
from .interface import Writing
from .pillow_base import PillowFormat

_COLOUR_SPACE = slice(70, 74)  # Only the longest header, of 124 bytes, can name a profile there.


class Bmp(PillowFormat):
    """Without a density, Pillow would write one of its own."""

    name = "BMP"
    extensions, signatures = (".bmp",), (b"BM",)
    longest_side, highest_dpi = 32767, 2**31 * 0.0254
    has_one_bit = has_palette = True

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        length = int.from_bytes(data[2:6], "little")
        names = (
            stock.of_trailer(data[length:])
            if length > int.from_bytes(data[10:14], "little")
            else []
        )
        if data[14] == 124 and data[_COLOUR_SPACE] in (b"DEBM", b"KNIL"):
            names.append("colour profile")
        return replace(super().describe(picture, image, data), parts=tuple(map(Part, names)))

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        return {"dpi": picture.scaled_dpi or (0, 0)}
