"""Give each fine sample the median of the pixels that were registered on it."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from .matching import BORDER, REACH, STRIDE, WINDOW

#: The most observations that a sample keeps: those of the closest matches.
BUFFER = 10


def fuse(pixels: Array, matches: Array, counts: Array, scale: int, fine: Array) -> Array:
    """Overwrite the samples of `fine` that were observed, and return how often each was.

    The original pixels are put back, and count as a full buffer.
    """
    seen = np.zeros(fine.shape[1:], np.int8)
    shape = (scale, scale, BUFFER)
    buffers = (np.empty(shape, np.intp), np.empty(shape, np.float32), np.empty(BUFFER, np.float32))
    _fuse(pixels.reshape(len(pixels), -1), pixels.shape[2], matches, counts, *buffers, fine, seen)
    fine[:, ::scale, ::scale] = pixels[:, REACH:-REACH, REACH:-REACH]
    seen[::scale, ::scale] = BUFFER
    return seen


@kernel
def _observe(place: int, difference: float, count: int, places: Array, differences: Array) -> int:
    """Add a pixel to one sample's buffer, once however many windows offer it. Return the count."""
    worst = 0
    for at in range(count):
        if places[at] == place:
            differences[at] = min(differences[at], difference)
            return count
        worst = at if differences[at] > differences[worst] else worst
    if count < BUFFER or difference < differences[worst]:
        at = count if count < BUFFER else worst
        places[at], differences[at] = place, difference
    return min(count + 1, BUFFER)


@kernel
def _median(values: Array, places: Array, count: int, ordered: Array) -> float:
    for number in range(count):
        at, value = number, values[places[number]]
        while at and ordered[at - 1] > value:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = value
    return float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2


@kernel
def _windows_near(pixel: int, count: int) -> range:
    """Return the windows that can reach into a pixel's cell: a shift is less than a pixel."""
    first = -((BORDER + WINDOW - 1 - pixel) // STRIDE)
    return range(max(first, 0), min((pixel + 1 - BORDER) // STRIDE + 1, count))


@kernel
def _fuse(
    pixels: Array,
    width: int,
    matches: Array,
    counts: Array,
    places: Array,
    differences: Array,
    ordered: Array,
    fine: Array,
    observations: Array,
) -> None:
    """Work through the cells, each of which is the fine samples from one pixel to the next."""
    scale = len(places)
    for y in range(0, fine.shape[1], scale):
        for x in range(0, fine.shape[2], scale):
            seen = observations[y:, x:]
            for row in _windows_near(y // scale, counts.shape[0]):
                for column in _windows_near(x // scale, counts.shape[1]):
                    for match in matches[row, column, : counts[row, column]]:
                        down, across = match["y"] - y, match["x"] - x
                        j, i, v, u = (
                            -(down // scale),
                            -(across // scale),
                            down % scale,
                            across % scale,
                        )
                        if 0 <= j < WINDOW and 0 <= i < WINDOW:
                            place = (match["top"] + j) * width + match["left"] + i
                            buffer = (seen[v, u], places[v, u], differences[v, u])
                            seen[v, u] = _observe(place, match["difference"], *buffer)
            for v in range(scale):
                for u in range(scale):
                    for channel in range(len(fine) if seen[v, u] else 0):
                        median = _median(pixels[channel], places[v, u], seen[v, u], ordered)
                        fine[channel, y + v, x + u] = median
