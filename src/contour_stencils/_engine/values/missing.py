"""Give missing pixels stand-in values, so that they do not harm their neighbours."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.scratch import Scratch


def fill_missing(values: Array, depth: int, scratch: Scratch) -> None:
    """Fill holes in (channels, rows, columns) from the rim inwards, `depth` pixels deep.

    Deeper pixels become NaN. The outer `depth` pixels of the array are not valid afterwards:
    each layer reads one pixel further, and only the rest is independent of the tile.
    """
    for channel in values:
        is_waiting = ~np.isfinite(channel)
        np.copyto(channel, np.nan, where=is_waiting)
        has_known_column = ~(is_waiting[:-2] & is_waiting[1:-1] & is_waiting[2:])
        is_near = has_known_column[:, :-2] | has_known_column[:, 1:-1] | has_known_column[:, 2:]
        is_rim = np.pad(is_waiting[1:-1, 1:-1] & is_near, 1)
        is_waiting = np.pad(is_waiting[1:-1, 1:-1], 1) & ~is_rim
        rim = np.flatnonzero(is_rim)
        queue = scratch.array("missing pixels", (channel.size,), np.int32)
        queue[: len(rim)] = rim
        stand_ins = scratch.array("stand-ins", queue.shape, channel.dtype)
        pixels, width = channel.reshape(-1), channel.shape[1]
        _fill_layers(pixels, width, depth, is_waiting.reshape(-1), queue, len(rim), stand_ins)


@kernel
def _fill_layers(
    pixels: Array,
    width: int,
    depth: int,
    is_waiting: Array,
    queue: Array,
    stop: int,
    stand_ins: Array,
) -> None:
    """Fill the queued pixels, queue their waiting neighbours, and go on with those."""
    start = 0
    for _ in range(depth):
        for item in range(start, stop):
            stand_ins[item] = _stand_in(pixels, queue[item], width)
        end = stop
        for item in range(start, stop):
            at = queue[item]
            pixels[at] = stand_ins[item]
            for middle in range(at - width, at + width + 1, width):
                for neighbour in range(middle - 1, middle + 2):
                    if is_waiting[neighbour]:
                        is_waiting[neighbour] = False
                        queue[end] = neighbour
                        end += 1
        start, stop = stop, end


@inlined
def _stand_in(pixels: Array, at: int, width: int) -> float:
    # The opposite neighbours that differ least lie along the contour, so their mean keeps edges
    # and ramps. Without such a pair, take the mean of what there is.
    least, stand_in, count = np.inf, np.nan, 0
    for step in (1, width, width + 1, width - 1):
        before, after = np.float64(pixels[at - step]), np.float64(pixels[at + step])
        if abs(after - before) < least:
            least, stand_in = abs(after - before), (before + after) / 2
        elif least == np.inf and np.isnan(before) != np.isnan(after):
            lone = after if np.isnan(before) else before
            count += 1
            stand_in = lone if count == 1 else stand_in + (lone - stand_in) / count
    return stand_in
