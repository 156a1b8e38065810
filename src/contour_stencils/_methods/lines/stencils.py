"""The 12 stencils of a cell, which is the square between the pixels (0, 0) and (1, 1).

Pixels are (row, column). The set is our reconstruction from the paper's text: every edge joins
two neighbours, so a slope of 1:2 is a staircase, with a diagonal step in the cell or beside it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

Pixel: TypeAlias = tuple[int, int]
Edge: TypeAlias = tuple[Pixel, Pixel]


@dataclass(frozen=True)
class LineStencil:
    """Parallel curves. The first passes through the cell, and stands for all in a drawing."""

    direction: Pixel
    curves: tuple[tuple[Pixel, ...], ...]

    @property
    def angle(self) -> float:
        """The direction, in [0, π), turning from columns towards rows."""
        return math.atan2(*self.direction) % math.pi

    def edges(self) -> list[Edge]:
        """List the edges; twice those of the cell itself, which count double."""
        edges = [edge for curve in self.curves for edge in pairwise(curve)]
        return edges + [edge for edge in edges if {*edge[0], *edge[1]} <= {0, 1}]

    def mirror(self) -> "LineStencil":
        """Swap left and right."""
        return self._move((self.direction[0], -self.direction[1]), lambda y, x: (y, 1 - x))

    def transpose(self) -> "LineStencil":
        """Swap rows and columns."""
        return self._move(self.direction[::-1], lambda y, x: (x, y))

    def _move(self, direction: Pixel, move: Callable[[int, int], Pixel]) -> "LineStencil":
        curves = tuple(tuple(move(*pixel) for pixel in curve) for curve in self.curves)
        return LineStencil(direction, curves)


_LEVEL = LineStencil((0, 1), (((0, -1), (0, 0), (0, 1), (0, 2)), ((1, -1), (1, 0), (1, 1), (1, 2))))
_DIAGONAL = LineStencil(
    (1, 1),
    (((-1, -1), (0, 0), (1, 1), (2, 2)), ((-1, 0), (0, 1), (1, 2)), ((0, -1), (1, 0), (2, 1))),
)
_STEP_INSIDE = LineStencil(
    (1, 2),
    (((0, -1), (0, 0), (1, 1), (1, 2)), ((-1, 0), (0, 1), (0, 2)), ((1, -1), (1, 0), (2, 1))),
)
_STEPS_BESIDE = LineStencil(
    (1, 2), (((-1, -1), (0, 0), (0, 1), (1, 2)), ((0, -1), (1, 0), (1, 1), (2, 2)))
)
_SHALLOW = [_STEP_INSIDE, _STEPS_BESIDE]
_FALLING = [*_SHALLOW, _DIAGONAL, *(stencil.transpose() for stencil in _SHALLOW)]

#: By rising angle; of two with one angle, the one with its step in the cell comes first.
STENCILS = tuple(
    sorted(
        [_LEVEL, _LEVEL.transpose(), *_FALLING, *(stencil.mirror() for stencil in _FALLING)],
        key=lambda stencil: stencil.angle,
    )
)
#: The index for a cell in which no stencil is clearly the best.
ISOTROPIC = len(STENCILS)
#: The lead that the best needs, for intensities that span 1.
THRESHOLD = 1e-4
