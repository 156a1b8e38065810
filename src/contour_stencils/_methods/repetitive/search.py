"""Look for a window's repeats, to the nearest pixel."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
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
