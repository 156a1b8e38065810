"""The sharp pictures that the shipped tables learn from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy import ndimage

Array = NDArray[Any]
Random = np.random.Generator

#: scikit-image's pictures that are CC0 or have no copyright.
PUBLIC = ("brick", "camera", "chelsea", "coffee", "coins", "grass", "gravel")
VARIANTS, SCENES, LONGEST = 10, 150, 576
LANCZOS = Image.Resampling.LANCZOS


def variant(image: Image.Image, random: Random) -> Array:
    """Return a piece in another mix of its colours, at another angle, size and contrast."""
    width, height = (min(length, LONGEST) for length in image.size)
    left, top = (
        random.integers(spare + 1) for spare in (image.width - width, image.height - height)
    )
    rgb = np.asarray(image.crop((left, top, left + width, top + height)))
    grey = Image.fromarray((rgb @ random.dirichlet([1, 2, 0.5])).astype(np.float32))
    if random.random() < 0.6:
        degrees = random.uniform(0, 90) if random.random() < 0.5 else random.uniform(-12, 12)
        grey = grey.resize((2 * width, 2 * height), LANCZOS).rotate(
            degrees, Image.Resampling.BICUBIC
        )
        turn = np.radians(degrees)
        half = min(width, height) / (abs(np.cos(turn)) + abs(np.sin(turn))) - 4
        grey = grey.crop((width - half, height - half, width + half, height + half))
        width = height = half
    zoom = random.uniform(0.55, 1.1) * random.uniform(0.85, 1, 2)
    grey = grey.resize((round(width * zoom[0]), round(height * zoom[1])), LANCZOS)
    shares = (np.asarray(grey).clip(0, 255) / 255) ** random.uniform(0.7, 1.4)
    return np.rint(16 + shares * random.uniform(153, 237)).astype(np.uint8)


def shapes(random: Random, side: int) -> Iterator[list[Array]]:
    """Yield overlapping ellipses, boxes, triangles, lines and gratings, each as polygons."""
    tilt = random.uniform(0, np.pi) if random.random() < 0.5 else random.normal(0, 0.05)
    square, turns = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]), np.linspace(0, 2 * np.pi, 48)
    for _ in range(random.integers(150, 900)):
        size, kind = 3 * (1 - 0.998 * random.random()) ** -0.6, random.random()
        if kind < 0.3:
            circle = np.column_stack([np.cos(turns), np.sin(turns)])
            polygons = [1.5 * size * circle * (1, random.uniform(0.3, 1))]
        elif kind < 0.55:
            polygons = [2 * size * square * (1, random.uniform(0.2, 1))]
        elif kind < 0.7:
            polygons = [random.normal(0, 2 * size, (3, 2))]
        elif kind < 0.95:
            polygons = [square * (5 * size, random.uniform(0.3, 2))]
        else:
            pitch = random.uniform(3, 10)
            bar = square * (2 * size + 20, pitch * random.uniform(0.12, 0.3))
            polygons = [bar + np.array([0, n * pitch]) for n in range(random.integers(3, 10))]
        is_aligned = random.random() < 0.5
        angle = tilt + np.pi / 2 * random.integers(2) if is_aligned else random.uniform(0, np.pi)
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        centre = random.uniform(0, side, 2)
        yield [polygon @ rotation + centre for polygon in polygons]


def scene(texture: Image.Image, random: Random, side: int = 384, fineness: int = 4) -> Array:
    """Draw shapes and words, a little out of focus, with a photograph's texture on them."""
    canvas, contrast = Image.new("L", (side * fineness,) * 2, 128), random.uniform(46, 115)
    draw = ImageDraw.Draw(canvas)
    for polygons in shapes(random, side):
        shade = int(128 + contrast * random.uniform(-1, 1))
        for polygon in polygons:
            draw.polygon((polygon * fineness).ravel().tolist(), shade)
    for _ in range(random.integers(12)):
        letters = bytes(random.integers(48, 123, 20).tolist()).decode()
        font = ImageFont.load_default(fineness * random.uniform(12, 40))
        place = tuple(random.uniform(-0.2, 1, 2) * canvas.width)
        draw.text(place, letters, int(128 + contrast * random.choice([-1, 1])), font)
    blur = ImageFilter.GaussianBlur(fineness * random.uniform(0, 0.6))
    values = np.asarray(canvas.filter(blur).resize((side, side), LANCZOS), float)
    grain = np.asarray(texture.convert("L").crop((0, 0, side, side)), float)
    values += (grain - grain.mean()) * random.uniform(0, 0.5)
    values += random.normal(0, random.uniform(0, 1.5), values.shape)
    return np.rint(values).clip(0, 255).astype(np.uint8)


def training_images(*folders: Path) -> list[Array]:
    """Return variants of every image, and synthetic scenes."""
    paths = sorted(
        path
        for folder in folders
        for path in folder.iterdir()
        if path.suffix.lower() in Image.registered_extensions()
    )
    images = [Image.open(path).convert("RGB") for path in paths]
    images += [Image.fromarray(getattr(skimage.data, name)()).convert("RGB") for name in PUBLIC]
    random = np.random.default_rng(0)
    variants = [variant(image, random) for image in images * VARIANTS]
    return variants + [scene(images[n % len(images)], random) for n in range(SCENES)]


def as_footage(images: list[Array]) -> list[Array]:
    """Blur some images, as focus and motion blur much of a video."""
    random = np.random.default_rng(1)
    return [
        ndimage.gaussian_filter(
            image, random.uniform(0.3, 1.5) * random.uniform(0.6, 1.4, 2), output=float
        )
        .round()
        .astype(np.uint8)
        if random.random() < 0.4
        else image
        for image in images
    ]


def with_contrast(images: list[Array]) -> list[Array]:
    """Give some images full contrast, which a filter takes for granted but a network must see."""
    random = np.random.default_rng(2)
    return [
        np.rint((image - 16.0) * random.uniform(1.1, 1.4)).clip(0, 255).astype(np.uint8)
        if random.random() < 0.15
        else image
        for image in images
    ]


def detailed(images: list[Array], side: int = 160) -> list[Array]:
    """Pick pieces, each the likelier the more fine detail it has, since flat ones teach little."""
    random = np.random.default_rng(3)
    views = (
        sliding_window_view(image, (side, side)) for image in images if min(image.shape) > side
    )
    pieces = (piece for view in views for row in view[::96, ::96] for piece in row)
    return [
        piece
        for piece in pieces
        if random.uniform(0, 20) < np.abs(np.diff(piece.astype(float), 2)).mean()
    ]
