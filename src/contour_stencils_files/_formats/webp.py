"""WebP, still or animated."""

from dataclasses import replace
from typing import Any

from PIL import Image

from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat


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

    def described(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        picture = super().described(picture, image, data)
        return picture if b"VP8L" in data else replace(picture, is_lossy=True, table="jpeg")

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        is_lossy = writing.quality or picture.is_lossy
        return super().options(picture, writing) | {"lossless": not is_lossy}
