"""Refine and double in 16-bit fixed point."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import variant
from ..._kernels.operations import unrolled
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..._kernels.vector import alternate_pairs, convert, each_twice, item, load, round_to, store
from ..doubling.cascade import Level
from .differences import FIXED_UNIT, LANES, difference_buffer, pair_differences, round_values
from .fixed_selection import FixedStencils, selection_recipe
from .patches import carried_lanes, make_patch, no_patches, spread
from .selection import REACH
from .tables import Weights


def spreading_step(
    base: Array,
    values: Array,
    width: int,
    index: Array,
    inset: int,
    weights: Weights,
    scale: float,
    out: Array,
    unit: int,
    scratch: Scratch,
) -> KernelCall:
    """Prepare to apply a table to the pixels of `values` that lie `inset` or more inside.

    The planes have padded rows, of which `width` counts, and `scale` makes them span 1. What the
    table gives is valid from ``inset + weights.reach`` on, and corrects `base` there. A refined
    `out` lies like `base`, and may be `values`. A doubled one starts with the first valid pixel,
    and counts in `unit`s.
    """
    count, steps = width - 2 * inset, float(scale) * FIXED_UNIT
    return functools.partial(
        _spreader(weights.side, weights.phases),
        base,
        values,
        count,
        index,
        inset,
        weights.tables[0],
        np.array([steps, 1 / (steps * weights.scale), unit], np.float32),
        difference_buffer(count, np.int32, scratch),
        scratch.array("carried", (count * carried_lanes(weights.side, weights.phases),), np.int32),
        scratch.array("finished", ((count + LANES) * weights.phases,), np.int32),
        out,
    )


@unrolled
def _write(
    base: Array,
    y: int,
    x: int,
    first: int,
    finished: Array,
    units: Array,
    out: Array,
    reach: int,
    phases: int,
) -> None:
    """Correct the pixels from (y, first + x) on. `first` is the first valid row and column."""
    start, size = (x + 2 * reach) * phases, item(units, (1,))
    if phases == 1:
        corrections = convert(load(finished, (start,), LANES), np.float32) * size
        store(out, (y, first + x), load(base, (y, first + x), LANES) - corrections)
        return
    pixels = each_twice(load(base, (y, first + x), LANES // 2))
    for row in range(2):
        sums = alternate_pairs(load(finished, (start + 2 * row,), 2 * LANES))
        result = (pixels + convert(sums, np.float32) * size) * item(units, (2,))
        store(out, (2 * (y - first) + row, 2 * x), round_to(result, out.dtype.type))


@functools.cache
def _spreader(side: int, phases: int) -> Callable[..., None]:
    reach = side // 2
    written = LANES if phases == 1 else LANES // 2  # pixels at a time

    def spread_plane(
        base: Array,
        values: Array,
        count: int,
        index: Array,
        inset: int,
        table: Array,
        units: Array,
        differences: Array,
        carried: Array,
        finished: Array,
        out: Array,
    ) -> None:
        for y in range(inset - 2, values.shape[0] - inset):
            for x in range(0, count + 2, LANES):
                round_values(values, y + 1, inset - 1, x, item(units, (0,)), differences)
            if y < inset:
                continue
            for x in range(0, count, LANES):
                pair_differences(differences, y, x)
            pending = no_patches(table, side, phases)
            for x in range(count):
                stencil = item(index, (y, inset + x))
                patch = make_patch(table, stencil, differences, x, side, phases)
                pending = spread(pending, patch, x, carried, finished, side, phases)
            if y >= inset + 2 * reach:  # That row of `values` has been read for the last time.
                for x in range(0, count - 2 * reach, written):
                    _write(base, y - reach, x, inset + reach, finished, units, out, reach, phases)

    return variant(spread_plane, side, phases)


class FixedDoubling(NamedTuple):
    """Select, refine and double. All tables are in fixed point."""

    stencils: FixedStencils
    refinements: list[Weights]  # one for each pass
    quarters: Weights

    @property
    def reach(self) -> int:
        """The pixels that the doubling reads on each side."""
        return REACH + sum(each.reach + 1 for each in self.refinements) + self.quarters.reach

    def steps(self, level: Level, scratch: Scratch) -> list[KernelCall]:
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
