"""Enlarge the gain map of an HDR picture, and keep the peaks of its light where they were."""

import functools
import math
from dataclasses import replace

import numpy as np
from PIL import Image

import contour_stencils as cs
from contour_stencils.internal import Array
from contour_stencils_common.sizes import Size

from .picture import Picture

_LEVELS = 256
_BAND = 32  # So many rows are worked on at a time.


def enlarge_gain_map(source: Picture, result: Picture, size: Size, threads: int | None) -> Picture:
    """Return the result, which is clipped in place, with the source's gain map at some size.

    The light is a pixel's level times its gain. At an edge, a level can meet the high gain of a
    darker neighbour. So no level gets more gain than the source gives to one that bright.
    """
    assert source.gain_map is not None
    old = source.gain_map.values
    gains = cs.resize(old, size[::-1], channel_axis=-1, threads=threads)
    if not source.values.dtype == result.values.dtype == np.uint8:
        return replace(result, gain_map=replace(source.gain_map, values=gains))
    # Whole rows keep NumPy from looping over the few channels.
    brightest = source.values.max(axis=0).max(axis=0)
    np.minimum(result.values, np.tile(brightest, (result.size[0], 1)), out=result.values)
    bands = np.array_split(np.arange(size[1]), math.ceil(size[1] / _BAND))
    reached = np.concatenate([_find_brightest(result.values, rows, size) for rows in bands])
    for channel in range(old.shape[-1]):
        limits = _find_limits(source, old, channel)[_find_levels(reached, channel, old)]
        np.minimum(gains[..., channel], limits, out=gains[..., channel])
    return replace(result, gain_map=replace(source.gain_map, values=gains))


def _find_limits(source: Picture, gains: Array, channel: int) -> Array:
    """Return, for each level, the most gain that the source gives to it or to a brighter one."""
    (width, height), highest = source.size, np.zeros(_LEVELS, np.uint8)
    plane, step = Image.fromarray(gains[..., channel]), len(gains) / height
    for top in range(0, height, _BAND):
        levels = _find_levels(source.values[top : top + _BAND], channel, gains)
        box = (0, top * step, plane.width, min((top + len(levels)) * step, plane.height))
        spread = plane.resize((width, len(levels)), Image.Resampling.BILINEAR, box)
        np.maximum.at(highest, levels.ravel(), np.asarray(spread).ravel())
    return np.maximum.accumulate(highest[::-1])[::-1]


def _find_levels(values: Array, channel: int, gains: Array) -> Array:
    """Return the levels that one channel of a gain map multiplies, or the highest of them."""
    if gains.shape[-1] == values.shape[-1]:
        return values[..., channel]
    return np.asarray(functools.reduce(np.maximum, np.moveaxis(values, -1, 0)))


def _find_brightest(values: Array, rows: Array, size: Size) -> Array:
    """Return, for some rows of a gain map of a size, the highest values that each pixel reaches."""
    for axis, places, length in ((0, rows, size[1]), (1, np.arange(size[0]), size[0])):
        step, last = values.shape[axis] / length, values.shape[axis] - 1
        starts = (places * step).astype(int)
        offsets = range(-math.ceil(step) + 1, math.ceil(step))
        lines = (values.take((starts + offset).clip(0, last), axis) for offset in offsets)
        values = functools.reduce(np.maximum, lines)
    return values
