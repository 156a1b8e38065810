"""Any factor and grid, from doublings on the centred grid."""

import functools

import numpy as np

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..doubling import resampling
from ..doubling.pyramid import MOST_DOUBLINGS, doublings_for
from ..doubling.resampling import Taps, resample
from ..interface import Renderer, Tile
from .classes import REACH
from .filtering import double, packed
from .table import Table

# A level's input and guide, and its four outputs, in double precision.
_BYTES_PER_VALUE = 56
_NATIVE = AxisMap(1, 2, "centered")


def _margins(doublings: int) -> list[int]:
    """List the pixels needed around the positions at each level, from the input on."""
    margins = [resampling.REACH]
    for _ in range(doublings):
        margins.insert(0, (margins[0] + 1) // 2 + REACH)
    return margins


class TrainedPlan:
    """The method `trained`."""

    halo = _margins(MOST_DOUBLINGS)[0]

    def __init__(self, table: Table) -> None:
        self._first = packed(table._expanded())
        # The first doubling has undone whatever the table was trained on.
        clean = Table.load("clean")
        self._later = self._first if table == clean else packed(clean._expanded())

    def grid_renderer(self, rows: AxisMap, columns: AxisMap) -> Renderer:
        """Double as often as the larger factor needs."""
        if rows == columns == _NATIVE:
            return Renderer(self._render_natively, _BYTES_PER_VALUE)
        return self._renderer(doublings_for(rows, columns))

    def point_renderer(self) -> Renderer:
        """Sample what factor 2 samples."""
        return self._renderer(1)

    def _renderer(self, doublings: int) -> Renderer:
        render = functools.partial(self._render, _margins(doublings)[:-1])
        return Renderer(render, _BYTES_PER_VALUE * 4**doublings // 4)

    def _render_natively(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        fine = double(tile.inset(self.halo - REACH, "level", scratch), self._first, scratch)
        top, left = 1 + rows.phases[0], 1 + columns.phases[0]
        out[...] = fine[:, top : top + out.shape[1], left : left + out.shape[2]]

    def _render(
        self,
        margins: list[int],
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        # The margin is what lies beyond the first and the last pixel around the positions.
        level, margin, scale = tile, self.halo, 1
        for wanted in margins:
            table = self._first if scale == 1 else self._later
            fine = double(level.inset(margin - wanted, "level", scratch), table, scratch)
            level, margin, scale = tile._replace(values=fine), 2 * (wanted - REACH), 2 * scale

        def taps(axis: Positions) -> Taps:
            whole, offsets = np.divmod(axis.offsets * scale + (scale - 1) / 2, 1)
            anchors = (axis.anchors - self.halo) * scale + whole.astype(np.intp) + margin
            return Taps.of(anchors, offsets, 1, 0, is_cubic=True)

        resample(fine, taps(rows), taps(columns), out, scratch)
