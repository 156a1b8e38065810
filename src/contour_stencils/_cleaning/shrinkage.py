"""Drop the small cosine coefficients of overlapping blocks.

Blocks start on every odd row, and at every column that is no multiple of 8: a block that lay on a
codec's grid would keep that grid's steps. Each lane of a vector has a block of its own, one column
after the lane before, so nothing is ever transposed. The blocks that start on one row share their
transforms down the columns, both ways.

No product is fused with its sum, so every processor gives the same bits.
"""

from collections.abc import Sequence

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.vector import Vector, absolute, item, load, maximum, minimum, round_to, store
from .averaging import LANES
from .basis import BASIS, SIDE

ROW_STEP = 2
#: A coefficient is dropped below the first multiple of the noise, and kept whole above the second.
DROPPED, KEPT = 1.75, 3.25
#: For each lane, 1 if its block counts. The first lane's starts seven columns before the picture.
COUNTED = (np.arange(LANES) % SIDE != SIDE - 1).astype(np.float32)
_BLOCKS_PER_PIXEL = SIDE // ROW_STEP * (SIDE - 1)


def _dot(vectors: Sequence[Vector], weights: Sequence[float]) -> Vector:
    first, *rest = (
        vector * float(weight) for vector, weight in zip(vectors, weights, strict=False)
    )
    return sum(rest, first)


def _fold(values: Sequence[Vector]) -> tuple[list[Vector], list[Vector]]:
    """Return the sums and the differences of the values that mirror each other."""
    pairs = [(values[at], values[-1 - at]) for at in range(len(values) // 2)]
    return [a + b for a, b in pairs], [a - b for a, b in pairs]


def _forward(values: Sequence[Vector], frequencies: range = range(SIDE)) -> list[Vector]:
    """Transform. Half of the waves are even about the middle, and the others are odd."""
    if len(values) == 1:
        return [_dot(values, BASIS[0])]
    sums, differences = _fold(values)
    even = _forward(sums, frequencies[::2])
    odd = [_dot(differences, BASIS[k]) for k in frequencies[1::2]]
    return [each for pair in zip(even, odd, strict=True) for each in pair]


def _inverse(amounts: Sequence[Vector], frequencies: range = range(SIDE)) -> list[Vector]:
    if len(amounts) == 1:
        return [_dot(amounts, BASIS[0])]
    even = _inverse(amounts[::2], frequencies[::2])
    odd = [_dot(amounts[1::2], [BASIS[k][n] for k in frequencies[1::2]]) for n in range(len(even))]
    pairs = list(zip(even, odd, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in reversed(pairs)]


@unrolled
def _transform_down(planes: Array, y: int, x: int, waves: Array) -> None:
    for k, amount in enumerate(_forward([load(planes, (0, y + n, x), LANES) for n in range(SIDE)])):
        store(waves, (k, x), amount)


@unrolled
def _find_noise(
    waves: Array, k: int, x: int, quieter: Vector, slopes: Array, most: Vector, parts: Array
) -> None:
    """Store what is dropped of one row of coefficients, for each of the block's columns."""
    amounts = _forward([load(waves, (k, x + n), LANES) for n in range(SIDE)])
    end = KEPT / (KEPT - DROPPED)
    shares = [
        absolute(each) * quieter * item(slopes, (k, n)) + end for n, each in enumerate(amounts)
    ]
    dropped = [
        each * minimum(maximum(share, 0.0), most)
        for each, share in zip(amounts, shares, strict=True)
    ]
    for n, part in enumerate(_inverse(dropped)):
        store(parts, (n, x), part)


@unrolled
def _gather(parts: Array, x: int, found: Array, k: int) -> None:
    """Add up what the blocks that cover some columns have dropped there."""
    first, *rest = (load(parts, (n, x + (SIDE - 1 - n)), LANES) for n in range(SIDE))
    store(found, (k, x), sum(rest, first))


@unrolled
def _transform_back(found: Array, x: int, noise: Array, y: int) -> None:
    for n, part in enumerate(_inverse([load(found, (k, x), LANES) for k in range(SIDE)])):
        store(noise, (y + n, x), load(noise, (y + n, x), LANES) + part)


def find_slopes(levels: Array) -> Array:
    """Return how quickly the dropped share of each coefficient falls, as the coefficient grows."""
    slopes = np.ascontiguousarray(-1 / (levels * (KEPT - DROPPED)), np.float32)
    slopes[0, 0] = -1e20  # A block's mean is always kept.
    return slopes


@kernel
def find_noise(planes: Array, slopes: Array, counted: Array, rows: Array, noise: Array) -> None:
    """Add to `noise` what each block drops. Its first column is the eighth of `planes`.

    `planes` is what `average` gives, and is wider than `noise` by twice `LANES`, as `rows` is.
    """
    waves, parts, found, width = rows[0], rows[1], rows[2], noise.shape[1]
    most = load(counted, (0,), LANES)
    for y in range(1, noise.shape[0] - SIDE + 1, ROW_STEP):
        for x in range(0, width + 2 * LANES, LANES):
            _transform_down(planes, y, x, waves)
        for k in range(SIDE):
            for x in range(0, width + LANES, LANES):
                quieter = load(planes, (1, y + SIDE // 2, x + SIDE // 2), LANES)
                _find_noise(waves, k, x, quieter, slopes, most, parts)
            for x in range(0, width, LANES):
                _gather(parts, x, found, k)
        for x in range(0, width, LANES):
            _transform_back(found, x, noise, y)


@kernel
def subtract(planes: Array, noise: Array, peak: float, out: Array) -> None:
    """Fill `out` with the mean less its noise, up to `peak`. It lacks a block at top and bottom."""
    share, limit = np.float32(1 / _BLOCKS_PER_PIXEL), np.float32(peak)
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            mean = load(planes, (0, y + SIDE, x + SIDE - 1), LANES)
            value = minimum(mean - load(noise, (y + SIDE, x), LANES) * share, limit)
            store(out, (y, x), round_to(value, out.dtype.type))
