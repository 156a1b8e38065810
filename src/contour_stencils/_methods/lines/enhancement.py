"""Sharpen and denoise at once: section 5 of the paper."""

import functools

import numpy as np

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    full,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
    where,
)
from ..doubling.raster import LANES, Raster, mean_at, measure_distances, sum_at
from ..interface import MethodPlan, Renderer, Tile, copy_pixels
from .plan import measure_differences

#: Keeps w finite where the image is flat, for intensities that span 1.
FLATNESS = 1e-3
_REACH = 2  # An iteration reads its neighbours' weights, and they read theirs.
_BYTES_PER_VALUE = 96

# The stencils of a pixel: which difference, of which cells. The pixel's own edges count double.
_EDGES = np.array(
    [
        [(0, y, x) for y in (-1, 0, 0, 1) for x in (-1, 0)],
        [(1, y, x) for x in (-1, 0, 0, 1) for y in (-1, 0)],
        [(2, y, x) for y, x in [(-1, -1), (0, 0)] * 3 + [(-1, 0), (0, -1)]],
        [(3, y, x) for y, x in [(-1, 0), (0, -1)] * 3 + [(-1, -1), (0, 0)]],
    ]
)
_INVERSE_LENGTHS = np.array([1, 1, 0.5**0.5, 0.5**0.5], np.float32)
# For each stencil, the two pixels whose mean is u⁺. Those of u⁻ lie opposite.
_ACROSS = np.array([[(1, 0)] * 2, [(0, 1)] * 2, [(1, 0), (0, -1)], [(1, 0), (0, 1)]])
# The guide's planes after the four differences. The first stands for |u − u⁺| and |u − u⁻| of each.
_SECTIONS, _STENCIL, _PUSH, _WEIGHT = 4, 12, 13, 14

# (2/π)·arctan(t)/t on [0, 1], in powers of t² from the highest, to 10⁻⁶.
_ARCTAN = (
    np.polynomial.Chebyshev.interpolate(
        lambda square: np.arctan(square**0.5) / square**0.5 * 2 / np.pi, 6, domain=(0, 1)
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


class EnhancedPlan:
    """A method that sees the enhanced image. At factor 1 there is only the enhancement."""

    def __init__(self, method: MethodPlan, kappa: float, lam: float, iterations: int) -> None:
        self._method, self._kappa, self._lam, self._iterations = method, kappa, lam, iterations
        self._inset = _REACH * iterations
        self.halo = method.halo + self._inset

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Prepare to fill a grid."""
        if rows.factor == columns.factor == 1:
            return self._around(Renderer(copy_pixels, 0))
        return self._around(self._method.grid_renderer(rows, columns, is_fast))

    def point_renderer(self) -> Renderer:
        """Prepare to fill points."""
        return self._around(self._method.point_renderer())

    def _around(self, inner: Renderer) -> Renderer:
        render = functools.partial(self._render, inner)
        size = inner.bytes_per_value + _BYTES_PER_VALUE
        return inner._replace(render=render, bytes_per_value=size, prepare=None)

    def _render(
        self,
        inner: Renderer,
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        inset = self._inset
        enhanced = tile._replace(values=self._enhance(tile, scratch), is_whole=False).inset(
            inset, "enhanced", scratch
        )
        inner.render(enhanced, rows.inset(inset), columns.inset(inset), out, scratch)

    def _enhance(self, tile: Tile, scratch: Scratch) -> Array:
        channels, height, width = tile.values.shape
        raster = Raster.of(height, width, _REACH)
        planes = raster.allocate(scratch, "iterates", channels, 2, tile.values.dtype)
        guide = raster.allocate(scratch, "guide", 1, _WEIGHT + 1)
        raster.view(planes, 0)[...] = tile.values
        edges = raster.at(0) + _EDGES @ (raster.size, raster.pitch, 1)
        across = _ACROSS @ (raster.pitch, 1)
        starts = tuple(map(raster.at, (_SECTIONS, _STENCIL, _PUSH, _WEIGHT)))
        for iteration in range(self._iterations):
            here, target = raster.at(iteration % 2), raster.at(1 - iteration % 2)
            measure_differences(tile, raster, planes, iteration % 2, guide)
            for number, pair in enumerate(side * each for each in across for side in (1, -1)):
                ends, start = (here, *(here + pair).tolist()), raster.at(_SECTIONS + number)
                measure_distances(tile, planes, ends, guide, start, raster.size)
            _cross_sections(guide, edges, starts, self._kappa, raster.size)
            _iterate(planes, here, target, across, guide, starts, self._lam, raster.size)
        return raster.view(planes, self._iterations % 2)


@unrolled
def _soft_sign(value: Vector) -> Vector:
    """Return (2/π)·arctan(value)."""
    size, one = absolute(value), full(np.float32(1), LANES)
    ratio = minimum(size, one) / maximum(size, one)
    series = full(np.float32(0), LANES)
    for coefficient in _ARCTAN:
        series = multiply_add(series, ratio * ratio, coefficient)
    result = where(size < 1, series * ratio, one - series * ratio)
    return where(value < 0, result * -1, result)


@kernel
def _cross_sections(
    guide: Array, edges: Array, starts: tuple[int, ...], kappa: float, size: int
) -> None:
    """Write each pixel's stencil, ξ and w."""
    sections, stencils, pushes, weights = starts
    for at in range(0, size, LANES):
        best = full(np.float32(np.inf), LANES)
        index = plus = minus = full(np.float32(0), LANES)
        for stencil in range(len(edges)):
            variation = sum_at(guide, 0, at, edges[stencil], LANES) * _INVERSE_LENGTHS[stencil]
            is_better, section = variation < best, sections + 2 * stencil * size + at
            index = where(is_better, full(np.float32(stencil), LANES), index)
            plus = where(is_better, load(guide, (0, section), LANES), plus)
            minus = where(is_better, load(guide, (0, section + size), LANES), minus)
            best = minimum(variation, best)
        store(guide, (0, stencils + at), index)
        store(guide, (0, pushes + at), _soft_sign((minus - plus) * kappa))
        store(guide, (0, weights + at), full(np.float32(2), LANES) / (plus + minus + FLATNESS))


@kernel
def _iterate(
    planes: Array,
    source: int,
    target: int,
    across: Array,
    guide: Array,
    starts: tuple[int, ...],
    lam: float,
    size: int,
) -> None:
    """Apply equation 9, as a change to each pixel so that flat stays exactly flat."""
    _, stencils, pushes, weights = starts
    pitch = across[0, 0]
    for channel in range(len(planes)):
        for at in range(0, size, LANES):
            here = source + at
            index = load(guide, (0, stencils + at), LANES)
            push = load(guide, (0, pushes + at), LANES)
            value = nearer = load(planes, (channel, here), LANES)
            for stencil in range(len(across)):
                first, second = across[stencil, 0], across[stencil, 1]
                plus = mean_at(planes, channel, here + first, here + second)
                minus = mean_at(planes, channel, here - first, here - second)
                nearer = where(index < stencil, nearer, where(push < 0, minus, plus))
            change = (nearer - value) * (absolute(push) * lam)
            total = full(np.float32(lam), LANES)
            for step in (-pitch, -1, 1, pitch):
                weight = load(guide, (0, weights + at + step), LANES)
                neighbour = load(planes, (channel, here + step), LANES)
                change, total = multiply_add(neighbour - value, weight, change), total + weight
            store(planes, (channel, target + at), value + change / total)
