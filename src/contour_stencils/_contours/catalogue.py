"""What the stencils of each method are, for `Contours` and `Glyphs`."""

import math
from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .._methods.geometric.shapes import SHAPES, Kind
from .._methods.lines.stencils import STENCILS

# A glyph is its stencil's contour over the pixels that the stencil reads, shrunk into one.
_STENCIL_RADIUS, _GLYPH_RADIUS = 2.0, 0.45


class Catalogue(NamedTuple):
    """A set of stencils, by index. The last is the circle."""

    kinds: Array
    angles: Array
    outlines: tuple[Array, ...]  # vertices, as (row, column) from the stencil's centre
    offset: float  # from a pixel to its stencil's centre, along both axes


def _catalogue(entries: list[tuple[Kind, float, Array]], offset: float) -> Catalogue:
    kinds, angles, outlines = zip(*entries, strict=True)
    shrunk = tuple(outline * (_GLYPH_RADIUS / _STENCIL_RADIUS) for outline in outlines)
    return Catalogue(np.array(kinds, np.uint8), np.array(angles, np.float32), shrunk, offset)


def _curve(pixels: tuple[tuple[int, int], ...]) -> Array:
    vertices = np.array(pixels) - np.mean(pixels, axis=0)
    return np.asarray(vertices * (_STENCIL_RADIUS / math.hypot(*vertices[0])))


_SHAPES = [(shape.kind, shape.angle, shape.outline(_STENCIL_RADIUS)[:, ::-1]) for shape in SHAPES]
_LINES = [(Kind.LINE, stencil.angle, _curve(stencil.curves[0])) for stencil in STENCILS]
CATALOGUES = {"geometric": _catalogue(_SHAPES, 0), "lines": _catalogue([*_LINES, _SHAPES[-1]], 0.5)}
