"""Choose a stencil for each cell, and average along it."""

import math

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.scratch import Scratch
from ..._kernels.vector import Vector, full, item, load, maximum, minimum, store, where
from ..doubling.pyramid import BELOW, CENTRE, OWN, RIGHT, SOURCE, PyramidPlan
from ..doubling.raster import LANES, Raster, blur, gaussian, mean_at, measure_distances, sum_at
from ..interface import Tile
from .stencils import ISOTROPIC, STENCILS, THRESHOLD, Edge

#: The paper's differences D^H, D^V, D^A and D^B, each as the two corners of a cell.
DIFFERENCES = (((0, 0), (0, 1)), ((0, 0), (1, 0)), ((0, 0), (1, 1)), ((0, 1), (1, 0)))
_INDEX = len(DIFFERENCES)  # the plane that follows the differences


def _locate(edge: Edge) -> tuple[int, int, int]:
    """Return which difference an edge is, and of which cell."""
    top, left = map(min, *edge)
    first, second = sorted((y - top, x - left) for y, x in edge)
    return DIFFERENCES.index((first, second)), top, left


_EDGES = np.array([[_locate(edge) for edge in stencil.edges()] for stencil in STENCILS])
_INVERSE_LENGTHS = np.array(
    [1 / sum(math.dist(*edge) for edge in stencil.edges()) for stencil in STENCILS], np.float32
)


def _indices(*directions: tuple[int, int]) -> tuple[float, float]:
    """Return limits around the indices of the stencils with these directions."""
    angles = [math.atan2(*direction) % math.pi for direction in directions]
    found = [at for at, stencil in enumerate(STENCILS) if stencil.angle in angles]
    return found[0] - 0.5, found[-1] + 0.5


_FALLING, _RISING = _indices((1, 2), (2, 1)), _indices((2, -1), (1, -2))
_DIAGONAL = _indices((1, 1)), _indices((1, -1))
_SHALLOW = _indices((1, 2)), _indices((1, -2))
_STEEP = _indices((2, 1)), _indices((2, -1))


def measure_differences(tile: Tile, raster: Raster, planes: Array, plane: int, out: Array) -> None:
    """Fill the first planes of `out` with the `DIFFERENCES` of one plane."""
    for kind, corners in enumerate(DIFFERENCES):
        ends = tuple(raster.at(plane, *corner) for corner in corners)
        measure_distances(tile, planes, ends, out, raster.at(kind), raster.size)


class LinesPlan(PyramidPlan):
    """The method `lines`. Bilinear resampling keeps it free of overshoot."""

    def __init__(self, rho: float) -> None:
        radius = math.floor(3 * rho + 0.25)
        self._smoothing = gaussian(rho, radius) if radius else None
        #: Pixels that a choice reads on each side.
        self.reach = 2 + radius
        super().__init__(self.reach, is_cubic=False)

    def stencils_of(self, tile: Tile, scratch: Scratch) -> Array:
        """Return the stencil of the cell to each pixel's lower right, without `reach` of border."""
        raster = Raster.of(*tile.values.shape[1:], self.reach)  # type: ignore[call-arg]
        planes = raster.allocate(scratch, "phases", len(tile.values), 1, tile.values.dtype)
        raster.view(planes, SOURCE)[...] = tile.values
        index = raster.view(self._choose(tile, raster, planes, scratch), _INDEX)
        return index[0, self.reach : -self.reach, self.reach : -self.reach]

    def double(self, tile: Tile, raster: Raster, planes: Array, scratch: Scratch) -> None:
        """Keep the pixels, and fill in each cell's centre and the middles of its sides."""
        index = self._choose(tile, raster, planes, scratch)
        starts = tuple(raster.at(plane) for plane in range(BELOW + 1))
        _interpolate(planes, starts, index, raster.at(_INDEX), raster.pitch, raster.size)

    def _choose(self, tile: Tile, raster: Raster, planes: Array, scratch: Scratch) -> Array:
        guide = raster.allocate(scratch, "guide", 1, _INDEX + 1)
        measure_differences(tile, raster, planes, SOURCE, guide)
        if self._smoothing is not None:
            # A TV is linear in the differences, so smoothing these four smooths all twelve.
            spare = raster.allocate(scratch, "spare", 1, 1)
            for kind in range(len(DIFFERENCES)):
                blur(raster, guide, kind, self._smoothing, spare, kind)
        places = raster.at(0) + _EDGES @ (raster.size, raster.pitch, 1)
        _select(guide, places, _INVERSE_LENGTHS, raster.at(_INDEX), raster.size)
        return guide


@kernel
def _select(guide: Array, places: Array, inverse_lengths: Array, start: int, size: int) -> None:
    for at in range(0, size, LANES):
        best = second = full(np.float32(np.inf), LANES)
        index = full(np.float32(0), LANES)
        for stencil in range(len(places)):
            total = sum_at(guide, 0, at, places[stencil], LANES)
            variation = total * item(inverse_lengths, (stencil,))
            index = where(variation < best, full(np.float32(stencil), LANES), index)
            best, second = minimum(best, variation), minimum(second, maximum(best, variation))
        store(guide, (0, start + at), where(best + THRESHOLD < second, index, ISOTROPIC))


@kernel
def _is_among(index: Vector, limits: tuple[float, float]) -> Vector:
    return (full(np.float32(limits[0]), LANES) < index) & (index < limits[1])


@kernel
def _middle(
    planes: Array,
    channel: int,
    side: tuple[int, int],
    across: int,
    cells: tuple[Vector, Vector],
    slopes: tuple[tuple[float, float], tuple[float, float]],
) -> Vector:
    """Average what two cells assign to the middle of the side between them.

    A contour of slope 1:2 that crosses the side there meets two pixels exactly. They are far
    off, and would move a small spot, so the side's own ends count as much.
    """
    plain = mean_at(planes, channel, side[0], side[1])
    falling = mean_at(planes, channel, side[0] - across, side[1] + across)
    rising = mean_at(planes, channel, side[0] + across, side[1] - across)
    first = where(_is_among(cells[0], slopes[0]), falling, plain)
    first = where(_is_among(cells[0], slopes[1]), rising, first)
    second = where(_is_among(cells[1], slopes[0]), falling, plain)
    second = where(_is_among(cells[1], slopes[1]), rising, second)
    return ((first + second) * 0.5 + plain) * 0.5


@kernel
def _interpolate(
    planes: Array, starts: tuple[int, ...], guide: Array, index: int, pitch: int, size: int
) -> None:
    for channel in range(len(planes)):
        for at in range(0, size, LANES):
            cell, here = load(guide, (0, index + at), LANES), starts[SOURCE] + at
            above = load(guide, (0, index + at - pitch), LANES)
            before = load(guide, (0, index + at - 1), LANES)
            falling = mean_at(planes, channel, here, here + pitch + 1)
            rising = mean_at(planes, channel, here + 1, here + pitch)
            plain = (falling + rising) * 0.5
            # A slope of 1:2 lies halfway between a diagonal and an axis, and so does its centre.
            centre = where(_is_among(cell, _RISING), rising, plain)
            centre = (where(_is_among(cell, _FALLING), falling, centre) + plain) * 0.5
            centre = where(_is_among(cell, _DIAGONAL[0]), falling, centre)
            centre = where(_is_among(cell, _DIAGONAL[1]), rising, centre)
            right = _middle(planes, channel, (here, here + 1), pitch, (cell, above), _STEEP)
            below = _middle(planes, channel, (here, here + pitch), 1, (cell, before), _SHALLOW)
            store(planes, (channel, starts[OWN] + at), load(planes, (channel, here), LANES))
            store(planes, (channel, starts[CENTRE] + at), centre)
            store(planes, (channel, starts[RIGHT] + at), right)
            store(planes, (channel, starts[BELOW] + at), below)
