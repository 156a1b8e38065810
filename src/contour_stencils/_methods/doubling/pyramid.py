"""Pyramid magnification: any factor and grid from a method that only doubles.

The image is doubled until it is at least as fine as the output, and that grid is resampled.
Each doubling keeps the first pixel in place.
"""

import functools
import itertools
import math

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.scratch import Scratch
from ..._kernels.taps import CUBIC, LINEAR
from ..interface import Renderer, Tile
from .cascade import margins, resample, taps_at
from .raster import Raster

#: The planes of a doubling's buffer: its input; each pixel's own new value; and the new values
#: half a pixel to its lower right, to its right, and below it.
SOURCE, OWN, CENTRE, RIGHT, BELOW = range(5)

# After so many doublings a contour is smooth, and each further one takes four times the memory.
MOST_DOUBLINGS = 4
# Five planes, the woven result and a method's own planes, in double precision.
_BYTES_PER_VALUE = 112


def doublings_for(rows: AxisMap, columns: AxisMap, rest: float = 1) -> int:
    """Return how many doublings leave at most the factor `rest` between an image and the output."""
    # Rounding a length can put the ratio a little above the factor that was asked for.
    needed = math.ceil(math.log2(max(rows.factor, columns.factor) / rest) - 0.02)
    return min(max(needed, 1), MOST_DOUBLINGS)


class PyramidPlan:
    """What the methods that double have in common. On its own, it is plain interpolation."""

    def __init__(self, reach: int = 0, *, is_cubic: bool) -> None:
        """`reach` is how many pixels along the border a doubling spoils."""
        self._reach, self._filter = reach, CUBIC if is_cubic else LINEAR
        self.halo = margins(reach, MOST_DOUBLINGS if reach else 0, self._filter.reach)[0]

    def double(self, tile: Tile, raster: Raster, planes: Array, scratch: Scratch) -> None:
        """Fill the other planes from `SOURCE`."""
        raise NotImplementedError

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Double as often as the larger factor needs."""
        return self._renderer(doublings_for(rows, columns))

    def point_renderer(self) -> Renderer:
        """Sample what factor 2 samples."""
        return self._renderer(1)

    def _renderer(self, doublings: int) -> Renderer:
        doublings = doublings if self._reach else 0
        render = functools.partial(
            self._render, margins(self._reach, doublings, self._filter.reach)
        )
        return Renderer(render, _BYTES_PER_VALUE * 4**doublings // 4)

    def _render(
        self,
        needed: list[int],
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        spans = [length - 1 - 2 * self.halo for length in tile.values.shape[1:]]
        fine, margin, scale = tile.values, self.halo, 1
        for wanted, following in itertools.pairwise(needed):
            height, width = (span * scale + 1 + 2 * wanted for span in spans)
            raster, inset = Raster.of(height, width, self._reach), margin - wanted
            planes = raster.allocate(scratch, "phases", len(fine), BELOW + 1, fine.dtype)
            raster.view(planes, SOURCE)[...] = fine[:, inset:, inset:][:, :height, :width]
            self.double(tile, raster, planes, scratch)

            margin, scale = 2 * math.ceil(following / 2), 2 * scale
            shape = (len(fine), *(span * scale + 2 + 2 * margin for span in spans))
            fine = scratch.array("doubled", shape, fine.dtype)
            starts = [raster.at(plane, self._reach, self._reach) for plane in range(BELOW + 1)]
            _weave(planes, tuple(starts), raster.pitch, fine)
        origin = self.halo * scale - margin
        down, across = (
            taps_at(axis.anchors, axis.offsets, scale, self._filter, origin)
            for axis in (rows, columns)
        )
        resample(fine, down, across, out, scratch)


@kernel
def _weave(planes: Array, starts: tuple[int, ...], pitch: int, fine: Array) -> None:
    for channel in range(len(fine)):
        for y in range(fine.shape[1]):
            row = planes[channel, y // 2 * pitch :]
            even = row[starts[BELOW if y & 1 else OWN] :]
            odd = row[starts[CENTRE if y & 1 else RIGHT] :]
            target = fine[channel, y]
            for x in range(len(target) // 2):
                target[2 * x], target[2 * x + 1] = even[x], odd[x]
