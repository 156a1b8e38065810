"""GIF, APNG and WebP, which are pictures to Pillow and video to FFmpeg."""

import contextlib
from pathlib import Path

from contour_stencils_common.sequences import gif_plays

EXTENSIONS = (".gif", ".apng", ".webp")


def plays_of(path: Path) -> int | None:
    """Return how often an animation plays, with 0 for ever; None if the file is no animation."""
    from PIL import Image

    errors = (OSError, ValueError, EOFError, SyntaxError, Image.DecompressionBombError)
    with contextlib.suppress(*errors), Image.open(path, formats=["GIF", "PNG", "WEBP"]) as image:
        if getattr(image, "is_animated", False):
            loops = image.info.get("loop")
            return gif_plays(loops) if image.format == "GIF" else loops or 0
    return None
