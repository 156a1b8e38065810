"""The method as a whole, one block at a time.

A restoration reaches too far to be repeated exactly in a tile's halo. So it always runs on the
same blocks, with a margin over which its border fades, and no tiling can change the result.
"""

import functools

import numpy as np

from ..._basics.grid import AxisMap, Positions, block_of, block_start
from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..._kernels.taps import CUBIC
from ..doubling.cascade import resample, taps_at
from ..geometric.plan import GeometricPlan
from ..interface import Renderer, Tile
from .fusion import BUFFER, fuse
from .matching import REACH, Thresholds, find_matches
from .restoration import psf_weights, restore, take_detail

#: Whole strides, and a little over 64 so that common sizes do not end in a sliver.
BLOCK, MARGIN = 66, 9
#: The pixels under the fine grid.
SIDE = BLOCK + 2 * MARGIN

_LARGEST_VALUE = 1e6  # In data ranges, so that squares stay finite.
_BYTES_PER_SAMPLE = 52


class RepetitivePlan:
    """The method `repetitive`."""

    def __init__(
        self, psf_sigma: float, correlation: float, tolerance: float, fidelity: float
    ) -> None:
        self._psf_sigma, self._fidelity = psf_sigma, fidelity
        self._thresholds = Thresholds(correlation, tolerance)
        # Repeats are samples of the blurred image, so they are registered against that.
        self._reference = GeometricPlan(psf_sigma=0, refine=0, sigma_tau=1.2, sigma_nu=None)
        self.halo = BLOCK + MARGIN + REACH - 1

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Register to a quarter of a pixel up to factor 4, and to an eighth beyond."""
        return self._renderer(4 if max(rows.factor, columns.factor) <= 4 else 8)

    def point_renderer(self) -> Renderer:
        """Sample what the factors up to 4 sample."""
        return self._renderer(4)

    def _renderer(self, scale: int) -> Renderer:
        axis = AxisMap(1, scale, "topleft")
        enlarge = self._reference.grid_renderer(axis, axis, False)
        positions = axis.positions(range(SIDE * scale), self._reference.halo)
        render = functools.partial(self._render, enlarge, positions)
        size = _BYTES_PER_SAMPLE * (SIDE * scale) ** 2 + 24 * (SIDE + 2 * REACH) ** 2
        return Renderer(render, size // (2 * self.halo) ** 2, BLOCK)

    def _render(
        self,
        enlarge: Renderer,
        positions: Positions,
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        ys, xs = (block_of(axis.anchors + axis.source.start, BLOCK) for axis in (rows, columns))
        is_grid = out.ndim == 3
        for y, x in ((y, x) for y in np.unique(ys) for x in np.unique(xs)):
            down, across = (ys == y, xs == x) if is_grid else [(ys == y) & (xs == x)] * 2
            if not down.any():
                continue
            top = block_start(y, BLOCK) - MARGIN - rows.source.start
            left = block_start(x, BLOCK) - MARGIN - columns.source.start
            pixels, level, unit = _normalise(tile, top, left)
            fine = self._solve(pixels, tile.is_colour, enlarge, positions, scratch)
            scale = positions.period
            row_taps, column_taps = (
                taps_at(axis.anchors[chosen] - start, axis.offsets[chosen], scale, CUBIC)
                for axis, chosen, start in ((rows, down, top), (columns, across, left))
            )
            area = np.ix_(down, across) if is_grid else (down,)
            part = np.empty(out[:, *area].shape, np.float32)
            resample(fine, row_taps, column_taps, part, scratch)
            out[:, *area] = (part.T * unit + level).T

    def _solve(
        self,
        pixels: Array,
        is_colour: bool,
        enlarge: Renderer,
        positions: Positions,
        scratch: Scratch,
    ) -> Array:
        """Return the fine grid of one block and its margin."""
        scale, channels = positions.period, len(pixels)
        near = slice(REACH + positions.source.start, REACH + positions.source.stop)
        tile = Tile(pixels[:, near, near].copy(), np.ones(channels, np.float32), is_colour)
        fine = scratch.array("fine", (channels, SIDE * scale, SIDE * scale))
        enlarge.render(tile, positions, positions, fine, scratch)
        matches, counts = find_matches(pixels, fine, scale, self._thresholds, scratch)
        fused = scratch.array("fused", fine.shape)
        fused[...] = fine
        observations = fuse(pixels, matches, counts, scale, fused)
        # TV grows with the scale and the number of original pixels does not, so λ must.
        fidelity = observations * np.float32(self._fidelity * scale / BUFFER)
        restored = restore(fused, fidelity, psf_weights(self._psf_sigma * scale), scale, scratch)
        take_detail(restored, fine, scale, scratch)
        return fine


def _normalise(tile: Tile, top: int, left: int) -> tuple[Array, Array, Array]:
    """Return what a block reads, as ``(value − level) / unit`` in single precision.

    The level is one of its own values, so a flat block is all zeros and stays so.
    """
    values = tile.values[:, top - REACH : top + SIDE + REACH, left - REACH : left + SIDE + REACH]
    level = np.nan_to_num(values[:, REACH + SIDE // 2, REACH + SIDE // 2]).astype(float)
    steps = np.nan_to_num(values - level[:, np.newaxis, np.newaxis], copy=False)
    unit = np.maximum(1 / tile.scales.astype(float), abs(steps).max(axis=(1, 2)) / _LARGEST_VALUE)
    # With this, three equal colours have the norms of one grey.
    unit[:3] *= np.sqrt(3) if tile.is_colour else 1
    return (steps / unit[:, np.newaxis, np.newaxis]).astype(np.float32), level, unit
