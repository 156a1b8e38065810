"""Make docs/comparison.png from a public-domain NASA portrait."""

from pathlib import Path

import skimage.data
from PIL import Image, ImageDraw, ImageFont

import contour_stencils as cs

FACTOR, GAP, CAPTION = 4, 6, 26


def main() -> None:
    """Enlarge the portrait in three ways, and set a crop of each side by side."""
    small = Image.fromarray(skimage.data.astronaut())
    size = (FACTOR * small.width, FACTOR * small.height)
    panels = {
        "Input": small.resize(size, Image.Resampling.NEAREST),
        "Lanczos": small.resize(size, Image.Resampling.LANCZOS),
        "contour-stencils": Image.fromarray(cs.upscale(small, FACTOR)),
    }
    left, top, width, height = 930, 960, 300, 300
    sheet = Image.new("RGB", (len(panels) * (width + GAP) - GAP, height + CAPTION), "white")
    for number, (name, panel) in enumerate(panels.items()):
        x = number * (width + GAP)
        sheet.paste(panel.crop((left, top, left + width, top + height)), (x, CAPTION))
        ImageDraw.Draw(sheet).text((x + 2, 3), name, "black", ImageFont.load_default(16))
    sheet.save(Path(__file__).parents[1] / "docs" / "comparison.png", optimize=True)


if __name__ == "__main__":
    main()
