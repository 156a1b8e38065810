"""One row's differences from its eight neighbours, which every table is indexed by.

Buffers and tables are flat and their strides are constants: with strides that are known only
at run time, the inner loops are slowed by their address arithmetic.

Those loops are bound by their loads. For speed, weights and differences can therefore be
16-bit fixed-point numbers, two to a lane, which halves the loads.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    store,
)
from ..._kernels.word_products import multiply_add_pairs
from ..interface import WIDEST_TILE

_PITCH = WIDEST_TILE + 16  # Not a power of two, so that rows fall in different cache sets.
#: What a fixed-point difference of 1 comes to. Refinement can take one beyond 1, up to 2.
FIXED_UNIT = 255 * 64
_LARGEST = 2**15 - 1
_LANES = 16


def difference_buffer(width: int, is_fixed: bool, scratch: Scratch) -> Array:
    """Return room for the differences of one row."""
    if width > WIDEST_TILE:
        raise ValueError(f"a tile may be at most {WIDEST_TILE} pixels wide, not {width}")
    return scratch.array("differences", (8 * _PITCH,), np.int32 if is_fixed else np.float32)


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


@inlined
def weighted_sum(table: Array, stencil: int, differences: Array, x: int, lanes: int) -> Vector:
    """Combine a stencil's eight vectors of `lanes` lanes by the differences of pixel `x`."""
    start = 8 * lanes * stencil
    sums = load(table, (start,), lanes) * item(differences, (x,))
    # Written out, because the compiler does not unroll a loop over vectors this long.
    sums = _plus_term(sums, table, start, differences, x, 1, lanes)
    sums = _plus_term(sums, table, start, differences, x, 2, lanes)
    sums = _plus_term(sums, table, start, differences, x, 3, lanes)
    sums = _plus_term(sums, table, start, differences, x, 4, lanes)
    sums = _plus_term(sums, table, start, differences, x, 5, lanes)
    sums = _plus_term(sums, table, start, differences, x, 6, lanes)
    return _plus_term(sums, table, start, differences, x, 7, lanes)


@inlined
def _plus_term(
    sums: Vector, table: Array, start: int, differences: Array, x: int, neighbour: int, lanes: int
) -> Vector:
    weights = load(table, (start + neighbour * lanes,), lanes)
    return multiply_add(weights, item(differences, (x + neighbour * _PITCH,)), sums)


@kernel
def take_fixed_differences(
    values: Array, y: int, inset: int, scale: float, differences: Array
) -> None:
    """Do the same with two neighbours in each item. Rows must come in order, from `inset` on."""
    width = values.shape[1] - 2 * inset
    for row in range(y - 1 if y == inset else y + 1, y + 2):
        source, rounded = values[row, inset - 1 :], differences[(4 + row % 3) * _PITCH :]
        for x in range(width + 2):
            rounded[x] = np.int32(np.rint(source[x] * scale))
    above, level, below = (
        (4 + (y + 2) % 3) * _PITCH,
        (4 + y % 3) * _PITCH,
        (4 + (y + 1) % 3) * _PITCH,
    )
    places = (above, above + 1, above + 2, level, level + 2, below, below + 1, below + 2)
    for x in range(0, width, _LANES):
        centre = load(differences, (level + 1 + x,), _LANES)
        for pair in range(4):
            first = load(differences, (places[2 * pair] + x,), _LANES) - centre
            second = load(differences, (places[2 * pair + 1] + x,), _LANES) - centre
            first = minimum(maximum(first, -_LARGEST), _LARGEST)
            second = minimum(maximum(second, -_LARGEST), _LARGEST)
            store(differences, (pair * _PITCH + x,), (first & 0xFFFF) | (second << 16))


@inlined
def fixed_weighted_sum(
    table: Array, stencil: int, differences: Array, x: int, lanes: int, zeros: Vector
) -> Vector:
    """Do what `weighted_sum` does, in the product of the two fixed-point units.

    The result is padded like `zeros`.
    """
    start = 4 * lanes * stencil
    sums = _plus_pair(zeros, table, start, differences, x, 0, lanes)
    sums = _plus_pair(sums, table, start, differences, x, 1, lanes)
    sums = _plus_pair(sums, table, start, differences, x, 2, lanes)
    return _plus_pair(sums, table, start, differences, x, 3, lanes)


@inlined
def _plus_pair(
    sums: Vector, table: Array, start: int, differences: Array, x: int, pair: int, lanes: int
) -> Vector:
    weights = load(table, (start + pair * lanes,), lanes)
    return multiply_add_pairs(weights, item(differences, (x + pair * _PITCH,)), sums)
