"""The stencil set, laid out for the selection kernel."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from .shapes import LINE_COUNT, mean_tangents

#: Cell TVs are computed in this many directions over half a turn.
DIRECTIONS = 64
#: The least lead over the second-best stencil, for intensities that span 1.
STABILITY_THRESHOLD = 4 * math.sqrt(2) * 1e-4
#: Centres (x, y) of the 4x4 cells around a pixel without the corners, column by column.
CELLS = np.array(
    [(x, y) for x in np.arange(-1.5, 2) for y in np.arange(-1.5, 2) if abs(x) + abs(y) < 3]
)


class StencilSet(NamedTuple):
    """Each stencil as a weighted sum of cell TVs.

    Directions come in mirrored pairs, θ and π − θ, which share their products: pair p
    fills slots 2p and 2p + 1. A line stencil's cells all weigh 1/12. That weight is part of
    `pairs`, so that a line's TV is a plain sum.
    """

    pairs: Array  # (pairs, 3): cos θ, sin θ and |cos θ − sin θ|, over 12, for 0 ≤ θ ≤ π/2
    line_slots: Array  # (lines,)
    curve_slots: Array  # (other stencils, cells)
    curve_weights: Array  # (other stencils, cells): each row sums to 12


def direction_pairs(angles: Array) -> Array:
    """Return the `pairs` of a `StencilSet` for some angles from 0 to π/2."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.asarray(np.column_stack([cos, sin, abs(cos - sin)]) / len(CELLS), np.float32)


@functools.lru_cache(maxsize=16)
def stencil_set(psf_sigma: float) -> StencilSet:
    """Build the stencils for an image that was blurred by `psf_sigma` pixels."""
    x, y = np.moveaxis(mean_tangents(CELLS, psf_sigma), -1, 0)
    lengths = np.hypot(x, y)
    weights = lengths / lengths.mean(axis=1, keepdims=True)
    directions = np.rint(np.arctan2(y, x) * DIRECTIONS / np.pi).astype(int) % DIRECTIONS

    is_mirrored = directions > DIRECTIONS // 2
    used, pair = np.unique(
        np.where(is_mirrored, DIRECTIONS - directions, directions), return_inverse=True
    )
    slots = (2 * pair.reshape(directions.shape) + is_mirrored).astype(np.uint32)
    return StencilSet(
        pairs=direction_pairs(used * np.pi / DIRECTIONS),
        line_slots=slots[:LINE_COUNT, 0].copy(),
        curve_slots=slots[LINE_COUNT:].copy(),
        curve_weights=weights[LINE_COUNT:].astype(np.float32),
    )
