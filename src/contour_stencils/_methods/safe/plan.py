"""The safe default as a whole: double, and then remap."""

import functools
from collections.abc import Callable

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..._kernels.separable import LANES
from ..doubling.cascade import DOUBLED
from ..interface import Renderer, Tile, copy_pixels
from .doubling import REACH, double
from .remapping import Extents, remap_grid, remap_points

# Each value needs bytes for a padded copy, its trust, two steps and its stencil.
_DOUBLING_BYTES = 18
# Each value has four cells in double precision, which are stored both upright and transposed.
_CELL_BYTES = 64
_POINT_BYTES = 48

_Remap = Callable[[Array, Extents, Extents, Array, Scratch], None]


class SafePlan:
    """The safe default, which has no parameters."""

    halo = REACH + 1  # The parabolas read two cells, which is one pixel.

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Prepare to fill a grid."""
        if rows.factor == columns.factor == 1:
            return _renderer(copy_pixels, 0)
        if rows == columns == DOUBLED:
            return _renderer(_render_doubled, _DOUBLING_BYTES)
        widths = _width(rows), _width(columns)
        # The result of the pass along the columns is stored twice, and that along the rows once.
        passes = 8 * columns.factor * (4 + rows.factor)
        size = _DOUBLING_BYTES + _CELL_BYTES + round(passes)
        return _renderer(functools.partial(_render_remapped, remap_grid, widths), size)

    def point_renderer(self) -> Renderer:
        """Prepare to give each point the pixel that a doubling would centre there."""
        render = functools.partial(_render_remapped, remap_points, (1.0, 1.0))
        return _renderer(render, _DOUBLING_BYTES + _CELL_BYTES + _POINT_BYTES)


def _width(axis: AxisMap) -> float:
    """Return the width, in cells, that a new pixel is the mean of.

    A whole number of new pixels keeps the light. As many as fit in a cell hide the cells' edges.
    """
    return max(axis.factor // 2, 1) * 2 / axis.factor


def _renderer(render: Callable[..., None], bytes_per_value: int) -> Renderer:
    return Renderer(render, bytes_per_value, keeps_channels_apart=True, is_bounded=True)


def _render_doubled(
    tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
) -> None:
    top, left = (2 * axis.anchors[0] + 1 + axis.phases[0] for axis in (rows, columns))
    for plane, result in zip(tile.values, out, strict=True):
        double(plane, top, left, result, scratch)


def _render_remapped(
    remap: _Remap,
    widths: tuple[float, float],
    tile: Tile,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    first = 2 * REACH
    height, width = (2 * length - 2 * first for length in tile.values.shape[1:])
    down, across = map(Extents.around, (rows, columns), widths, (first, first))
    shape = [length - length % LANES + 2 * LANES for length in (height, width)]
    cells = scratch.array("cells", tuple(shape), tile.values.dtype)
    for plane, result in zip(tile.values, out, strict=True):
        double(plane, first, first, cells[:height, :width], scratch)
        remap(cells, down, across, result, scratch)
