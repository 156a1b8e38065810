"""Results that are computed only where they are looked at."""

import dataclasses
import operator
from typing import Any

from .pixels import Crop, Pixels
from .settings import LayerSettings, covering

_TILE = 1024  # About a screen's side. A level is added until one fits that.


def make_lazy_levels(pixels: Pixels, settings: LayerSettings, data_range: float | None) -> list[Any]:
    """Return the result and ever coarser copies of it, as Dask arrays. No value is read.

    Below the source's own resolution, its levels stand in, or else every second pixel of them.
    """
    import dask.array

    axes, dtype = settings.axes_of(pixels)[-2:], settings.result_dtype(pixels)
    chunks = [_TILE if axis in axes else 1 for axis in range(len(pixels.shape))]
    chunks += pixels.colour_shape
    # A Dask array is sliced as it is, and so stays part of the graph. But a volume's blocks would
    # then be many planes thick, and one plane on screen would wait for them all.
    stays_in_graph = dask.is_dask_collection(pixels.finest) and len(settings.axes) == 2
    source = pixels.finest if stays_in_graph else Crop(pixels.finest, [])
    region = settings.region
    # Coarser levels do not conserve intensity, which must not change what "auto" stands for.
    method = settings.choose_method(pixels).name if settings.conserve else settings.method
    result: list[Any] = []
    while not result or (max(settings.factors[-2:]) >= 2 and not settings.shrinks):
        small, runner = settings.shrink_first(pixels, source, data_range)
        small = small if stays_in_graph or small is source or not runner else Crop(small, [])
        result.append(runner.lazy(small, chunks) if runner else small)
        factors = tuple(max(factor / 2, min(factor, 1)) for factor in settings.factors)
        settings = dataclasses.replace(settings, factors=factors, conserve=False, method=method)

    halved = tuple(slice(None, None, 1 + (axis in axes)) for axis in range(len(pixels.shape)))
    for level in pixels.levels:
        if not dask.is_dask_collection(level):
            level = dask.array.from_array(Crop(level, []), chunks, name=False, fancy=False)
        is_smaller = all(map(operator.le, level.shape, result[-1].shape))
        if is_smaller and any(level.shape[axis] < result[-1].shape[axis] for axis in axes):
            result.append(level.astype(dtype))
    for number, level in enumerate(result if region else []):
        box = covering(region, pixels.shape, level.shape)
        result[number] = level[tuple(slice(span.start, span.stop) for span in box)]
    while len(result) < 2 or max(result[-1].shape[axis] for axis in axes) > _TILE:
        result.append(result[-1][halved])
    return result


def needs_levels(pixels: Pixels, settings: LayerSettings) -> bool:
    """Tell whether a plane of the result is too large to be computed whole for the screen."""
    shape = settings.result_shape(pixels)
    return max(shape[axis] for axis in (-2, -1, *settings.axes[-2:])) > 2 * _TILE
