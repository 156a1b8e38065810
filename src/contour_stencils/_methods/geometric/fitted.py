"""The method with a ρ̃ that is fitted to a kind of source, for pictures that are to be looked at.

The paper's ρ̃ undoes a blur, and so sharpens a codec's errors and a camera's noise too. These tables
have the same shape, but their entries are fitted by least squares, and need no refinement.
"""

import importlib.resources

import numpy as np

from ..._basics.grid import AxisMap
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..._kernels.taps import CUBIC, LANCZOS
from ..doubling.cascade import Cascade, Level, margins
from ..interface import Renderer, copy_pixels
from .classes import classification_recipe
from .fixed_spreading import spreading_step
from .selection import REACH
from .tables import Weights

#: The file with each table's patches: (classes, 8 differences, 6 rows of quarters, 6 columns).
PATCHES = importlib.resources.files(__package__) / "fitted.npz"
#: What a weight of 1 comes to in that file.
UNIT = 2**13
_REACH = REACH + 1


class FittedPlan:
    """Double once with a table, and filter that to any other grid."""

    halo = margins(_REACH, 1, LANCZOS.reach)[0]

    def __init__(self, table: str) -> None:
        with PATCHES.open("rb") as file:
            patches = np.load(file)[table] / UNIT
        self._weights = Weights.of_quarters(patches).in_fixed_point(least_scale=1)

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Prepare to fill a grid. The arithmetic is in fixed point for every dtype."""
        if rows.factor == columns.factor == 1:
            return Renderer(copy_pixels, 0)
        cascade = Cascade.for_grid([self._double], _REACH, self.halo, (rows, columns), LANCZOS)
        return cascade.renderer(is_fast)

    def point_renderer(self) -> Renderer:
        """Sample what factor 2 samples."""
        return Cascade([self._double], _REACH, self.halo, CUBIC).renderer(False)

    def _double(self, level: Level, scratch: Scratch) -> list[KernelCall]:
        tile, width = level.tile, level.width
        steps, index = classification_recipe(tile, width, scratch)
        for plane, scale, out in zip(tile.values, tile.scales, level.out, strict=True):
            inputs = (plane, plane, width, index, REACH, self._weights, scale)
            steps.append(spreading_step(*inputs, out, level.unit, scratch))
        return steps
