"""Weight colours by their alpha, and mend what a method has made of them, row by row.

A position is the sum of a row's start and a column, in a flattened tile. New rows that share a
start share what is gathered from the tile.
"""

import numpy as np

from .._basics.types import Array
from .jit import inlined, kernel

# Below this share of full opacity, a colour is mostly rounding error.
_FAINTEST = 2.0**-18


@inlined
def _weigh(alpha: float, transparent: float, span: float) -> float:
    """Return an alpha's share of the greatest. A missing alpha has the whole weight."""
    return (alpha - transparent if alpha == alpha else span) / span


@kernel
def weight_colours(values: Array, levels: Array) -> None:
    """Multiply all channels but the last by its weight. `levels` is as for `mend_rows`."""
    transparent, span, zero = levels[0], levels[1] - levels[0], values.dtype.type(0)
    for channel in range(len(values) - 1):
        for y in range(values.shape[1]):
            colour, alpha = values[channel, y], values[-1, y]
            for x in range(len(colour)):
                weight = _weigh(alpha[x], transparent, span)
                colour[x] *= weight if weight > zero else zero


@kernel
def mend_rows(
    result: Array,
    bounds: Array,
    anchor_rows: Array,
    anchor_columns: Array,
    colours: Array,
    nearest_rows: Array,
    nearest_columns: Array,
    levels: Array,
    colour_ranges: Array,
    is_premultiplied: bool,
    lines: Array,
    is_hidden: Array,
) -> None:
    """Do what `Opacity.finish` describes. `levels` has the transparent and the greatest alpha."""
    count, transparent = len(colours), levels[0]
    least, most, weights = lines[count], lines[count + 1], lines[count + 2]
    anchor_row = nearest_row = -1
    for y in range(result.shape[1]):
        own = result[count, y]
        if len(bounds):
            if anchor_rows[y] != anchor_row:
                anchor_row = anchor_rows[y]
                _gather(bounds[0, anchor_row:], anchor_columns, least)
                _gather(bounds[1, anchor_row:], anchor_columns, most)
            _confine_alpha(own, least, most, levels, weights, is_hidden)
            for channel in range(count):
                _unweight(result[channel, y], weights, colour_ranges[channel], is_premultiplied)
        else:
            for x in range(len(own)):
                is_hidden[x] = own[x] <= transparent
        has_hidden = False
        for x in range(len(own)):
            has_hidden |= is_hidden[x]
        if not has_hidden:
            continue
        for channel in range(count):
            line, target = lines[channel], result[channel, y]
            if nearest_rows[y] != nearest_row:
                _gather(colours[channel, nearest_rows[y] :], nearest_columns, line)
            for x in range(len(line)):
                kept, nearest = target[x], line[x]
                target[x] = nearest if is_hidden[x] else kept
        nearest_row = nearest_rows[y]


@inlined
def _gather(source: Array, places: Array, line: Array) -> None:
    for x in range(len(places)):
        line[x] = source[np.uintp(places[x])]


@inlined
def _clip(value: float, low: float, high: float) -> float:
    """Clip as vectors can. The built-in functions would also look for NaN."""
    value = low if value < low else value
    return high if value > high else value


@inlined
def _confine_alpha(
    own: Array, least: Array, most: Array, levels: Array, weights: Array, is_hidden: Array
) -> None:
    """Note each pixel's weight, and take out ringing, which would draw a ghost outline."""
    transparent, span = levels[0], levels[1] - levels[0]
    faintest = own.dtype.type(_FAINTEST)
    for x in range(len(own)):
        value = own[x]
        weights[x] = weight = _weigh(value, transparent, span)
        value = _clip(value if weight > faintest else transparent, least[x], most[x])
        own[x], is_hidden[x] = value, (weight <= faintest) | (value <= transparent)


@inlined
def _unweight(colour: Array, weights: Array, ends: Array, is_premultiplied: bool) -> None:
    """Undo any weighting. A faint alpha magnifies overshoot without bound, so that is clipped."""
    low, high, half = ends[0], ends[1], colour.dtype.type(0.5)
    for x in range(len(colour)):
        value = colour[x] / weights[x] if is_premultiplied else colour[x]
        colour[x] = _clip(value, low, high) if weights[x] < half else value
