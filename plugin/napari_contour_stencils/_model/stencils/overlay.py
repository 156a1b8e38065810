"""Find the stencils of what is on screen, and turn them into glyphs or an orientation map."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from napari.utils.color import ColorArray
from skimage.color import hsv2rgb

import contour_stencils as cs
from contour_stencils.internal import Array, Progress

from ..pixels import Crop, Pixels
from ..view import View

#: Screen pixels that a glyph needs to be read.
GLYPH_ZOOM = 7
_SMALLEST_BLOCK = 2.5  # In screen pixels. Finer colours blend into grey, and show mostly noise.
_FULL_CONTRAST = 0.3  # Fainter contours fade on the orientation map.
MOST_GLYPHS = 30_000
_MOST_CELLS = 2**21
_MOST_AVERAGED = 2**27  # Beyond this many pixels in view, blocks are averaged from a sample.
_BAND = 2**23

KIND_NAMES = {kind: kind.name.replace("_", " ").capitalize() for kind in cs.Kind}


class StencilChoice(NamedTuple):
    """A method's stencils, and the one parameter that they depend on."""

    method: str
    parameter: str
    value: float

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments for `contour_stencils.estimate_contours`."""
        return {"method": self.method, self.parameter: self.value}

    @property
    def margin(self) -> int:
        """Pixels that a stencil reads on each side, and a stand-in for a missing one beyond."""
        return 6 + 2 * math.ceil(3 * self.value) if self.parameter == "rho" else 6


@dataclass(frozen=True)
class StencilFilter:
    """Which stencils to find and show."""

    stencils: StencilChoice
    kinds: frozenset[cs.Kind]
    threshold: float  # as a share of `shown_range`
    shown_range: float  # the span of the layer's contrast limits


class Field(NamedTuple):
    """The stencils in a view, each for a block of `cell` pixels."""

    view: View
    image: Array  # the image that the contours were found in: (rows, columns), and colour
    contours: cs.Contours
    is_shown: Array
    contrast: Array
    corner: Array  # where the first block begins, in pixels from the layer's edge
    cell: Array

    @property
    def affine(self) -> Array:
        """What places the stencils in the viewer."""
        first = self.corner + self.cell * (0.5 + self.contours.offset) - 0.5
        return self.view.place_grid(list(first), list(self.cell))

    def describe(self, position: tuple[float, ...]) -> str:
        """Name the stencil at a position in the viewer; return "" if there is none."""
        pixel = self.view.pixel_at(position) + 0.5 - self.contours.offset * self.cell
        row, column = np.floor((pixel - self.corner) / self.cell).astype(int)
        if not (0 <= row < self.image.shape[0] and 0 <= column < self.image.shape[1]):
            return ""
        index = int(self.contours.index[row, column])
        every = cs.Contours.every(self.contours.method)
        name, angle = KIND_NAMES[every.kind[index]], np.degrees(every.angle[index])
        what = f"{name}, no direction" if np.isnan(angle) else f"{name} at {angle:.1f}°"
        if self.cell.max() > 1:
            return f"{what}\nin a block of {self.cell[0]:.3g} × {self.cell[1]:.3g} pixels"
        return f"{what}\nindex {index}, at [{math.floor(pixel[0])}, {math.floor(pixel[1])}]"


def shows_glyphs(view: View) -> bool:
    """Tell whether glyphs would be large enough to read, and few enough to draw at once."""
    return view.zoom >= GLYPH_ZOOM and view.area <= MOST_GLYPHS


def block_side(view: View) -> int:
    """Return the least power of two that makes a block large enough to show its colour."""
    side = max(_SMALLEST_BLOCK / view.zoom, math.sqrt(view.area / _MOST_CELLS), 1)
    return int(2 ** math.ceil(math.log2(side)))


def find(pixels: Pixels, view: View, side: int, choice: StencilFilter, progress: Progress) -> Field:
    """Estimate the contours in the view, after averaging blocks of about `side` pixels."""
    level, ratios = pixels.finest, np.ones(len(pixels.shape))
    for coarser in pixels.levels[1:] if side > 1 else []:
        shrinkage = np.divide(pixels.shape, coarser.shape[: len(ratios)])
        if shrinkage[list(view.axes)].max() < 1.1 * side:
            level, ratios = coarser, shrinkage
    side = max(round(side / ratios[list(view.axes)].max()), 1)

    box, wanted, corner = [], [], []
    for axis, (span, ratio) in enumerate(zip(view.box, ratios, strict=True)):
        if axis not in view.axes:
            plane = math.floor((span.start + 0.5) / ratio)
            box.append(range(plane, plane + 1))
            continue
        first, last = math.floor(span.start / ratio / side), math.ceil(span.stop / ratio / side)
        start = max(first - choice.stencils.margin, 0)
        box.append(
            range(start * side, min((last + choice.stencils.margin) * side, level.shape[axis]))
        )
        wanted.append(slice(first - start, last - start))
        corner.append(first * side * ratio)

    image, area = _block_means(Crop(level, box), view.axes, side, progress), tuple(wanted)
    data_range = pixels.find_range(progress)
    index = cs.estimate_contours(
        image, data_range=data_range, **pixels.channels, **choice.stencils.arguments
    ).index[area]
    contrast = cs.local_contrast(image, data_range=choice.shown_range, **pixels.channels)[area]
    contours = cs.Contours(index, choice.stencils.method)
    is_wanted = np.isin(cs.Contours.every(contours.method).kind, list(choice.kinds))
    is_shown = is_wanted[index] & (contrast >= choice.threshold)
    if image.dtype.kind == "f":
        is_shown &= np.isfinite(np.atleast_3d(image[area])).any(axis=2)
    cell = side * ratios[list(view.axes)]
    return Field(view, image[area], contours, is_shown, contrast, np.array(corner), cell)


def _block_means(crop: Crop, axes: tuple[int, int], side: int, progress: Progress) -> Array:
    """Read a plane in bands, as (rows, columns) and colour. Blocks at the ends may be smaller."""
    height, width = (crop.shape[axis] for axis in axes)
    stride = 1
    while height * width > _MOST_AVERAGED * stride**2 and side % (2 * stride) == 0:
        stride *= 2
    band_height = max(_BAND * stride**2 // (width * side), 1) * side
    window, bands = [slice(None)] * crop.ndim, []
    for top in range(0, height, band_height):
        progress(top, height)
        window[axes[0]] = slice(top, top + band_height, stride)
        window[axes[1]] = slice(None, None, stride)
        band = np.moveaxis(crop[tuple(window)], axes, (0, 1))
        band = band.reshape(*band.shape[:2], *(n for n in band.shape[2:] if n > 1))
        bands.append(band if side == 1 else _reduce_band(band, side // stride))
    return np.concatenate(bands)


def _reduce_band(band: Array, side: int) -> Array:
    def block_sums(values: Array) -> Array:
        dtype = np.result_type(values.dtype, np.float32)
        rows = [values[top : top + side].sum(0, dtype) for top in range(0, len(values), side)]
        return np.add.reduceat(rows, range(0, values.shape[1], side), axis=1)

    with np.errstate(invalid="ignore", over="ignore"):
        sums = block_sums(band)
        if np.isfinite(sums).all():
            heights, widths = (np.bincount(np.arange(n) // side) for n in band.shape[:2])
            return np.asarray((sums.T / np.outer(widths, heights).astype(sums.dtype)).T)
        is_finite = np.isfinite(band)
        return np.asarray(block_sums(np.where(is_finite, band, 0)) / block_sums(is_finite))


def glyph_vectors(field: Field) -> tuple[Array, Array]:
    """Return the data and the colours of a Vectors layer."""
    segments, kinds = cs.Glyphs(field.contours, field.is_shown).segments()
    vectors = np.zeros((len(segments), 2, len(field.view.box)), np.float32)
    # The layer's affine matrix adds the offset again.
    vectors[:, 0, field.view.axes] = segments[:, 0] - field.contours.offset
    vectors[:, 1, field.view.axes] = segments[:, 1] - segments[:, 0]
    return vectors, np.asarray(ColorArray([kind.colour for kind in cs.Kind]))[kinds]


def angle_colours(angles: Array) -> Array:
    """Return eight-bit RGBA, once round the hues in half a turn, and transparent for NaN."""
    hues = np.nan_to_num(angles) / np.pi % 1
    rgb = hsv2rgb(np.column_stack([hues, np.ones((len(hues), 2))]))
    return np.asarray(np.rint(255 * np.column_stack([rgb, np.isfinite(angles)])), np.uint8)


def orientation_map(field: Field) -> Array:
    """Return the data of an RGBA layer."""
    picture = angle_colours(cs.Contours.every(field.contours.method).angle)
    picture = picture.take(field.contours.index, axis=0)
    strength = np.nan_to_num(field.contrast / _FULL_CONTRAST).clip(0.2, 1)
    picture[..., 3] = picture[..., 3] * strength * field.is_shown
    hidden = [axis for axis in range(len(field.view.box)) if axis not in field.view.axes]
    return np.expand_dims(picture, tuple(hidden))
