"""GIF, still or animated."""

from typing import Any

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
        return 1 if loops is None else loops and loops + 1

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        if picture.count == 1:
            return {}
        loop = {"loop": max(picture.plays - 1, 0)} if picture.plays != 1 else {}
        # Without this disposal, each frame would show through the next.
        return loop | ({"disposal": 2} if picture.has_alpha else {})
