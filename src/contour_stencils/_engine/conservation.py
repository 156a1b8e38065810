"""Make each block of output pixels average to its input pixel.

What a block lacks is first spread as a continuous surface, so that no step appears between
blocks. The block is then brought within the limits and rounded, both without changing its sum.
Each lane of a vector works on a block of its own.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._basics.types import Array
from .._kernels.jit import inlined, variant
from .._kernels.operations import unrolled
from .._kernels.scratch import Scratch
from .._kernels.vector import (
    Vector,
    absolute,
    convert,
    floor,
    full,
    is_zero,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
    where,
)
from .values.levels import Limits

_LANES = 32
# Remainders that agree in so many bits are taken as equal.
_BITS = 14
# Single precision adds up so many 16-bit values with an error of less than a level.
_MOST_IN_SINGLE = 16
# In larger blocks, comparing each remainder with every other takes longer than a bisection.
_MOST_RANKED = 25


def conserve(
    values: Array,
    means: Array,
    limits: Sequence[Limits],
    is_smooth: bool,
    dtype: np.dtype[Any],
    scratch: Scratch,
) -> Array:
    """Return (channels, rows, columns) with the given block means, less the outer ring of blocks.

    The result's floats are fine enough for `dtype`. A block whose mean is not finite is undefined.
    """
    channels, height, width = means.shape
    tall, wide = values.shape[1] // height, values.shape[2] // width
    is_modest = tall * wide <= _MOST_IN_SINGLE and limits[0].step in (0, 1)
    floats = np.result_type(values.dtype, dtype if is_modest else float)
    out = scratch.array("conserved", (channels, (height - 2) * tall, (width - 2) * wide), floats)
    pitch = width + _LANES
    buffers = (
        scratch.array("places in blocks", (2, tall * wide, pitch), floats),
        scratch.array("means of blocks", (2, pitch), floats),
        scratch.array("lack", (4, pitch), floats),
        scratch.array("remainders", (tall * wide, _LANES), np.int16),
    )
    shares = (_shares(tall) * is_smooth).astype(floats), _shares(wide).astype(floats)
    for channel in range(channels):
        planes = values[channel], means[channel], out[channel]
        _conserver(tall, wide)(*planes, *shares, tuple(map(float, limits[channel])), *buffers)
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


@functools.cache
def _conserver(tall: int, wide: int) -> Callable[..., None]:
    """Return the kernel for blocks of one shape, as only constants let its short loops unroll."""
    count = tall * wide

    def conserve_plane(
        values: Array,
        means: Array,
        out: Array,
        down: Array,
        across: Array,
        limits: tuple[float, float, float],
        places: Array,
        own_means: Array,
        lack: Array,
        remainders: Array,
    ) -> None:
        height, width = means.shape
        for y in range(height):
            # `places` has a row for each place in a block, with that pixel of every block.
            blocks, centres = places[y & 1], own_means[y & 1]
            for x in range(width):
                centres[x] = means[y, x]
            for j in range(tall):
                row = values[y * tall + j]
                for x in range(width):
                    for i in range(wide):
                        blocks[j * wide + i, x] = row[x * wide + i]
            for x in range(0, width, _LANES):
                _measure_lack(blocks, centres, lack[y & 3], x, count)
            if y < 2:
                continue
            blocks, centres = places[(y - 1) & 1], own_means[(y - 1) & 1]
            for x in range(1, width - 1, _LANES):
                _settle(
                    blocks, centres, lack, y - 1, x, down, across, limits, remainders, tall, wide
                )
            for j in range(tall):
                row = out[(y - 2) * tall + j]
                for x in range(width - 2):
                    for i in range(wide):
                        row[x * wide + i] = blocks[j * wide + i, x + 1]

    return variant(conserve_plane, tall, wide)


@unrolled
def _finite_or(values: Vector, finite: Vector) -> Vector:
    """Return `finite` where some values are finite, and otherwise 0."""
    return where(absolute(values) < np.inf, finite, 0)


@inlined
def _measure_lack(blocks: Array, means: Array, lack: Array, x: int, count: int) -> None:
    mean, total = load(means, (x,), _LANES), full(blocks.dtype.type(0), _LANES)
    for at in range(count):
        total = total + (mean - load(blocks, (at, x), _LANES))
    store(lack, (x,), _finite_or(total, total * (1 / count)))


@unrolled
def _blend(shares: Array, place: int, terms: tuple[Vector, ...]) -> Vector:
    total = terms[0] * item(shares, (place, 0))
    for at in 1, 2:
        total = multiply_add(terms[at], item(shares, (place, at)), total)
    return total


@unrolled
def _blend_down(lack: Array, y: int, x: int, shares: Array, place: int) -> tuple[Vector, ...]:
    """Blend the lack of the rows around `y`, for the blocks before, at and after `x`."""
    return tuple(
        _blend(shares, place, tuple(load(lack, ((y + j) & 3, x + i), _LANES) for j in (-1, 0, 1)))
        for i in (-1, 0, 1)
    )


@inlined
def _settle(
    blocks: Array,
    means: Array,
    lack: Array,
    y: int,
    x: int,
    down: Array,
    across: Array,
    limits: tuple[float, float, float],
    remainders: Array,
    tall: int,
    wide: int,
) -> None:
    count = tall * wide
    lowest, highest, step = limits
    unit, mean = step if step else 1.0, load(means, (x,), _LANES)
    mean = _finite_or(mean, minimum(maximum(mean, lowest), highest))
    # Sums are of differences from here, so that a large offset costs no precision.
    inverse = 1 / unit
    base = floor(mean * inverse) * unit if step else mean
    for j in range(tall):
        columns = _blend_down(lack, y, x, down, j)
        for i in range(wide):
            place = j * wide + i, x
            value = (load(blocks, place, _LANES) - base) + _blend(across, i, columns)
            store(blocks, place, value * inverse)
    total = floor(multiply_add((mean - base) * inverse, count, 0.5))
    low, high = (base - lowest) * -inverse, (base - highest) * -inverse
    _confine(blocks, count, x, total, low, high)
    if step:
        _round_to_sum(blocks, count, x, total, remainders)
    for at in range(count):
        store(blocks, (at, x), multiply_add(load(blocks, (at, x), _LANES), unit, base))


@unrolled
def _count(is_counted: Vector) -> Vector:
    return where(is_counted, full(np.int16(1), _LANES), 0)


@inlined
def _confine(
    blocks: Array, count: int, x: int, total: Vector, lowest: Vector, highest: Vector
) -> None:
    """Reach the sums within the limits, by moving all values that still can move alike."""
    zero, none = full(blocks.dtype.type(0), _LANES), full(np.int16(0), _LANES)
    for at in range(count):
        store(blocks, (at, x), minimum(maximum(load(blocks, (at, x), _LANES), lowest), highest))
    is_open = full(np.int16(1), _LANES)
    for _ in range(count):
        lack, can_rise, can_fall = total, none, none
        for at in range(count):
            value = load(blocks, (at, x), _LANES)
            lack = lack - value
            can_rise = can_rise + _count(value < highest)
            can_fall = can_fall + _count(lowest < value)
        movable = where(zero < lack, can_rise, can_fall) * is_open
        shift, cut = where(none < movable, lack / convert(movable, blocks.dtype.type), 0), zero
        for at in range(count):
            old = load(blocks, (at, x), _LANES)
            value = minimum(maximum(old + shift, lowest), highest)
            store(blocks, (at, x), value)
            # A value that lay at its limit already was not counted on to move.
            cut = maximum(cut, minimum(absolute(old + shift - value), absolute(old - value)))
        is_open = _count(zero < cut)
        if is_zero(is_open):
            break


@inlined
def _round_to_sum(blocks: Array, count: int, x: int, total: Vector, remainders: Array) -> None:
    """Round up the values with the largest remainders, and the others down."""
    lack = total
    for at in range(count):
        value = load(blocks, (at, x), _LANES)
        whole = floor(value)
        store(blocks, (at, x), whole)
        store(remainders, (at, 0), convert((value - whole) * 2**_BITS, np.int16))
        lack = lack - whole
    ups = convert(lack, np.int16)
    if count > _MOST_RANKED:
        _raise_by_bisection(blocks, count, x, ups, remainders)
    else:
        _raise_by_rank(blocks, count, x, ups, remainders)


@inlined
def _raise_by_rank(blocks: Array, count: int, x: int, ups: Vector, remainders: Array) -> None:
    for at in range(count):
        own, ahead = load(remainders, (at, 0), _LANES), full(np.int16(0), _LANES)
        for other in range(count):
            # Of two equal remainders, the earlier goes first.
            ahead = ahead + _count(own < load(remainders, (other, 0), _LANES) + (other < at))
        whole = load(blocks, (at, x), _LANES)
        store(blocks, (at, x), where(ahead < ups, whole + 1, whole))


@inlined
def _raise_by_bisection(blocks: Array, count: int, x: int, ups: Vector, remainders: Array) -> None:
    """Find the largest limit that no fewer than `ups` remainders reach, and raise those."""
    limit = raised = full(np.int16(0), _LANES)
    for bit in range(_BITS, -1, -1):
        trial, reaching = limit + (1 << bit), full(np.int16(0), _LANES)
        for at in range(count):
            reaching = reaching + _count(trial - 1 < load(remainders, (at, 0), _LANES))
        limit, raised = where(reaching < ups, limit, trial), where(reaching < ups, reaching, raised)
    for at in range(count):
        own = load(remainders, (at, 0), _LANES)
        is_above = _count(limit < own)
        is_tied = (_count(limit - 1 < own) - is_above) & _count(raised < ups)
        raised, step = raised + is_tied, convert(is_above + is_tied, blocks.dtype.type)
        store(blocks, (at, x), load(blocks, (at, x), _LANES) + step)
