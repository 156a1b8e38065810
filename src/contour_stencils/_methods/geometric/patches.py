"""Add up the patches that the pixels of a row spread over their neighbours.

Each pixel's patch is one long vector. Along a row, the sum of the overlapping patches slides
through registers. Its finished column joins a carried vector, which slides down the image
in the same way. Every sum is taken in an order that does not depend on the tile.
"""

from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.operations import unrolled
from ..._kernels.vector import Vector, full, load, store, window
from .differences import fixed_weighted_sum, weighted_sum
from .tables import column_lanes, patch_lanes


class _Lanes(NamedTuple):
    column: int  # from one of a patch's columns to the next
    stored: int  # in a patch, as a table holds it
    pending: int  # in the sum of patches


def _lanes(side: int, phases: int) -> _Lanes:
    stored = patch_lanes(side, phases)
    # The compiler shuffles vectors well only in powers of two.
    return _Lanes(column_lanes(side, phases), stored, _power_of_two(stored))


def carried_lanes(side: int, phases: int) -> int:
    """Return the room that each pixel of a row needs for what it carries down."""
    return _power_of_two(column_lanes(side, phases))


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


@unrolled
def no_patches(table: Array, side: int, phases: int) -> Vector:
    """Return what is pending at the start of a row."""
    return full(table.dtype.type(0), _lanes(side, phases).pending)


@unrolled
def make_patch(
    table: Array, stencil: int, differences: Array, x: int, side: int, phases: int
) -> Vector:
    """Return the patch of pixel `x`, as long as what is pending."""
    lanes = _lanes(side, phases)
    if table.dtype == np.int32:
        zeros = no_patches(table, side, phases)
        return fixed_weighted_sum(table, stencil, differences, x, lanes.stored, zeros)
    patch = weighted_sum(table, stencil, differences, x, lanes.stored)
    return window(patch, 0, lanes.stored, lanes.pending)


@unrolled
def spread(
    pending: Vector, patch: Vector, x: int, carried: Array, finished: Array, side: int, phases: int
) -> Vector:
    """Add the patch of pixel `x`, and return what is then pending.

    `finished` gets the patch's top-left target. Whatever `carried` held at first has slid out
    by the time that a target has had all its patches.
    """
    lanes, kept = _lanes(side, phases), carried_lanes(side, phases)
    pending = window(pending, lanes.column, side * lanes.column, lanes.pending) + patch
    above = window(load(carried, (x * kept,), kept), phases, side * phases, kept)
    sums = above + window(pending, 0, lanes.column, kept)
    store(carried, (x * kept,), sums)
    store(finished, (x * phases,), window(sums, 0, phases, phases))
    return pending
