"""The kernel that adds up combs and changes along rows."""

import numpy as np

from .._basics.types import Array
from .._kernels.jit import inlined, kernel

# So many levels of a comb or of a change are taken for noise.
_NOISE = 4


@inlined
def _excess(value: np.uint8, limit: np.uint8) -> np.uint8:
    """Subtract within eight bits, which lets the compiler use its widest vectors."""
    return np.uint8(max(value, limit) - limit)


@inlined
def _change(earlier: Array, later: Array, y: int, x: int) -> np.uint8:
    return np.uint8(max(earlier[y, x], later[y, x]) - min(earlier[y, x], later[y, x]))


@kernel
def _add_row(
    outer: Array, inner: Array, y: int, changes: Array, heights: Array, sums: Array
) -> None:
    """Find the heights of the combs whose first row is `y` of `outer`, and add them up."""
    brighter = darker = np.int32(0)
    for x in range(outer.shape[1]):
        a, c, e, g = outer[y, x], outer[y + 2, x], outer[y + 4, x], outer[y + 6, x]
        b, d, f = inner[y + 1, x], inner[y + 3, x], inner[y + 5, x]
        above = _excess(min(_excess(min(a, c, e, g), max(b, d, f)), changes[x]), np.uint8(_NOISE))
        below = _excess(min(_excess(min(b, d, f), max(a, c, e, g)), changes[x]), np.uint8(_NOISE))
        brighter, darker = np.int32(brighter + above), np.int32(darker + below)
        heights[x] = max(above, below)
    sums[y % 2], sums[1 - y % 2] = brighter, darker


@kernel
def add_up_combs(earlier: Array, later: Array, step: int, room: Array, sums: Array) -> None:
    """Fill `sums` in the order of `Combs`. `room` has five rows of the frames' width."""
    changes = room[4]
    for row in range(len(sums)):
        y, parity = row * step, row * step % 2
        moved = detail = top_first = bottom_first = np.int32(0)
        for x in range(later.shape[1]):
            above, middle = _change(earlier, later, y + 2, x), _change(earlier, later, y + 3, x)
            changes[x] = max(above, middle, _change(earlier, later, y + 4, x))
            moved = np.int32(moved + _excess(middle, np.uint8(_NOISE)))
        _add_row(earlier, earlier, y, changes, room[0], sums[row, 0])
        _add_row(later, later, y, changes, room[1], sums[row, 1])
        _add_row(later, earlier, y, changes, room[2 + parity], sums[row, 2 + parity])
        _add_row(earlier, later, y, changes, room[3 - parity], sums[row, 3 - parity])
        for x in range(later.shape[1]):
            a, c, e, g = later[y, x], later[y + 2, x], later[y + 4, x], later[y + 6, x]
            zigzag = max(_excess(min(a, e), max(c, g)), _excess(min(c, g), max(a, e)))
            detail = np.int32(detail + _excess(min(zigzag, changes[x]), np.uint8(_NOISE)))
            own = max(room[0, x], room[1, x])
            top_first = np.int32(top_first + min(own, _excess(room[3, x], room[2, x])))
            bottom_first = np.int32(bottom_first + min(own, _excess(room[2, x], room[3, x])))
        sums[row, 4, 0], sums[row, 4, 1] = top_first, bottom_first
        sums[row, 5, 1 - parity], sums[row, 6, 0] = moved, detail
