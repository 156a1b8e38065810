"""The method in 16-bit fixed point, where it only doubles."""

from typing import NamedTuple

from ..._kernels.recipe import Step
from ..._kernels.scratch import Scratch
from ..doubling.cascade import Level
from .fixed_selection import FixedStencils, selection_recipe
from .fixed_spreading import spreading_step
from .selection import REACH
from .tables import Weights


class FixedDoubling(NamedTuple):
    """Select, refine and double. All tables are in fixed point."""

    stencils: FixedStencils
    refinements: list[Weights]  # one for each pass
    quarters: Weights

    @property
    def reach(self) -> int:
        """The pixels that it reads on each side."""
        return REACH + sum(each.reach + 1 for each in self.refinements) + self.quarters.reach

    def steps(self, level: Level, scratch: Scratch) -> list[Step]:
        """Prepare to fill a level's result."""
        tile, width = level.tile, level.width
        steps, index = selection_recipe(tile, width, self.stencils, scratch)
        refined = scratch.array("refined", tile.values.shape[1:])
        for original, scale, out in zip(tile.values, tile.scales, level.out, strict=True):
            current, inset = original, REACH
            for table in self.refinements:
                inputs = (original, current, width, index, inset, table, scale)
                steps.append(spreading_step(*inputs, refined, 1, scratch))
                current, inset = refined, inset + table.reach + 1
            inputs = (current, current, width, index, inset, self.quarters, scale)
            steps.append(spreading_step(*inputs, out, level.unit, scratch))
        return steps
