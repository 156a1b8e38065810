"""Make the docs' sheets of enlarged crops, from a public-domain NASA portrait and typeset text.

No table was trained on either.
"""

import tempfile
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont

import contour_stencils as cs
from contour_stencils_files import upscale_image
from contour_stencils_video import VideoStack, upscale_video

FACTOR, GAP, CAPTION = 4, 6, 26
FRAME, BOXES = 85, ((640, 170, 900, 370), (210, 600, 470, 800))
DOCS = Path(__file__).parents[1] / "docs"
PILLOW = {"Input": Image.Resampling.NEAREST, "Lanczos": Image.Resampling.LANCZOS}


def enlarged(small: Image.Image, name: str, box: tuple[int, int, int, int]) -> Image.Image:
    """Return a box of the image's enlargement by a filter or a method."""
    if name in PILLOW:
        return small.resize((FACTOR * small.width, FACTOR * small.height), PILLOW[name]).crop(box)
    left, top, right, bottom = box
    upscaler = cs.Upscaler(FACTOR, name)
    return Image.fromarray(
        upscaler.region(np.asarray(small), slice(top, bottom), slice(left, right))
    )


def page() -> Image.Image:
    """Typeset some lines, and reduce them as a coarse scanner would."""
    sheet, words = Image.new("L", (1000, 800), 245), "pack my box with five dozen liquor jugs " * 5
    for line, top in enumerate(range(0, sheet.height, 41)):
        ImageDraw.Draw(sheet).text((-83 * line, top), words, 20, ImageFont.load_default(31))
    return sheet.resize((250, 200), Image.Resampling.BICUBIC)


def compressed_panels() -> dict[str, list[Image.Image]]:
    """Enlarge a frame of the example clip at CRF 28 and a JPEG file, as the commands would."""
    panels: dict[str, list[Image.Image]] = {}
    with tempfile.TemporaryDirectory() as name:
        clip, photograph, result = (Path(name, each) for each in ("a.mp4", "a.jpg", "a.png"))
        upscale_video(DOCS.parent / "examples" / "astronaut.mp4", clip, 1, method="dcci", crf=28)
        Image.fromarray(skimage.data.astronaut()).reduce(2).save(photograph, quality=50)
        for method in ("Lanczos", "geometric", "network", "network-large"):
            if method in PILLOW:
                small = (Image.fromarray(VideoStack(clip)[FRAME]), Image.open(photograph))
                panels[method] = [
                    enlarged(each, method, box) for each, box in zip(small, BOXES, strict=True)
                ]
                continue
            larger = clip.with_name(f"{method}.mkv")
            upscale_video(clip, larger, FACTOR, method=method, lossless=True)
            upscale_image(photograph, result, FACTOR, method=method, overwrite=True)
            large = (Image.fromarray(VideoStack(larger)[FRAME]), Image.open(result))
            panels[method] = [each.crop(box) for each, box in zip(large, BOXES, strict=True)]
    return panels


def save_sheet(panels: dict[str, list[Image.Image]], columns: int, name: str) -> None:
    """Lay out captioned panels, each a column of crops."""
    crops = next(iter(panels.values()))
    width, height = crops[0].width + GAP, CAPTION + sum(crop.height for crop in crops)
    sheet = Image.new("RGB", (columns * width - GAP, -(-len(panels) // columns) * height), "white")
    for number, (caption, crops) in enumerate(panels.items()):
        x, y = number % columns * width, number // columns * height + CAPTION
        ImageDraw.Draw(sheet).text((x + 2, y - 23), caption, "black", ImageFont.load_default(16))
        for crop in crops:
            sheet.paste(crop, (x, y))
            y += crop.height
    sheet.save(DOCS / name, optimize=True)


def main() -> None:
    """Make the README's sheet, and the one with every method."""
    portrait, text = Image.fromarray(skimage.data.astronaut()), page()
    save_sheet(compressed_panels(), 4, "comparison.png")
    crops = ((portrait, (940, 1010, 1180, 1190)), (text, (350, 330, 590, 412)))
    panels = {
        name: [enlarged(image, name, box) for image, box in crops]
        for name in [*PILLOW, *cs.METHODS]
    }
    save_sheet(panels, 4, "methods.png")


if __name__ == "__main__":
    main()
