"""The safe default as a whole: double, and then remap."""

import functools
from collections.abc import Callable, Iterator

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..doubling.cascade import DOUBLED
from ..interface import Renderer, Tile, copy_pixels
from .doubling import REACH, double
from .remapping import SPARE_CELLS, Extents, Remap, prepare_grid, prepare_points

# Each pixel needs bytes for a padded copy, its trust, two steps and its class.
_DOUBLING_BYTES = 18
# Each pixel has four cells, in double precision at most.
_CELL_BYTES = 32
_POINT_BYTES = 48

_PrepareRemap = Callable[[Array, Extents, Extents, Scratch], Remap]


class SafePlan:
    """The safe default, which has no parameters."""

    halo = REACH + 1  # The parabolas read two cells, which is one pixel.

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Prepare to fill a grid."""
        if rows.factor == columns.factor == 1:
            return _renderer(copy_pixels, 0)
        if rows == columns == DOUBLED:
            return _renderer(_render_doubled, _DOUBLING_BYTES)
        render = functools.partial(_render_remapped, prepare_grid, (_width(rows), _width(columns)))
        return _renderer(render, _DOUBLING_BYTES + _CELL_BYTES)

    def point_renderer(self) -> Renderer:
        """Prepare to give each point the pixel that a doubling would centre there."""
        render = functools.partial(_render_remapped, prepare_points, (1.0, 1.0))
        return _renderer(render, _DOUBLING_BYTES + _CELL_BYTES + _POINT_BYTES)


def _width(axis: AxisMap) -> float:
    """Return the width, in cells, that a new pixel is the mean of.

    A whole number of new pixels keeps the light. As many as fit in a cell hide the cells' edges.
    """
    return max(axis.factor // 2, 1) * 2 / axis.factor


def _renderer(render: Callable[..., None], size: int) -> Renderer:
    return Renderer(render, 0, keeps_channels_apart=True, is_bounded=True, bytes_per_pixel=size)


def _list_varied(tile: Tile, out: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each plane with its result, but fill that of a flat plane, which stays flat."""
    for plane, result in zip(tile.values, out, strict=True):
        # Bits are compared, so that a plane which lies deep inside a hole is flat too.
        first, bits = plane[0, 0], plane.view(f"i{plane.itemsize}")
        if bits[0, 0] == bits[len(bits) // 2, bits.shape[1] // 2] and (bits == bits[0, 0]).all():
            result[...] = first
        else:
            yield plane, result


def _render_doubled(
    tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
) -> None:
    top, left = (2 * axis.anchors[0] + 1 + axis.phases[0] for axis in (rows, columns))
    ys, xs = range(top, top + out.shape[1]), range(left, left + out.shape[2])
    for plane, result in _list_varied(tile, out):
        double(plane, ys, xs, result, scratch)


def _render_remapped(
    prepare: _PrepareRemap,
    widths: tuple[float, float],
    tile: Tile,
    rows: Positions,
    columns: Positions,
    out: Array,
    scratch: Scratch,
) -> None:
    first = 2 * REACH
    ys, xs = (range(first, 2 * length - first) for length in tile.values.shape[1:])
    down, across = map(Extents.around, (rows, columns), widths, (first, first))
    # Rows begin on a cache line, and an odd number of those keeps them in different cache sets.
    pitch = (len(xs) + SPARE_CELLS + 15) // 16 * 16 | 16
    cells = scratch.array("cells", (len(ys), pitch), tile.values.dtype)
    remap = prepare(cells, down, across, scratch)
    for plane, result in _list_varied(tile, out):
        double(plane, ys, xs, cells, scratch)
        remap(result)
