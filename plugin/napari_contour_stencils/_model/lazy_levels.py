"""Results that are computed only where they are looked at."""

import dataclasses
import math
from typing import Any

from .pixels import Crop, Pixels
from .settings import Settings

_TILE = 1024  # About a screen's side. A level is added until one fits that.


def levels(pixels: Pixels, settings: Settings, estimated_range: float) -> list[Any]:
    """Return the result and ever coarser copies of it, as Dask arrays. No value is read.

    Below the source's own resolution, its levels stand in, or else every second pixel of them.
    """
    import dask.array

    axes, dtype = settings.axes_of(pixels), settings.result_dtype(pixels)
    data_range = None if pixels.is_labels else pixels.data_range(estimated_range)
    chunks = [_TILE if axis in axes else 1 for axis in range(len(pixels.shape))]
    chunks += pixels.colour_shape
    # A Dask array is sliced as it is, and so stays part of the graph.
    source = pixels.finest if dask.is_dask_collection(pixels.finest) else Crop(pixels.finest, [])
    result: list[Any] = []
    while not result or max(settings.factors) >= 2:
        result.append(settings.upscaler(pixels, data_range).lazy(source, chunks))
        rows, columns = (max(factor / 2, 1) for factor in settings.factors)
        settings = dataclasses.replace(settings, factors=(rows, columns), conserve=False)

    halved = tuple(slice(None, None, 1 + (axis in axes)) for axis in range(len(pixels.shape)))
    for level in pixels.levels:
        if not dask.is_dask_collection(level):
            level = dask.array.from_array(Crop(level, []), chunks, name=False, fancy=False)
        if math.prod(level.shape) < math.prod(result[-1].shape):
            result.append(level.astype(dtype))
    while len(result) < 2 or max(result[-1].shape[axis] for axis in axes) > _TILE:
        result.append(result[-1][halved])
    return result
