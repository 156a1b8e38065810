"""Give missing pixels stand-in values, so that they do not harm their neighbours."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel


def fill_missing(values: Array, depth: int) -> None:
    """Fill holes in (channels, rows, columns) from the rim inwards, `depth` pixels deep.

    Deeper pixels become NaN. The outer `depth` pixels of the array are not valid afterwards:
    each layer reads one pixel further, and only the rest is independent of the tile.
    """
    values[np.isinf(values)] = np.nan
    for channel in values:
        for _ in range(depth):
            if not _fill_rim(channel.copy(), channel):
                break


@kernel
def _fill_rim(known: Array, out: Array) -> bool:
    has_changed = False
    for y in range(1, known.shape[0] - 1):
        for x in range(1, known.shape[1] - 1):
            if not np.isnan(known[y, x]):
                continue
            # The opposite neighbours that differ least lie along the contour, so their mean
            # keeps edges and ramps. Without such a pair, take the mean of what there is.
            least, stand_in, count = np.inf, np.nan, 0
            for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
                before, after = np.float64(known[y - dy, x - dx]), np.float64(known[y + dy, x + dx])
                if abs(after - before) < least:
                    least, stand_in = abs(after - before), (before + after) / 2
                elif least == np.inf and np.isnan(before) != np.isnan(after):
                    lone = after if np.isnan(before) else before
                    count += 1
                    stand_in = lone if count == 1 else stand_in + (lone - stand_in) / count
            out[y, x] = stand_in
            has_changed |= not np.isnan(stand_in)
    return has_changed
