"""Make each block of output pixels average to its input pixel.

What a block lacks is first spread as a continuous surface, so that no step appears between
blocks. The block is then brought within the limits and rounded, both without changing its sum.
"""

import functools
from collections.abc import Sequence

import numpy as np

from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.scratch import Scratch
from .values.levels import Limits

# After so many bisections, the remainders that are still together are taken as equal.
_BISECTIONS = 16


def conserve(
    values: Array, means: Array, limits: Sequence[Limits], is_smooth: bool, scratch: Scratch
) -> Array:
    """Return (channels, rows, columns) with the given block means, less the outer ring of blocks.

    A block whose mean is not finite is left undefined.
    """
    channels, height, width = means.shape
    tall, wide = values.shape[1] // height, values.shape[2] // width
    out = scratch.array("conserved", (channels, (height - 2) * tall, (width - 2) * wide), float)
    lack = scratch.array("lack", (height, width), float)
    block = scratch.array("block", (tall * wide,), float)
    for channel in range(channels):
        if is_smooth:
            _measure_lack(values[channel], means[channel], lack)
        else:
            lack[...] = 0
        shares = _shares(tall), _shares(wide)
        _settle(
            values[channel], means[channel], lack, *shares, *limits[channel], block, out[channel]
        )
    return out


@functools.cache
def _shares(factor: int) -> Array:
    """Weigh the block before, the block itself and the one after, for each place in a block.

    The curve is the parabola that has the block's mean and meets its neighbours halfway.
    """
    place = (np.arange(factor) + 0.5) / factor
    bulge = place * (1 - place) / np.mean(place * (1 - place))
    before, after = (1 - place) / 2 - bulge / 4, place / 2 - bulge / 4
    return np.column_stack([before, 1 - before - after, after])


@kernel
def _measure_lack(values: Array, means: Array, lack: Array) -> None:
    height, width = means.shape
    tall, wide = values.shape[0] // height, values.shape[1] // width
    for y in range(height):
        for x in range(width):
            total = 0.0
            for j in range(tall):
                for i in range(wide):
                    total += means[y, x] - values[y * tall + j, x * wide + i]
            lack[y, x] = total / (tall * wide) if np.isfinite(total) else 0.0


@kernel
def _settle(
    values: Array,
    means: Array,
    lack: Array,
    down: Array,
    across: Array,
    lowest: float,
    highest: float,
    step: float,
    block: Array,
    out: Array,
) -> None:
    tall, wide = len(down), len(across)
    unit = step if step else 1.0
    for y in range(1, means.shape[0] - 1):
        for x in range(1, means.shape[1] - 1):
            mean = min(max(means[y, x], lowest), highest) if np.isfinite(means[y, x]) else 0.0
            # Sums are of differences from here, so that a large offset costs no precision.
            base = np.floor(mean / step) * step if step else mean
            for j in range(tall):
                left = _blend(down, j, lack[y - 1, x - 1], lack[y, x - 1], lack[y + 1, x - 1])
                middle = _blend(down, j, lack[y - 1, x], lack[y, x], lack[y + 1, x])
                right = _blend(down, j, lack[y - 1, x + 1], lack[y, x + 1], lack[y + 1, x + 1])
                for i in range(wide):
                    value = values[y * tall + j, x * wide + i] - base
                    block[j * wide + i] = (value + _blend(across, i, left, middle, right)) / unit
            total = np.rint((mean - base) / unit * len(block))
            _confine(block, total, (lowest - base) / unit, (highest - base) / unit)
            if step:
                _round_to_sum(block, total)
            for j in range(tall):
                for i in range(wide):
                    out[(y - 1) * tall + j, (x - 1) * wide + i] = base + block[j * wide + i] * unit


@inlined
def _blend(shares: Array, place: int, before: float, own: float, after: float) -> float:
    return float(shares[place, 0] * before + shares[place, 1] * own + shares[place, 2] * after)


@inlined
def _confine(block: Array, total: float, lowest: float, highest: float) -> None:
    """Reach the sum within the limits, by moving all values that still can move alike."""
    shift = 0.0
    for attempt in range(len(block) + 1):
        lack, can_rise, can_fall, has_clipped = total, 0, 0, False
        for at in range(len(block)):
            value = block[at]
            if (shift > 0 and value < highest) or (shift < 0 and value > lowest):
                value += shift
            block[at] = min(max(value, lowest), highest)
            has_clipped |= block[at] != value
            lack -= block[at]
            can_rise += block[at] < highest
            can_fall += block[at] > lowest
        movable = can_rise if lack > 0 else can_fall
        if (attempt and not has_clipped) or not movable:
            break
        shift = lack / movable


@inlined
def _round_to_sum(block: Array, total: float) -> None:
    """Round up the values with the largest remainders, and the others down."""
    ups = total
    for at in range(len(block)):
        ups -= np.floor(block[at])
    # No more than `ups` remainders exceed `upper`, and no fewer exceed `lower`.
    lower, upper, sure = 0.0, 1.0, 0
    for _ in range(_BISECTIONS):
        if sure == ups:
            break
        middle, count = (lower + upper) / 2, 0
        for at in range(len(block)):
            count += block[at] - np.floor(block[at]) > middle
        if count <= ups:
            upper, sure = middle, count
        else:
            lower = middle
    for at in range(len(block)):
        remainder = block[at] - np.floor(block[at])
        is_tied = lower < remainder <= upper and sure < ups
        sure += is_tied
        block[at] = np.floor(block[at]) + (remainder > upper or is_tied)
