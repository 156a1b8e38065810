"""Make some axes of an array shorter, in memory or lazily."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.grid import AxisMap
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Array, Progress
from .._methods.choice import LABELS
from .layout import Layout
from .lazy import as_dask
from .majority import by_majority
from .resampling import Resampling, working_dtype
from .settings import ArraySettings


def shrunk(
    image: Any,
    layout: Layout,
    lengths: Mapping[int, int],
    settings: ArraySettings,
    dtype: np.dtype[Any] | None,
    progress: Progress | None,
) -> Any:
    """Give axes, by their numbers, new lengths. With no `dtype`, the values are not rounded."""
    if settings.method.name == LABELS:
        return by_majority(image, lengths, settings.grid, progress)
    fine = working_dtype(np.dtype(image.dtype))
    # The axis that shrinks most goes first, and leaves the others least to do.
    order = sorted(lengths, key=lambda axis: lengths[axis] / image.shape[axis])
    for axis in order:
        axis_map = AxisMap.between(image.shape[axis], lengths[axis], settings.grid)
        if not settings.method.interpolates:
            source = image if isinstance(image, np.ndarray) else as_dask(image)
            image = np.take(source, axis_map.centres(range(lengths[axis])), axis)
            continue
        threads = settings.workers if isinstance(image, np.ndarray) else 1
        resampling = Resampling(layout, axis, axis_map, settings, threads)
        own = dtype if axis == order[-1] and dtype is not None else fine
        if isinstance(image, np.ndarray):
            image = _part(resampling, 0, range(lengths[axis]), own, progress, image)
        else:
            image = _lazily(resampling, as_dask(image), lengths[axis], own)
    return image


def _part(
    resampling: Resampling,
    origin: int,
    outputs: range,
    dtype: np.dtype[Any],
    progress: Progress | None,
    piece: Any,
    block_info: Any = None,
) -> Array:
    """Make some pixels along the axis. Dask tells in `block_info` where its piece lies."""
    piece, axis = checks.real_array("image", piece), resampling.axis
    out = allocate_result((*piece.shape[:axis], len(outputs), *piece.shape[axis + 1 :]), dtype)
    spans = block_info[0]["array-location"] if block_info else [(0, 0)] * piece.ndim
    corner = [outputs.start if at == axis else spans[at][0] for at in resampling.layout.enlarged]
    resampling.fill(piece, origin, out, corner, Tally(progress, out.size))
    return out


def _lazily(resampling: Resampling, image: Any, length: int, dtype: np.dtype[Any]) -> Any:
    import dask.array

    axis, channel, parts = resampling.axis, resampling.layout.channel, []
    # A block of one plane would read its whole halo for that plane alone.
    step = math.ceil(max(image.chunksize[axis], 2 * resampling.halo) * resampling.map.factor)
    for start in range(0, length, step):
        outputs = range(start, min(start + step, length))
        window = resampling.map.window(outputs, resampling.halo, image.shape[axis])
        whole = {each: -1 for each in (axis, channel) if each is not None}
        piece = image[(*[slice(None)] * axis, window)].rechunk(whole)
        chunks = (*piece.chunks[:axis], (len(outputs),), *piece.chunks[axis + 1 :])
        work = functools.partial(_part, resampling, window.start, outputs, dtype, None)
        parts.append(piece.map_blocks(work, chunks=chunks, meta=np.empty((0,) * image.ndim, dtype)))
    return dask.array.concatenate(parts, axis)
