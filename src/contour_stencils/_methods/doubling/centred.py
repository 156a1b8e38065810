"""What the methods with a table have in common: each pixel becomes the four inside it."""

import abc
import functools
from typing import Any

from ..._basics.grid import AxisMap
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..._kernels.taps import CUBIC, LANCZOS
from ..interface import Renderer
from ..tables.table import Table
from .cascade import Cascade, Doubling, Level, margins
from .pyramid import MOST_DOUBLINGS, doublings_for

# The factor that is left to the filter. Up to 1.5 it scores as well as another doubling would, and
# at 2 it is about 0.1 dB behind, for a fifth of the work.
_REST, _FAST_REST = 1.5, 2


class CentredPlan(abc.ABC):
    """A method that doubles with a table."""

    keeps_channels_apart = False

    def __init__(self, table: Table, reach: int) -> None:
        """`reach` is how many pixels a doubling reads on each side."""
        self._reach, self._first = reach, self.pack(table)
        # The first doubling has undone whatever the table was trained on.
        clean = Table.load("clean", table.method)
        self._later = self._first if table == clean else self.pack(clean)
        self.halo = margins(reach, MOST_DOUBLINGS, LANCZOS.reach)[0]

    @abc.abstractmethod
    def pack(self, table: Table) -> Any:
        """Lay out a table for `double`."""

    @abc.abstractmethod
    def double(self, weights: Any, level: Level, scratch: Scratch) -> list[KernelCall]:
        """Prepare to fill a level's result."""

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Double as often as the larger factor gains from."""
        count = doublings_for(rows, columns, _FAST_REST if is_fast else _REST)
        # To read a finer grid than the output's, Lanczos is too sharp: it lets aliasing through.
        filter = LANCZOS if count < doublings_for(rows, columns) else CUBIC
        doublings, maps = self._doublings(count), (rows, columns)
        cascade = Cascade.for_grid(doublings, self._reach, self.halo, maps, filter)
        return cascade.renderer(is_fast, self.keeps_channels_apart)

    def point_renderer(self) -> Renderer:
        """Sample what factor 2 samples."""
        cascade = Cascade(self._doublings(1), self._reach, self.halo, CUBIC)
        return cascade.renderer(False, self.keeps_channels_apart)

    def _doublings(self, count: int) -> list[Doubling]:
        tables = [self._first] + [self._later] * (count - 1)
        return [functools.partial(self.double, weights) for weights in tables]
