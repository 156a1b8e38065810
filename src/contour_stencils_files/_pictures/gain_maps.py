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


def enlarge_gain_map(source: Picture, result: Picture, size: Size, threads: int | None) -> Picture:
    """Return the result with the source's gain map at some size.

    The light is a pixel's level times its gain. At an edge, a level can meet the high gain of a
    darker neighbour. So no level gets more gain than the source gives to one that bright.
    """
    assert source.gain_map is not None
    old = source.gain_map.values
    gains = cs.resize(old, size[::-1], channel_axis=-1, threads=threads)
    if not source.values.dtype == result.values.dtype == np.uint8:
        return replace(result, gain_map=replace(source.gain_map, values=gains))
    values = np.minimum(result.values, source.values.max(axis=(0, 1)))
    for channel in range(old.shape[-1]):
        before, after = (_find_levels(each, channel, old) for each in (source.values, values))
        highest = np.zeros(_LEVELS, np.uint8)
        spread = Image.fromarray(old[..., channel]).resize(source.size, Image.Resampling.BILINEAR)
        np.maximum.at(highest, before.ravel(), np.asarray(spread).ravel())
        limits = np.maximum.accumulate(highest[::-1])[::-1]
        gains[..., channel] = np.minimum(gains[..., channel], _find_least(limits[after], size))
    return replace(result, values=values, gain_map=replace(source.gain_map, values=gains))


def _find_levels(values: Array, channel: int, gains: Array) -> Array:
    """Return the levels that one channel of a gain map multiplies, or the highest of them."""
    if gains.shape[-1] == values.shape[-1]:
        return values[..., channel]
    return np.asarray(np.maximum.reduce(list(np.moveaxis(values, -1, 0))))


def _find_least(plane: Array, size: Size) -> Array:
    """Return, for each pixel of a gain map, the least of the plane's values that it reaches."""
    for axis, length in ((0, size[1]), (1, size[0])):
        step, last = plane.shape[axis] / length, plane.shape[axis] - 1
        starts = (np.arange(length) * step).astype(int)
        offsets = range(-math.ceil(step) + 1, math.ceil(step))
        lines = (plane.take((starts + offset).clip(0, last), axis) for offset in offsets)
        plane = functools.reduce(np.minimum, lines)
    return plane
