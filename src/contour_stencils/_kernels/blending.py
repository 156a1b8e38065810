"""Filter along the first axis of an array, past any missing values."""

import numpy as np

from .._basics.types import Array
from .jit import inlined, kernel
from .vector import absolute, full, item, load, store, where

_LANES = 16


@kernel
def blend(rows: Array, places: Array, weights: Array, nearest: Array, out: Array) -> None:
    """Make each row of `out` a weighted sum of the `rows` at its `places`. All are C-ordered.

    The sums are of differences from the nearest row, so that flat stays exactly flat, and a
    missing value counts as the nearest one.
    """
    width = out.shape[1]
    for row in range(len(out)):
        for x in range(0, width - _LANES + 1, _LANES):
            _blend_columns(rows, places, weights, nearest, row, x, out, _LANES)
        for x in range(width - width % _LANES, width):
            _blend_columns(rows, places, weights, nearest, row, x, out, 1)


@inlined
def _blend_columns(
    rows: Array,
    places: Array,
    weights: Array,
    nearest: Array,
    row: int,
    x: int,
    out: Array,
    lanes: int,
) -> None:
    near, total = load(rows, (item(nearest, (row,)), x), lanes), full(rows.dtype.type(0), lanes)
    for tap in range(weights.shape[1]):
        step = load(rows, (item(places, (row, tap)), x), lanes) - near
        total = total + where(absolute(step) < np.inf, step, 0) * item(weights, (row, tap))
    store(out, (row, x), total + near)
