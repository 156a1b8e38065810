"""GIF, still or animated."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from contour_stencils_common import stock
from contour_stencils_common.chunks import GIF_IMAGE, EndsEarlyError, gif_blocks
from contour_stencils_common.sequences import gif_plays

from .._pictures.picture import Part, Picture
from .interface import Writing
from .pillow_base import PillowFormat, comment_parts

_TIMING, _COMMENT = b"\xf9", b"\xfe"
_LOOPS_OR_HARMLESS = (b"NETSCAPE2.0", b"ANIMEXTS1.0", b"ImageMagick")
_NAMES = {b"XMP DataXMP": stock.XMP_NOTES, b"ICCRGBG1012": "colour profile"}


class Gif(PillowFormat):
    """GIF counts the repeats after the first play, and plays once if there is no count."""

    name = "GIF"
    extensions, signatures = (".gif",), (b"GIF8",)
    longest_side, most_colours = 65535, 256
    has_alpha = has_palette = has_animation = True
    has_partial_alpha = False

    def plays(self, loops: int | None) -> int:
        return gif_plays(loops)

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        return replace(super().describe(picture, image, data), parts=tuple(_parts(data)))

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        palette = picture.palette
        clear = [] if palette is None else np.flatnonzero(palette[:, 3:] < 128).tolist()
        own: dict[str, Any] = {"transparency": clear[0], "optimize": False} if clear else {}
        if picture.count == 1:
            return own
        loop = {"loop": max(picture.plays - 1, 0)} if picture.plays != 1 else {}
        # Without this disposal, each frame would show through the next.
        return own | loop | ({"disposal": 2} if picture.has_alpha or clear else {})


def _parts(data: bytes) -> Iterator[Part]:
    file = io.BytesIO(data)
    try:
        for kind, size in gif_blocks(file):
            start = file.read(size)
            if kind == _COMMENT:
                yield from comment_parts(start, "")
            elif kind not in (GIF_IMAGE, _TIMING) and start not in _LOOPS_OR_HARMLESS:
                yield Part(_NAMES.get(start) or stock.unknown("extension", start))
    except EndsEarlyError:
        # The file ends between two frames. Pillow has already refused one that ends within a frame.
        yield Part("end, which the file lacks, and any frames that were there")
    yield from map(Part, stock.of_trailer(file.read()))
