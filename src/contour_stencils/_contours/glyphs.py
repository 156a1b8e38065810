"""Draw stencils as SVG and PNG, with one small glyph in each pixel. The index -1 has no glyph."""

import base64
import io
import itertools
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.types import Array
from .._engine.values.levels import finite_range
from .._methods.geometric.shapes import Kind
from .estimation import CATALOGUES, Catalogue, Contours

_STROKE = 0.1  # In image pixels.
_LONGEST_BACKGROUND = 2048


class Glyphs:
    """The stencils of one plane, drawn as lines, parabolas, corners and circles.

    Parameters
    ----------
    contours : Contours
        From `estimate_contours`, with two axes.
    where : array_like of bool, optional
        The pixels to draw, such as ``local_contrast(image) > 0.05``; by default all.

    Examples
    --------
    >>> segments, kinds = Glyphs(Contours(np.array([[0, 16]]))).segments()
    >>> segments.round(2).tolist()
    [[[0.0, -0.45], [0.0, 0.45]], [[-0.45, 1.0], [0.45, 1.0]]]
    """

    def __init__(self, contours: Contours, where: ArrayLike | None = None) -> None:
        if not isinstance(contours, Contours):
            raise TypeError(f"contours must be Contours, not {type(contours).__name__}")
        index = np.asarray(contours.index)
        if index.ndim != 2 or not index.size:
            raise ValueError(f"contours must be of one plane, but their shape is {index.shape}")
        self._catalogue = CATALOGUES[contours.method]
        count = len(self._catalogue.kinds)
        if index.dtype.kind not in "iu" or not 0 <= index.min() <= index.max() < count:
            raise ValueError(f"contours.index must hold integers from 0 to {count - 1}")
        is_drawn = np.ones(index.shape, bool) if where is None else np.asarray(where)
        if is_drawn.dtype != bool or is_drawn.shape != index.shape:
            raise ValueError(
                f"where must be bool with shape {index.shape}, "
                f"not {is_drawn.dtype} with shape {is_drawn.shape}"
            )
        self._index = np.where(is_drawn, index.astype(np.int8), np.int8(-1))

    def segments(self) -> tuple[Array, Array]:
        """Return the glyphs as straight segments, for any plotting library.

        Returns
        -------
        segments : ndarray, shape (n, 2, 2)
            The two ends of each, as (row, column). Pixel (i, j) is centred on (i, j).
        kinds : ndarray of uint8, shape (n,)
            The `Kind` of the glyph that each belongs to.
        """
        segments, kinds = [], []
        catalogue = self._catalogue
        for number, outline in enumerate(catalogue.outlines):
            centres = np.argwhere(self._index == number) + catalogue.offset
            ends = np.stack([outline[:-1], outline[1:]], axis=1)
            segments.append((centres[:, np.newaxis, np.newaxis] + ends).reshape(-1, 2, 2))
            kinds.append(np.full(len(segments[-1]), catalogue.kinds[number], np.uint8))
        return np.concatenate(segments), np.concatenate(kinds)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        background: ArrayLike | None = None,
        pixel_size: int = 16,
    ) -> None:
        """Write the drawing, with each kind in its `Kind.colour`.

        Parameters
        ----------
        path : path
            Its extension, ``.svg`` or ``.png``, gives the format. A file there is replaced.
        background : array_like, optional
            A grey, RGB or RGBA image to draw on. Unless it is ``uint8``, its values are
            stretched from black to white. By default the background is transparent.
        pixel_size : int, default 16
            The side of one image pixel in the drawing, from 4 to 256.
        """
        path = Path(path)
        checks.choice("the file's extension", path.suffix.lower(), [".svg", ".png"])
        pixel_size = checks.integer("pixel_size", pixel_size, 4, 256)
        picture = None if background is None else _to_rgba(background, self._index.shape)
        draw = _draw_svg if path.suffix.lower() == ".svg" else _draw_png
        path.write_bytes(draw(self._index, self._catalogue, picture, pixel_size))


def _to_rgba(background: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Check a background and convert it to eight-bit RGBA."""
    image = checks.real_array("background", background)
    if image.shape not in (shape, (*shape, 3), (*shape, 4)):
        raise ValueError(f"background must be grey, RGB or RGBA of size {shape}, not {image.shape}")
    image = np.atleast_3d(image)
    rgba = np.full((*shape, 4), 255, np.uint8)
    rgba[..., :3] = _eight_bit(image[..., :3])
    if image.shape[2] == 4:
        rgba[..., 3] = _eight_bit(image[..., 3], black=0)
    return rgba


def _eight_bit(values: Array, black: float | None = None) -> Array:
    if values.dtype == np.uint8:
        return values
    low, high = map(float, finite_range(values)[0] or (0, 0))
    low = low if black is None else black
    shares = (values.astype(float) - low) / (high - low or 1)
    return np.asarray(np.rint(np.nan_to_num(shares).clip(0, 1) * 255), np.uint8)


def _draw_svg(
    index: Array, catalogue: Catalogue, background: Array | None, pixel_size: int
) -> bytes:
    """Define each stencil once, and place it in its pixels."""
    height, width = index.shape
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width * pixel_size}" height="{height * pixel_size}" '
        f'viewBox="-0.5 -0.5 {width} {height}">',
        "<defs>",
    ]
    for number, outline in enumerate(catalogue.outlines):
        points = " ".join(f"{x:.4f},{y:.4f}" for y, x in outline + catalogue.offset)
        lines.append(f'<polyline id="s{number}" points="{points}"/>')
    lines.append("</defs>")
    if background is not None:
        # Some readers smooth a picture whatever it asks for, so its pixels are repeated too.
        repeats = min(max(_LONGEST_BACKGROUND // max(height, width), 1), pixel_size)
        blocks = background.repeat(repeats, axis=0).repeat(repeats, axis=1)
        encoded = base64.b64encode(_encode_png(blocks)).decode()
        lines.append(
            f'<image x="-0.5" y="-0.5" width="{width}" height="{height}" '
            'image-rendering="optimizeSpeed" style="image-rendering:pixelated" '
            f'xlink:href="data:image/png;base64,{encoded}"/>'
        )
    for kind in map(Kind, np.unique(catalogue.kinds)):
        lines.append(
            f'<g id="{kind.name.lower()}" fill="none" stroke="{kind.colour}" '
            f'stroke-width="{_STROKE}" stroke-linecap="round" stroke-linejoin="round">'
        )
        for number in np.flatnonzero(catalogue.kinds == kind).tolist():
            places = np.argwhere(index == number).tolist()
            lines += [f'<use xlink:href="#s{number}" x="{x}" y="{y}"/>' for y, x in places]
        lines.append("</g>")
    return "\n".join([*lines, "</svg>\n"]).encode()


def _draw_png(
    index: Array, catalogue: Catalogue, background: Array | None, pixel_size: int
) -> bytes:
    """Stamp a small picture of each pixel's stencil."""
    height, width = index.shape
    canvas = allocate_result((height * pixel_size, width * pixel_size, 4), np.dtype(np.uint8))
    stamps, shift = _stamps(catalogue, pixel_size), round(catalogue.offset * pixel_size)
    canvas[:shift] = canvas[:, :shift] = 0
    for y, band in enumerate(np.split(canvas, height)):
        target = canvas[y * pixel_size + shift :, shift:][:pixel_size]
        glyphs = stamps[index[y]].swapaxes(0, 1).reshape(band.shape)
        target[...] = glyphs[: target.shape[0], : target.shape[1]]
        if background is not None:
            under = Image.fromarray(background[y : y + 1])
            under = under.resize((width * pixel_size, pixel_size), Image.Resampling.NEAREST)
            band[...] = Image.alpha_composite(under, Image.fromarray(band))
    return _encode_png(canvas)


def _stamps(catalogue: Catalogue, size: int) -> Array:
    """Return an RGBA square for each stencil, and a transparent one last."""
    stamps = np.zeros((len(catalogue.kinds) + 1, size, size, 4), np.uint8)
    points = np.moveaxis((np.indices((size, size)) + 0.5) / size - 0.5, 0, -1)
    for stamp, kind, outline in zip(stamps, catalogue.kinds, catalogue.outlines, strict=False):
        distance = np.full((size, size), np.inf)
        for start, end in itertools.pairwise(outline):
            step = end - start
            along = ((points - start) @ step / (step @ step)).clip(0, 1)
            gaps = points - start - along[..., np.newaxis] * step
            distance = np.minimum(distance, np.linalg.norm(gaps, axis=-1))
        stamp[..., :3] = ImageColor.getrgb(Kind(kind).colour)
        stamp[..., 3] = np.rint(((_STROKE / 2 - distance) * size + 0.5).clip(0, 1) * 255)
    return stamps


def _encode_png(rgba: Array) -> bytes:
    file = io.BytesIO()
    Image.fromarray(rgba).save(file, "png")
    return file.getvalue()
