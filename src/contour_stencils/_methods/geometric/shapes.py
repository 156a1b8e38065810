"""The 57 contour models, each a signed distance function φ."""

import enum
import math
from dataclasses import dataclass

import numpy as np

from ..._basics.types import Array

_NODES_PER_PIXEL = 24


class Kind(enum.IntEnum):
    """The kinds of contour that a stencil can model.

    ``WIDE_PARABOLA`` has a curvature of 1/√2 for each pixel at its vertex, and
    ``NARROW_PARABOLA`` of 1. ``CIRCLE`` also stands for no preferred direction.
    """

    LINE = 0
    WIDE_PARABOLA = 1
    NARROW_PARABOLA = 2
    CORNER = 3
    CIRCLE = 4

    @property
    def colour(self) -> str:
        """The colour of this kind's glyphs, as ``#rrggbb``."""
        # From the palette of Okabe and Ito, which colour-blind readers can tell apart.
        return ("#56b4e9", "#009e73", "#f0e442", "#d55e00", "#cc79a7")[self]


_CURVATURE = {Kind.WIDE_PARABOLA: math.sqrt(0.5), Kind.NARROW_PARABOLA: 1.0}


@dataclass(frozen=True)
class Shape:
    """An elementary curve, turned by `rotation` radians."""

    kind: Kind
    rotation: float

    @property
    def curvature(self) -> float:
        """The curvature of a parabola at its vertex, and 0 for the other kinds."""
        return _CURVATURE.get(self.kind, 0.0)

    @property
    def angle(self) -> float:
        """The direction along the contour at the origin, in [0, π)."""
        if self.kind is Kind.CIRCLE:
            return math.nan
        # A corner runs, on average, at right angles to its bisector.
        turn = 0.75 if self.kind is Kind.CORNER else 0.0
        return round(self.rotation / math.pi + turn, 9) % 1 * math.pi

    def outline(self, radius: float) -> Array:
        """Trace the curve as (x, y) vertices, out to `radius` from the origin."""
        if self.kind is Kind.CIRCLE:
            turns = np.linspace(0, 2 * math.pi, 9)
            along, across = radius / 2 * np.cos(turns), radius / 2 * np.sin(turns)
        elif self.kind is Kind.CORNER:
            along, across = np.array([[radius, 0, 0], [0, 0, radius]])
        elif self.kind is Kind.LINE:
            along, across = np.array([[-radius, radius], [0, 0]])
        else:
            end = math.sqrt(2 * (math.hypot(1, self.curvature * radius) - 1)) / self.curvature
            along = end * np.array([-1, -0.55, -0.2, 0.2, 0.55, 1])
            across = self.curvature * along**2 / 2
        cos, sin = math.cos(self.rotation), math.sin(self.rotation)
        return np.column_stack([along * cos - across * sin, along * sin + across * cos])

    def distance(self, x: Array, y: Array) -> Array:
        """Evaluate φ, up to a constant."""
        cos, sin = math.cos(self.rotation), math.sin(self.rotation)
        along: Array = x * cos + y * sin
        across: Array = y * cos - x * sin
        if self.kind is Kind.LINE:
            return across
        if self.curvature:
            return _parabola_distance(along, across, self.curvature)
        combine = np.minimum if self.kind is Kind.CORNER else np.hypot
        return np.asarray(combine(along, across))


LINE_COUNT = 32
SHAPES = (
    *(Shape(Kind.LINE, step * math.pi / LINE_COUNT) for step in range(LINE_COUNT)),
    *(
        Shape(kind, step * math.pi / 4)
        for kind in (Kind.WIDE_PARABOLA, Kind.NARROW_PARABOLA, Kind.CORNER)
        for step in range(8)
    ),
    Shape(Kind.CIRCLE, 0.0),
)
CIRCLE = len(SHAPES) - 1


def _parabola_distance(x: Array, y: Array, curvature: float) -> Array:
    """Signed distance from y = curvature·x²/2."""
    # The nearest point's abscissa is the largest root of s³ + 3zs − 2q = 0.
    q = np.abs(x) / curvature**2
    z = 2 * (1 - curvature * y) / (3 * curvature**2)
    discriminant = q * q + z * z * z
    root = np.sqrt(np.abs(discriminant))
    foot = np.where(
        discriminant >= 0,
        np.cbrt(q + root) + np.cbrt(q - root),
        2 * np.sqrt(np.abs(z)) * np.cos(np.arctan2(root, q) / 3),
    )
    return np.asarray(np.sqrt(1 + (curvature * foot) ** 2) * (y - curvature * foot**2 / 2))


def mean_tangents(centres: Array, blur: float) -> Array:
    """Average ∇ψ⊥ over unit squares, where ψ is φ blurred by a Gaussian.

    `centres` has one (x, y) row for each square, in multiples of 1/2. The result has the
    shape (shapes, squares, 2).
    """
    reach = math.ceil((np.abs(centres).max() + 0.5 + 4 * blur) * _NODES_PER_PIXEL)
    nodes = np.arange(-reach, reach + 1) / _NODES_PER_PIXEL

    def blur_at(position: float) -> Array:
        weights = np.exp(-0.5 * ((nodes - position) / max(blur, 1e-3)) ** 2)
        return np.asarray(weights / weights.sum())

    # The mean of a derivative is the difference between two opposite sides' means.
    def across(centre: float) -> Array:
        return blur_at(centre + 0.5) - blur_at(centre - 0.5)

    def along(centre: float) -> Array:
        side = [blur_at(at) for at in centre + np.linspace(-0.5, 0.5, _NODES_PER_PIXEL + 1)]
        return np.asarray(np.trapezoid(side, dx=1 / _NODES_PER_PIXEL, axis=0))

    across_x, across_y = (np.array([across(centre) for centre in axis]) for axis in centres.T)
    along_x, along_y = (np.array([along(centre) for centre in axis]) for axis in centres.T)
    tangents = np.empty((len(SHAPES), len(centres), 2))
    for shape, tangent in zip(SHAPES, tangents, strict=True):
        distance = shape.distance(nodes, nodes[:, np.newaxis])
        tangent[:, 0] = -(across_y @ distance * along_x).sum(axis=1)
        tangent[:, 1] = (along_y @ distance * across_x).sum(axis=1)
    return tangents
