"""Move the neighbouring fields, block by block, to where their content lies in the field itself.

A block is sought in the field two before or after, which has the same lines. The field in between
is moved half as far. Speeds are whole rows and columns of a field, so no value is interpolated.
"""

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.vector import convert, load, maximum, minimum, store, total
from .layout import BLOCK_COLUMNS, BLOCK_ROWS, MOVED, OWN

_STEPS = ((0, -1), (0, 1), (-1, 0), (1, 0), (0, -3), (0, 3))
_MOST_ROUNDS = 8
#: Noise must not move what stands still. So a moving match counts as this many times worse, and
#: by this many levels for each pixel.
_MOVING_FACTOR, _MOVING_LEVELS = 1.1, 0.25
#: Another scene matches this many times worse than the field's lines match each other, and by
#: this many levels more.
_CUT_FACTOR, _CUT_LEVELS = 2.0, 0.5
_AREA = BLOCK_ROWS * BLOCK_COLUMNS


@unrolled
def _sum_differences(fields: Array, far: int, y: int, x: int, far_y: int, far_x: int) -> float:
    """Compare a block of the field with one of the plane `far`. A column's sum may saturate."""
    pairs = (
        (
            load(fields, (OWN, y + row, x), BLOCK_COLUMNS),
            load(fields, (far, far_y + row, far_x), BLOCK_COLUMNS),
        )
        for row in range(BLOCK_ROWS)
    )
    first, *rest = (maximum(*pair) - minimum(*pair) for pair in pairs)
    return total(convert(sum(rest, first), np.float32))  # type: ignore[no-any-return]


@unrolled
def _move_block(fields: Array, plane: int, y: int, x: int, down: int, across: int) -> None:
    for row in range(BLOCK_ROWS):
        values = load(fields, (plane, y + row + down, x + across), BLOCK_COLUMNS)
        store(fields, (plane + MOVED, y + row, x), values)


@kernel
def follow_motion(fields: Array, far: int, near: int, level: float, speeds: Array) -> bool:
    """Fill the moved copies of the planes `far` and `near`, which consist of whole blocks.

    `level` is the size of an 8-bit level. `speeds` has room for a row of blocks and two more.
    Returns whether the far field shows the same scene.
    """
    last_y, last_x = fields.shape[1] - BLOCK_ROWS, fields.shape[2] - BLOCK_COLUMNS
    toll = _MOVING_LEVELS * level * _AREA
    mismatch = allowed = 0.0
    for column in range(len(speeds)):
        speeds[column, 0] = speeds[column, 1] = 0
    for y in range(0, last_y + 1, BLOCK_ROWS):
        for column in range(last_x // BLOCK_COLUMNS + 1):
            x = column * BLOCK_COLUMNS
            still = _sum_differences(fields, far, y, x, y, x)
            least, best = still, (0, 0)
            # The first round tries the speeds of three neighbours, and later ones step downhill.
            for turn in range(_MOST_ROUNDS if still > toll else 0):
                start = best
                for number in range(len(_STEPS) if turn else 3):
                    if turn:
                        down, across = start[0] + _STEPS[number][0], start[1] + _STEPS[number][1]
                    else:
                        down, across = speeds[column + number, 0], speeds[column + number, 1]
                    far_y, far_x = y + 2 * down, x + 2 * across
                    if 0 <= far_y <= last_y and 0 <= far_x <= last_x:
                        cost = _sum_differences(fields, far, y, x, far_y, far_x)
                        if cost < least:
                            least, best = cost, (down, across)
                if turn and best == start:
                    break
            down, across = best if least * _MOVING_FACTOR + toll < still else (0, 0)
            speeds[column + 1, 0], speeds[column + 1, 1] = down, across
            _move_block(fields, far, y, x, 2 * down, 2 * across)
            _move_block(fields, near, y, x, down, across)
            detail = _sum_differences(fields, OWN, y, x, abs(y - 1), x)
            mismatch += least
            allowed += _CUT_FACTOR * detail + _CUT_LEVELS * level * _AREA
    return mismatch <= allowed
