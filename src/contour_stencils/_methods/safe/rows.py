"""What the kernels of this folder share: they walk down a plane, and keep its latest rows in rings.

Every row has `MARGIN` spare values at each end. So all steps can run over the same whole vectors,
and what they make of the spare values stays in the tile's halo.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..._kernels.vector import Vector, convert, load
from ..interface import WIDEST_TILE

LANES = MARGIN = 16
_RING = 8  # rows
_PITCH = WIDEST_TILE + 3 * MARGIN  # Not a power of two, so that rows fall in different cache sets.


def allocate_rings(count: int, scratch: Scratch, dtype: DTypeLike = np.float32) -> Array:
    """Return room for some rings, in one flat buffer."""
    return scratch.array("rings", (count * _RING * _PITCH,), dtype)


def place(ring: int, y: int, x: int) -> tuple[int]:
    """Return the index of a value in the buffer of rings."""
    return ((ring * _RING + (y & (_RING - 1))) * _PITCH + x,)


def step_to(values: Array, y: int, x: int, down: int, across: int) -> Vector:
    """Return how far some pixels' neighbours lie above them, in single precision."""
    own = load(values, (y, x), LANES)
    return convert(load(values, (y + down, x + across), LANES) - own, np.float32)


def sum_down(rings: Array, ring: int, y: int, x: int, weights: Sequence[int]) -> Vector:
    """Weigh the rows around `y`. The `weights` run from the middle outwards."""
    offsets = range(1 - len(weights), len(weights))
    return _weigh([load(rings, place(ring, y + at, x), LANES) for at in offsets], weights)


def sum_across(rings: Array, ring: int, x: int, weights: Sequence[int]) -> Vector:
    """Weigh the columns around `x` in a ring's first row."""
    offsets = range(1 - len(weights), len(weights))
    return _weigh([load(rings, place(ring, 0, x + at), LANES) for at in offsets], weights)


def _weigh(terms: list[Vector], weights: Sequence[int]) -> Vector:
    middle = len(weights) - 1
    pairs = [terms[middle - at] + terms[middle + at] for at in range(1, len(weights))]
    first, *others = (
        term if weight == 1 else term * weight
        for term, weight in zip([terms[middle], *pairs], weights, strict=True)
    )
    return sum(others, first)
