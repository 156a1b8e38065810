"""Filter each input row across, once, and each output row down from a ring of those."""

import numpy as np

from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.vector import convert, full, item, load, maximum, minimum, multiply_add, store
from .bands import GROUP, RING, STRIP


@inlined
def _across(line: Array, starts: Array, weights: Array, ring: Array, slot: int) -> None:
    # A band has more weights than taps, but needs no gather, whatever the ratio.
    for group in range(len(starts)):
        start, sums = item(starts, (group,)), full(np.float32(0), GROUP)
        for at in range(weights.shape[1]):
            shares = load(weights, (group, at, 0), GROUP)
            sums = multiply_add(shares, item(line, (start + at,)), sums)
        store(ring, (slot, group * GROUP), sums)


@kernel
def interpolate(
    plane: Array,
    row_starts: Array,
    row_weights: Array,
    column_starts: Array,
    column_weights: Array,
    peak: float,
    line: Array,
    ring: Array,
    out: Array,
) -> None:
    """Fill `out`, whose rows are as long as the ring's: a whole number of strips.

    For floats, `peak` is 0.
    """
    taps, filtered = row_weights.shape[1], row_starts[0]
    rounding = np.float32(0.5 if peak else 0)  # The conversion rounds down.
    for y in range(len(out)):
        first = row_starts[y]
        while filtered < first + taps:
            source = plane[filtered]
            for x in range(len(line)):
                line[x] = source[x]
            _across(line, column_starts, column_weights, ring, filtered & (RING - 1))
            filtered += 1
        for x in range(0, out.shape[1], STRIP):
            sums = full(rounding, STRIP)
            for tap in range(taps):
                row = load(ring, ((first + tap) & (RING - 1), x), STRIP)
                sums = multiply_add(row, item(row_weights, (y, tap, 0)), sums)
            if peak:
                whole = convert(minimum(maximum(sums, 0), peak), np.int32)
                store(out, (y, x), convert(whole, out.dtype.type))
            else:
                store(out, (y, x), convert(sums, out.dtype.type))
