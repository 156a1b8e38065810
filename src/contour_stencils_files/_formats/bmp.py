"""Windows bitmaps."""

from typing import Any

from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat


class Bmp(PillowFormat):
    """Without a density, Pillow would write one of its own."""

    name = "BMP"
    extensions, signatures = (".bmp",), (b"BM",)
    longest_side, highest_dpi = 32767, 2**31 * 0.0254
    has_one_bit = has_palette = True

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        return {"dpi": picture.scaled_dpi or (0, 0)}
