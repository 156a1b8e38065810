"""One row's differences from its eight neighbours, which every table is indexed by.

Buffers and tables are flat and their strides are constants: with strides that are known only
at run time, the inner loops are slowed by their address arithmetic.

Those loops are bound by their loads. For speed, weights and differences can therefore be
16-bit fixed-point numbers, two to a lane, which halves the loads.
"""

from numpy.typing import DTypeLike

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    nearest_whole,
    store,
)
from ..._kernels.word_products import multiply_add_pairs
from ..interface import WIDEST_TILE

_PITCH = WIDEST_TILE + 16  # Not a power of two, so that rows fall in different cache sets.
#: What a fixed-point difference of 1 comes to. Refinement can take one beyond 1, up to 2.
FIXED_UNIT = 255 * 64
#: The largest difference in fixed point.
LARGEST = 2**15 - 1
LANES = 16


def difference_buffer(width: int, dtype: DTypeLike, scratch: Scratch) -> Array:
    """Return room for the differences of one row."""
    if width > WIDEST_TILE:
        raise ValueError(f"a tile may be at most {WIDEST_TILE} pixels wide, not {width}")
    return scratch.array("differences", (8 * _PITCH,), dtype)


def _place(neighbour: int, x: int) -> tuple[int]:
    """Return the index of a pixel's difference from one of its neighbours."""
    return (neighbour * _PITCH + x,)


@kernel
def take_differences(values: Array, y: int, inset: int, differences: Array) -> None:
    """Fill the buffer for row `y`, from column `inset` on."""
    centre = values[y, inset:]
    for neighbour in range(8):
        place = neighbour + (neighbour >= 4)
        other = values[y + place // 3 - 1, inset + place % 3 - 1 :]
        out = differences[neighbour * _PITCH :]
        for x in range(values.shape[1] - 2 * inset):
            out[x] = other[x] - centre[x]


@unrolled
def weighted_sum(table: Array, stencil: int, differences: Array, x: int, lanes: int) -> Vector:
    """Combine a stencil's eight vectors of `lanes` lanes by the differences of pixel `x`."""
    start = 8 * lanes * stencil
    sums = load(table, (start,), lanes) * item(differences, (x,))
    for neighbour in range(1, 8):
        weights = load(table, (start + neighbour * lanes,), lanes)
        sums = multiply_add(weights, item(differences, _place(neighbour, x)), sums)
    return sums


def _rounded_row(y: int) -> int:
    """Return where a row lies in the ring of four that follows the pairs of differences."""
    return (4 + (y & 3)) * _PITCH


@unrolled
def round_values(
    values: Array, y: int, left: int, x: int, scale: float, differences: Array
) -> None:
    """Keep some values of a row in fixed point. `x` counts from the column `left`."""
    whole = nearest_whole(load(values, (y, left + x), LANES) * scale)
    store(differences, (_rounded_row(y) + x,), whole)


@unrolled
def pair_differences(differences: Array, y: int, x: int) -> None:
    """Take the differences from the rounded rows around `y`, with two neighbours in each item."""
    rows = [_rounded_row(y + down) + x for down in (-1, 0, 1)]
    pixels = [load(differences, (row + across,), LANES) for row in rows for across in range(3)]
    centre = pixels.pop(4)
    steps = [minimum(maximum(each - centre, -LARGEST), LARGEST) for each in pixels]
    store_pairs(steps, differences, x)


def store_pairs(steps: list[Vector], differences: Array, x: int) -> None:
    """Keep some pixels' eight differences, which fit 16 bits, with two in each item."""
    for pair, (first, second) in enumerate(zip(steps[::2], steps[1::2], strict=True)):
        store(differences, (pair * _PITCH + x,), (first & 0xFFFF) | (second << 16))


@unrolled
def fixed_weighted_sum(
    table: Array, stencil: int, differences: Array, x: int, lanes: int, sums: Vector
) -> Vector:
    """Add what `weighted_sum` gives to `sums`, in the product of the two fixed-point units."""
    start = 4 * lanes * stencil
    for pair in range(4):
        weights = load(table, (start + pair * lanes,), lanes)
        sums = multiply_add_pairs(weights, item(differences, (x + pair * _PITCH,)), sums)
    return sums
