"""Any factor and grid, from a method that doubles on the centred grid."""

import abc
import functools
from typing import Any

import numpy as np

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.rounding import round_into
from ..._kernels.scratch import Scratch
from ..interface import Renderer, Tile
from ..tables.table import Table
from . import resampling
from .pyramid import MOST_DOUBLINGS, doublings_for
from .resampling import Taps, resample

# A level's input and guide, and its four outputs, in double precision.
_BYTES_PER_VALUE = 56
_NATIVE = AxisMap(1, 2, "centered")


class CentredPlan(abc.ABC):
    """What the methods with a table have in common: each pixel becomes the four inside it."""

    keeps_channels_apart = False

    def __init__(self, table: Table, reach: int) -> None:
        """`reach` is how many pixels a doubling reads on each side."""
        self._reach, self._first = reach, self.packed(table)
        # The first doubling has undone whatever the table was trained on.
        clean = Table.load("clean", table.method)
        self._later = self._first if table == clean else self.packed(clean)
        self.halo = self._margins(MOST_DOUBLINGS)[0]

    @abc.abstractmethod
    def packed(self, table: Table) -> Any:
        """Lay out a table for `double`."""

    @abc.abstractmethod
    def double(self, tile: Tile, weights: Any, scratch: Scratch) -> Array:
        """Return the tile doubled but for the reach along its border. Rows may be padded.

        The tile can have any strides, and may be what the call before returned.
        """

    def _margins(self, doublings: int) -> list[int]:
        """List the pixels needed around the positions at each level, from the input on."""
        margins = [resampling.REACH]
        for _ in range(doublings):
            margins.insert(0, (margins[0] + 1) // 2 + self._reach)
        return margins

    def _doubled(
        self, tile: Tile, count: int, weights: Any, scratch: Scratch
    ) -> tuple[Array, Tile]:
        """Double a tile less `count` pixels of its border. Return that with and without padding."""
        _, height, width = tile.values.shape
        inner = tile._replace(values=tile.values[:, count : height - count, count : width - count])
        fine = self.double(inner, weights, scratch)
        values = fine[..., : 2 * (width - 2 * count - 2 * self._reach)]
        return fine, tile._replace(values=values, is_whole=False)

    def grid_renderer(self, rows: AxisMap, columns: AxisMap) -> Renderer:
        """Double as often as the larger factor needs."""
        if rows == columns == _NATIVE:
            return Renderer(
                self._render_natively,
                _BYTES_PER_VALUE,
                0,
                self.keeps_channels_apart,
                can_round=True,
            )
        return self._renderer(doublings_for(rows, columns))

    def point_renderer(self) -> Renderer:
        """Sample what factor 2 samples."""
        return self._renderer(1)

    def _renderer(self, doublings: int) -> Renderer:
        render = functools.partial(self._render, self._margins(doublings)[:-1])
        return Renderer(render, _BYTES_PER_VALUE * 4**doublings // 4, 0, self.keeps_channels_apart)

    def _render_natively(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        fine, _ = self._doubled(tile, self.halo - self._reach, self._first, scratch)
        top, left = 1 + rows.phases[0], 1 + columns.phases[0]
        round_into(fine[:, top : top + out.shape[1], left : left + out.shape[2]], out)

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
            weights = self._first if scale == 1 else self._later
            fine, level = self._doubled(level, margin - wanted, weights, scratch)
            margin, scale = 2 * (wanted - self._reach), 2 * scale

        def taps(axis: Positions) -> Taps:
            whole, offsets = np.divmod(axis.offsets * scale + (scale - 1) / 2, 1)
            anchors = (axis.anchors - self.halo) * scale + whole.astype(np.intp) + margin
            return Taps.of(anchors, offsets, 1, 0, is_cubic=True)

        resample(fine, taps(rows), taps(columns), out, scratch)
