"""Make the manual's small pictures, from a public-domain portrait, sprites and drawn shapes."""

import os
import tempfile
from pathlib import Path

import av
import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont

import contour_stencils as cs
from contour_stencils.internal import deinterlacing
from contour_stencils_video import upscale_video
from contour_stencils_video._ffmpeg.filters import Chain, filter_frame

PROJECT = Path(__file__).parents[1]
GAP, CAPTION = 6, 26
#: The background, and a colour for each label that colour-blind readers can tell apart.
LABEL_COLOURS = np.array(
    [(25, 25, 25), (230, 159, 0), (86, 180, 233), (0, 158, 115), (240, 228, 66), (204, 121, 167)],
    np.uint8,
)


def blocks(image: np.ndarray, factor: int) -> Image.Image:
    """Show each pixel as a square."""
    return Image.fromarray(image.repeat(factor, axis=0).repeat(factor, axis=1))


def save_row(panels: dict[str, Image.Image], name: str) -> None:
    """Lay out panels of one size from left to right, each under its caption."""
    width, height = next(iter(panels.values())).size
    sheet = Image.new("RGB", (len(panels) * (width + GAP) - GAP, CAPTION + height), "white")
    for number, (caption, panel) in enumerate(panels.items()):
        left = number * (width + GAP)
        ImageDraw.Draw(sheet).text((left + 2, 3), caption, "black", ImageFont.load_default(16))
        sheet.paste(panel, (left, CAPTION))
    sheet.save(PROJECT / "docs" / name, optimize=True)


def labels() -> None:
    """Enlarge touching objects, a speck and a thin line, as squares and as labels."""
    y, x = np.indices((30, 40))
    ids = np.zeros(y.shape, np.uint8)
    ids[np.hypot(y - 11, x - 11) < 8.3] = 1
    ids[np.hypot((y - 17) + (x - 21) / 3, (x - 21) / 1.4) < 6] = 2
    ids[np.hypot(y - 6, x - 31) < 3.7] = 3
    ids[(y == 27 - (x - 24) // 3) & (x > 20) & (x < 38)] = 4
    ids[25, 6] = 5
    smooth = Image.fromarray(LABEL_COLOURS[cs.upscale(ids, 8, labels=True)])
    panels = {"Nearest neighbour": blocks(LABEL_COLOURS[ids], 8), "labels=True": smooth}
    save_row(panels, "labels.png")


def glyphs(folder: Path) -> None:
    """Draw the stencils of a disc and a square."""
    y, x = (np.indices((8 * 18, 8 * 30)) + 0.5) / 8
    shapes = (np.hypot(y - 9, x - 8.5) < 6) | ((abs(y - 9) < 5) & (abs(x - 22) < 5))
    cover = shapes.reshape(18, 8, 30, 8).mean(axis=(1, 3))
    image = np.rint(20 + 90 * cover).astype(np.uint8)
    drawing = cs.Glyphs(cs.estimate_contours(image), where=cs.local_contrast(image) > 0.08)
    drawing.save(folder / "glyphs.png", background=image, pixel_size=22)
    with Image.open(folder / "glyphs.png") as picture:
        picture.convert("RGB").save(PROJECT / "docs" / "glyphs.png", optimize=True)


def preview(folder: Path) -> None:
    """Save the sheet that ``--preview`` makes of the example clip."""
    sheet = folder / "preview.png"
    upscale_video(PROJECT / "examples" / "astronaut.mp4", sheet, size="1080p", preview=True)
    Image.open(sheet).save(PROJECT / "docs" / "preview.jpg", quality=88, subsampling=0)


def enhancement() -> None:
    """Enlarge a blurred, noisy crop with and without enhancement."""
    sharp = np.asarray(Image.fromarray(skimage.data.astronaut()).convert("L"))
    blurred = cs.metrics.coarsen(sharp, 2, psf_sigma=0.8)[25:115, 65:155]
    noisy = blurred + np.random.default_rng(0).normal(0, 8, blurred.shape)
    image = np.rint(noisy).clip(0, 255).astype(np.uint8)
    panels = {
        "Input": blocks(image, 3),
        "upscale": Image.fromarray(cs.upscale(image, 3)),
        "With enhance=True": Image.fromarray(cs.upscale(image, 3, enhance=True)),
    }
    save_row(panels, "enhancement.png")


def pixel_art() -> None:
    """Enlarge some CC0 sprites from the data folder, beside FFmpeg's filters for pixel art."""
    folder = Path(os.environ["CONTOUR_STENCILS_DATA"], "pixel-art")
    ninjas = np.array(Image.open(folder / "ninja_character_sheet.png").convert("RGBA"))
    knights = np.array(Image.open(folder / "medieval_characters.png").convert("RGBA"))
    sheet = np.vstack([ninjas[:16, :48], knights[:, :48], knights[:, 48:96], knights[:, 96:144]])
    ground = Image.new("RGBA", sheet.shape[1::-1], (150, 180, 200))
    sprites = np.array(Image.alpha_composite(ground, Image.fromarray(sheet)).convert("RGB"))
    panels = {"Nearest neighbour": blocks(sprites, 4)}
    for name, filters in {"epx, twice": ["epx=2"] * 2, "hqx": ["hqx=4"], "xbr": ["xbr=4"]}.items():
        frame = filter_frame(av.VideoFrame.from_ndarray(sprites, "rgb24"), *filters)
        panels[name] = frame.to_image()
    panels["pixel_art=True"] = Image.fromarray(cs.upscale(sprites, 4, pixel_art=True))
    save_row(panels, "pixel-art.png")


def film_street(time: int, fineness: int = 8) -> np.ndarray:
    """Draw one picture of a slow pan over windows and wires, under a caption that crawls."""
    canvas = Image.new("L", (120 * fineness, 110 * fineness), 205)
    draw = ImageDraw.Draw(canvas)

    def place(*points: tuple[float, float]) -> list[float]:
        return ((np.array(points) - time * np.array([1.3, 0.2])) * fineness).ravel().tolist()

    draw.polygon(place((-9, 32), (135, 44), (135, 120), (-9, 120)), 150)
    for row, column in np.ndindex(8, 14):
        x, y = 10 * column - 4, 36 + 6.4 * row + column * (0.8 - 0.1 * row)
        draw.polygon(place((x, y), (x + 7, y + 0.4), (x + 7, y + 3.4), (x, y + 3)), 45)
    for left, right in (4, 30), (26, -4), (14, 36):
        draw.line(place((-9, left), (135, right)), 40, round(1.4 * fineness))
    draw.rectangle((0, 90 * fineness, *canvas.size), 30)
    font = ImageFont.load_default(14 * fineness)
    draw.text(((10 - 3 * time) * fineness, 91 * fineness), "The news at seven", 235, font)
    return np.asarray(canvas.resize((120, 110), Image.Resampling.LANCZOS))


def fields() -> None:
    """Make a picture of one field with bwdif and with the network."""
    pictures = np.array([film_street(time) for time in range(6)])
    woven = pictures[::2].copy()
    woven[:, 1::2] = pictures[1::2, 1::2]
    frames = [av.VideoFrame.from_ndarray(each, "gray") for each in woven]
    chain, rivals = Chain(frames[0], "bwdif=mode=send_frame:parity=tff"), []
    for number, frame in enumerate(frames):
        frame.pts = number
        rivals += chain.feed(frame)
    ours = np.empty_like(woven[1])
    deinterlacing.fill_field(*woven, 0, False, 255, ours)
    panels = {
        "Both fields": woven[1],
        "FFmpeg's bwdif": rivals[1].to_ndarray(),
        "upscale-video": ours,
        "The original": pictures[2],
    }
    save_row({caption: blocks(each, 2) for caption, each in panels.items()}, "fields.png")


def main() -> None:
    """Make all the pictures."""
    fields()
    labels()
    enhancement()
    pixel_art()
    with tempfile.TemporaryDirectory() as folder:
        glyphs(Path(folder))
        preview(Path(folder))


if __name__ == "__main__":
    main()
