"""One row's differences from its eight neighbours, which every table is indexed by.

Buffers and tables are flat and their strides are constants: with strides that are known only
at run time, the inner loops are slowed by their address arithmetic.
"""

from .._jit import inlined, kernel
from .._scratch import Scratch
from .._tile import WIDEST_TILE
from .._types import Array
from .._vector import Vector, item, load, multiply_add

_PITCH = WIDEST_TILE + 16  # Not a power of two, so that rows fall in different cache sets.


def difference_buffer(width: int, scratch: Scratch) -> Array:
    """Return room for the differences of one row."""
    if width > WIDEST_TILE:
        raise ValueError(f"a tile may be at most {WIDEST_TILE} pixels wide, not {width}")
    return scratch.array("differences", (8 * _PITCH,))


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
