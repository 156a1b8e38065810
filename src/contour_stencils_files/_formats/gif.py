"""GIF, still or animated."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from contour_stencils_common import stock
from contour_stencils_common.chunks import GIF_IMAGE, EndsEarlyError, gif_blocks
from contour_stencils_common.gif import GifEncoder
from contour_stencils_common.jobs import Warn
from contour_stencils_common.sequences import gif_plays

from .._pictures.picture import Part, Picture
from .interface import Format, Writing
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

    def prepare(self, pictures: Sequence[Picture], source: Format, warn: Warn) -> list[Picture]:
        """Name what the source loses. The shades that enlarging adds are no loss of the user's."""
        (picture,) = super().prepare(pictures, source, warn)
        first, alpha = picture.planes[0][..., :3], picture.values[..., -1]
        if picture.has_alpha and ((alpha > 0) & (alpha < picture.white)).any():
            warn("GIF holds no partial transparency")
        if picture.model != "grey" and (
            first.dtype != np.uint8 or not Image.fromarray(first).getcolors(self.most_colours)
        ):
            warn(f"GIF holds only {self.most_colours} colours")
        return [picture]

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        picture = pictures[0]
        if picture.count == 1 or picture.model != "rgb":  # Indices and greys are stored exactly.
            super().write(pictures, file, writing)
            return
        encoder = GifEncoder(picture.size, self.options(picture, writing).get("loop"))
        for done, plane in enumerate(picture.planes):
            writing.progress(done, picture.count)
            rgba = np.asarray(Image.fromarray(plane).convert("RGBA"))
            file.write(encoder.encode(rgba, picture.durations[done]))
        file.write(encoder.encode(None) + b";")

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
