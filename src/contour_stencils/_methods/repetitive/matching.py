"""Find each window's repeats, register them on the fine grid, and accept those that fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.scratch import Scratch
from ..._kernels.vector import absolute, full, item, least, load, store

#: The side of a window.
WINDOW = 6
#: How far away a repeat may be. The bound keeps the time linear in the image's area.
RADIUS = 127
#: The most repeats of one window that are kept.
CANDIDATES = 48
#: The side of the square of sums. Its last row and column only pad it to whole vectors.
SIDE = 2 * RADIUS + 2

_LANES, _SCAN_LANES = 64, 16

#: From one window to the next.
STRIDE = 3
#: Pixels between the start of the fine grid and the first window, and after the last.
BORDER = 3
#: Pixels that are read beyond the fine grid.
REACH = RADIUS
#: A window with less detail needs no search.
FAINTEST = 1e-3

#: Where a repeat's corner lands on the fine grid, and which pixel that is.
MATCH = np.dtype(
    [("y", "i2"), ("x", "i2"), ("top", "i2"), ("left", "i2"), ("difference", "f4")], align=True
)

_SHIFT_LANES = 16


@kernel
def search(guide: Array, top: int, left: int, sums: Array, found: Array, scores: Array) -> int:
    """Find the deepest local minima of the sum of absolute differences, and count them.

    `found` receives their places in `sums`, in which the window itself is at (RADIUS, RADIUS).
    """
    for dy in range(SIDE - 1):
        for dx in range(0, SIDE, _LANES):
            total = full(np.float32(0), _LANES)
            for j in range(WINDOW):
                for i in range(WINDOW):
                    y, x = top + j, left + i
                    other = load(guide, (y + dy - RADIUS, x + dx - RADIUS), _LANES)
                    total = total + absolute(other - item(guide, (y, x)))
            store(sums, (dy * SIDE + dx,), total)

    count, limit = 0, np.float32(np.inf)
    for start in range(SIDE, (SIDE - 2) * SIDE, _SCAN_LANES):
        if least(load(sums, (start,), _SCAN_LANES)) >= limit:
            continue
        for place in range(start, start + _SCAN_LANES):
            score = sums[place]
            # An exact copy, like the window itself, has nothing new.
            if not (0 < score < limit and 0 < place % SIDE < SIDE - 2):
                continue
            if score > min(
                sums[place - 1], sums[place + 1], sums[place - SIDE], sums[place + SIDE]
            ):
                continue
            at, count = min(count, CANDIDATES - 1), min(count + 1, CANDIDATES)
            while at and scores[at - 1] > score:
                scores[at], found[at] = scores[at - 1], found[at - 1]
                at -= 1
            scores[at], found[at] = score, place
            limit = scores[-1] if count == CANDIDATES else limit
    return count


class Thresholds(NamedTuple):
    """What a repeat must meet."""

    correlation: float
    tolerance: float  # the mean absolute difference, as a multiple of the window's detail


def shift_reach(scale: int) -> int:
    """Return the greatest shift that is tried, in fine samples."""
    return math.ceil(0.75 * scale)


def window_detail(pixels: Array) -> Array:
    """Return each window's mean absolute difference from a 3x3 blur, summed over channels.

    A true repeat differs from the enlargement by its aliasing, which grows with this. A larger
    difference would bring more error than it removes.
    """
    soft = (pixels[:, :-2] + pixels[:, 2:]) / 4 + pixels[:, 1:-1] / 2
    soft = (soft[..., :-2] + soft[..., 2:]) / 4 + soft[..., 1:-1] / 2
    detail = abs(pixels[:, 1:-1, 1:-1] - soft).sum(axis=0)
    inner = detail[BORDER - 1 : 1 - BORDER, BORDER - 1 : 1 - BORDER]
    return np.asarray(sliding_window_view(inner, (WINDOW, WINDOW))[::STRIDE, ::STRIDE].mean((2, 3)))


def find_matches(
    pixels: Array, fine: Array, scale: int, thresholds: Thresholds, scratch: Scratch
) -> tuple[Array, Array]:
    """Return every window's matches, and how many each has.

    `fine` is an enlargement of `pixels` without `REACH` of their border.
    """
    detail = window_detail(pixels[:, REACH:-REACH, REACH:-REACH])
    limits = np.where(detail > FAINTEST, detail * thresholds.tolerance, 0).astype(np.float32)
    matches = scratch.array("matches", (*detail.shape, CANDIDATES), MATCH)
    counts = np.zeros(detail.shape, np.intp)
    buffers = (
        scratch.array("window sums", (SIDE * SIDE,)),
        np.empty(CANDIDATES, np.intp),
        np.empty(CANDIDATES, np.float32),
    )
    grid = (fine, scale, shift_reach(scale))
    # One channel is enough to find candidates, which must then fit in all.
    guide = pixels.sum(axis=0)
    _match(pixels, guide, grid, limits, thresholds.correlation, buffers, matches, counts)
    return matches, counts


@kernel
def _register(
    pixels: Array, top: int, left: int, grid: tuple[Array, int, int], y: int, x: int, sums: Array
) -> tuple[float, int, int]:
    """Return the least mean absolute difference around (y, x) on the fine grid, and its place."""
    fine, scale, reach = grid
    best, best_y, best_x = np.float32(np.inf), y, x
    for row in range(y - reach, y + reach + 1):
        total = full(np.float32(0), _SHIFT_LANES)
        for channel in range(len(pixels)):
            for j in range(WINDOW):
                for i in range(WINDOW):
                    place = (channel, row + j * scale, x - reach + i * scale)
                    value = item(pixels, (channel, top + j, left + i))
                    total = total + absolute(load(fine, place, _SHIFT_LANES) - value)
        store(sums, (0,), total)
        for lane in range(2 * reach + 1):
            if sums[lane] < best:
                best, best_y, best_x = sums[lane], row, x - reach + lane
    return float(best) / WINDOW**2, best_y, best_x


@kernel
def _correlation(
    pixels: Array, top: int, left: int, grid: tuple[Array, int, int], y: int, x: int
) -> float:
    """Return the zero-mean normalised cross correlation, over all channels."""
    fine, scale, _ = grid
    both = first = second = 0.0
    for channel in range(len(pixels)):
        sum_a = sum_b = 0.0
        for j in range(WINDOW):
            for i in range(WINDOW):
                a = np.float64(item(pixels, (channel, top + j, left + i)))
                b = np.float64(item(fine, (channel, y + j * scale, x + i * scale)))
                sum_a, sum_b = sum_a + a, sum_b + b
                both, first, second = both + a * b, first + a * a, second + b * b
        both -= sum_a * sum_b / WINDOW**2
        first, second = first - sum_a**2 / WINDOW**2, second - sum_b**2 / WINDOW**2
    return float(both / np.sqrt(first * second))


@kernel
def _match(
    pixels: Array,
    guide: Array,
    grid: tuple[Array, int, int],
    limits: Array,
    least_correlation: float,
    buffers: tuple[Array, Array, Array],
    matches: Array,
    counts: Array,
) -> None:
    sums, found, scores = buffers
    scale = grid[1]
    for row in range(limits.shape[0]):
        for column in range(limits.shape[1]):
            if not limits[row, column]:
                continue
            j, i = BORDER + row * STRIDE, BORDER + column * STRIDE
            for number in range(search(guide, REACH + j, REACH + i, sums, found, scores)):
                top = REACH - RADIUS + j + found[number] // SIDE
                left = REACH - RADIUS + i + found[number] % SIDE
                difference, y, x = _register(pixels, top, left, grid, j * scale, i * scale, sums)
                if (
                    difference < limits[row, column]
                    and _correlation(pixels, top, left, grid, y, x) > least_correlation
                ):
                    match = matches[row, column, counts[row, column]]
                    match["y"], match["x"], match["top"], match["left"] = y, x, top, left
                    match["difference"] = difference
                    counts[row, column] += 1
