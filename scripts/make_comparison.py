"""Make the docs' sheets of enlarged crops, from a public-domain NASA portrait and typeset text.

No table was trained on either. It needs the ``ffmpeg`` program.
"""

import collections
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont, ImageOps

import contour_stencils as cs
from contour_stencils_video import VideoStack, upscale_video

FACTOR, GAP, CAPTION = 4, 6, 26
FRAME, BOXES = 7, ((330, 130, 590, 350), (330, 130, 590, 350))
PANNING = "crop=496:496:n:n/2"
#: For each clip, the strength of FFmpeg's noise, and the encoder.
SOURCES = {"blocky.flv": (0, "-q:v 10"), "noisy.mpg": (12, "-c:v mpeg2video -q:v 2")}
DOCS = Path(__file__).parents[1] / "docs"
EXAMPLE, PLAIN_BOX = DOCS.parent / "examples" / "astronaut.mp4", (175, 85, 345, 215)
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


def spoiled_clips(folder: Path) -> list[Path]:
    """Pan over the portrait, halve it, and store it as an old download and as a noisy disc."""
    clips = []
    for name, (noise, encoding) in SOURCES.items():
        reduction = f"scale=256:256,format=yuv420p,noise=alls={noise}:allf=t"
        inputs = ["-loop", "1", "-i", folder / "portrait.png", "-frames:v", str(FRAME + 4)]
        command = ["ffmpeg", "-v", "error", *inputs, "-vf", f"{PANNING},{reduction}"]
        subprocess.run([*command, *encoding.split(), folder / name], check=True)
        clips.append(folder / name)
    return clips


def old_video_panels() -> dict[str, list[Image.Image]]:
    """Enlarge a frame of each of those clips, as the command would."""
    with tempfile.TemporaryDirectory() as name:
        Image.fromarray(skimage.data.astronaut()).save(Path(name, "portrait.png"))
        clips, larger = spoiled_clips(Path(name)), Path(name, "larger.mkv")
        panels: dict[str, list[Image.Image]] = collections.defaultdict(list)
        for clip, box in zip(clips, BOXES, strict=True):
            small = Image.fromarray(VideoStack(clip)[FRAME])
            panels["Lanczos"].append(enlarged(small, "Lanczos", box))
            for method in ("geometric", "network", "auto"):
                upscale_video(clip, larger, FACTOR, method=method, lossless=True, overwrite=True)
                panels[method].append(Image.fromarray(VideoStack(larger)[FRAME]).crop(box))
    return panels


def plain_panels() -> dict[str, list[Image.Image]]:
    """Show a part of the example clip as the command makes it with no option, magnified."""
    small = Image.fromarray(VideoStack(EXAMPLE)[FRAME])
    size = 2 * small.width, 2 * small.height
    frames = {name: small.resize(size, filter) for name, filter in PILLOW.items()}
    with tempfile.TemporaryDirectory() as folder:
        upscale_video(EXAMPLE, output := Path(folder, "out.mp4"))
        frames["upscale-video in.mp4 out.mp4"] = Image.fromarray(VideoStack(output)[FRAME])
    crops = {name: frame.crop(PLAIN_BOX) for name, frame in frames.items()}
    return {name: [ImageOps.scale(crop, 2, PILLOW["Input"])] for name, crop in crops.items()}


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
    """Make the sheets of the plain command, of old video, and of every method."""
    portrait, text = Image.fromarray(skimage.data.astronaut()), page()
    save_sheet(plain_panels(), 3, "comparison.png")
    save_sheet(old_video_panels(), 4, "old-video.png")
    crops = ((portrait, (940, 1010, 1180, 1190)), (text, (350, 330, 590, 412)))
    panels = {
        name: [enlarged(image, name, box) for image, box in crops]
        for name in [*PILLOW, *cs.METHODS]
    }
    save_sheet(panels, 4, "methods.png")


if __name__ == "__main__":
    main()
