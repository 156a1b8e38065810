"""GIF, still or animated."""

from typing import Any

import numpy as np

from contour_stencils_common.sequences import gif_plays

from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat


class Gif(PillowFormat):
    """It counts the repeats after the first play, and plays once without a count."""

    name = "GIF"
    extensions, signatures = (".gif",), (b"GIF8",)
    longest_side, most_colours = 65535, 256
    has_alpha = has_palette = has_animation = True
    has_partial_alpha = False

    def plays(self, loops: int | None) -> int:
        return gif_plays(loops)

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        palette = picture.palette
        clear = [] if palette is None else np.flatnonzero(palette[:, 3:] < 128).tolist()
        own: dict[str, Any] = {"transparency": clear[0], "optimize": False} if clear else {}
        if picture.count == 1:
            return own
        loop = {"loop": max(picture.plays - 1, 0)} if picture.plays != 1 else {}
        # Without this disposal, each frame would show through the next.
        return own | loop | ({"disposal": 2} if picture.has_alpha or clear else {})
