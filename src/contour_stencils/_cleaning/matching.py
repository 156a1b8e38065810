"""Find where blocks lay in an earlier frame, and take that frame's picture out of them.

A block is found by the rows above and below it. If its own pixels counted, the search would pick
the place whose noise is most like the block's, and so hide part of that noise.
"""

from typing import Any

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.vector import Vector, convert, full, load, store, total
from .basis import BLOCK, RIM

#: The rows that are compared, counted from the block's first.
RIM_ROWS = (*range(-RIM, 0, 2), *range(BLOCK + 1, BLOCK + RIM, 2))
#: A slope is the difference across two pixels, less this share of that across four.
FAR_SHARE = 0.3


def _read_row(plane: Array, y: Any, x: Any) -> Vector:
    return convert(load(plane, (y, x), BLOCK), np.float32)


@unrolled
def _compare_rims(own: Array, y: int, x: int, other: Array, other_y: int, other_x: int) -> Any:
    first, *rest = (
        _read_row(own, y + row, x) - _read_row(other, other_y + row, other_x) for row in RIM_ROWS
    )
    return total(sum((each * each for each in rest), first * first))


@kernel
def match(own: Array, other: Array, corners: Array, shift: Array, reach: int, found: Array) -> None:
    """Move each corner in `found` to a better place in `other`, if there is one.

    Every other place within `reach` of the block's corner plus `shift` is tried, and then those
    around the best. Each block, and each place in `found`, has `RIM` rows above and below it.
    """
    last_y, last_x = own.shape[0] - BLOCK - RIM, own.shape[1] - BLOCK
    for block in range(len(corners)):
        y, x = corners[block, 0], corners[block, 1]
        best_y, best_x = found[block, 0], found[block, 1]
        least = _compare_rims(own, y, x, other, best_y, best_x)
        middle_y, middle_x, radius = y + shift[0], x + shift[1], reach
        for step in (2, 1):
            rows = range(max(middle_y - radius, RIM), min(middle_y + radius, last_y) + 1, step)
            columns = range(max(middle_x - radius, 0), min(middle_x + radius, last_x) + 1, step)
            for at_y in rows:
                for at_x in columns:
                    mismatch = _compare_rims(own, y, x, other, at_y, at_x)
                    if mismatch < least:
                        best_y, best_x, least = at_y, at_x, mismatch
            middle_y, middle_x, radius = best_y, best_x, 1
        found[block, 0], found[block, 1] = best_y, best_x


@unrolled
def _compare_rows(
    own: Array, y: int, x: int, other: Array, other_y: int, other_x: int
) -> tuple[Vector, Vector, Vector]:
    """Return the difference of two rows, and the slopes of their sum, down and across."""

    def add_frames(down: int, across: int) -> Vector:
        later = _read_row(own, y + down, x + across)
        return later + _read_row(other, other_y + down, other_x + across)

    def find_slope(down: int, across: int) -> Vector:
        near = add_frames(down, across) - add_frames(-down, -across)
        far = add_frames(2 * down, 2 * across) - add_frames(-2 * down, -2 * across)
        return near - far * FAR_SHARE

    difference = _read_row(own, y, x) - _read_row(other, other_y, other_x)
    return difference, find_slope(1, 0), find_slope(0, 1)


@kernel
def subtract_matches(own: Array, other: Array, corners: Array, found: Array, out: Array) -> None:
    """Fill `out` with the blocks' differences, less what a shift within a pixel explains.

    The shift is fitted to the slopes of the two frames' sum, whose noise is independent of that in
    their difference. Each block has two pixels of its plane on every side.
    """
    for block in range(len(corners)):
        y, x = corners[block, 0], corners[block, 1]
        other_y, other_x = found[block, 0], found[block, 1]
        downs = acrosses = mixed = along_down = along_across = full(np.float32(0), BLOCK)
        for row in range(BLOCK):
            difference, down, across = _compare_rows(own, y + row, x, other, other_y + row, other_x)
            downs = downs + down * down
            acrosses = acrosses + across * across
            mixed = mixed + down * across
            along_down = along_down + difference * down
            along_across = along_across + difference * across
        # These are the normal equations. Their diagonal is raised, as a flat block has no slope.
        a, b, c = 1.001 * total(downs) + 1, total(mixed), 1.001 * total(acrosses) + 1
        p, q = np.float64(total(along_down)), np.float64(total(along_across))
        determinant = a * c - np.float64(b) * b
        shift_down = np.float32((c * p - b * q) / determinant)
        shift_across = np.float32((a * q - b * p) / determinant)
        for row in range(BLOCK):
            difference, down, across = _compare_rows(own, y + row, x, other, other_y + row, other_x)
            store(out, (block, row, 0), difference - down * shift_down - across * shift_across)
