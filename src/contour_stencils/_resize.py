"""Give an array any shape, larger along some axes and smaller along others."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._basics import checks
from ._basics.types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress
from ._engine import xarrays
from ._engine.layout import Layout
from ._engine.lazy import is_lazy
from ._engine.runner import Runner
from ._engine.settings import ArraySettings, OutputSize
from ._methods.choice import MethodChoice


def resize(
    image: ArrayLike,
    shape: Sequence[int],
    method: str = "geometric",
    *,
    grid: Grid = "centered",
    channel_axis: ChannelAxis | str = "auto",
    axes: Sequence[int | str] | None = None,
    alpha: Alpha = "auto",
    dtype: DTypeLike | None = None,
    conserve: bool = False,
    labels: bool = False,
    pixel_art: bool = False,
    enhance: Enhancement = False,
    fast: bool = False,
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> Array:
    """Give two or three axes any lengths, over exactly the same extent.

    An axis that shrinks is filtered first, so that fine detail does not alias: with a triangle by
    default, and with Lanczos's kernel if a method or a parameter is named. The others are then
    enlarged as by `upscale`.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    shape : sequence of two or three ints
        The lengths of the spatial axes. That of a last axis of channels may follow them.
    conserve : bool
        Keep mean intensities. Along an axis that shrinks, a new pixel is then the mean of its
        own extent, which lets some detail alias, and is NaN if any of that is missing. Other axes
        need whole factors.
    labels : bool
        Take the values as the IDs of objects. Where axes shrink, a new pixel takes the ID that
        covers most of it, or of several the one nearest to its centre. So an object that is
        thinner than that pixel can be lost.
    progress : callable, optional
        As for `upscale`. It may begin anew for each axis that shrinks.
    method, grid, channel_axis, axes, alpha, dtype, pixel_art, enhance, fast, data_range, threads
        As for `upscale`.
    **parameters
        The method's own.

    Returns
    -------
    ndarray
        A new array; a Dask array for a Dask or Zarr one, and an xarray for an xarray.

    Examples
    --------
    >>> resize(np.zeros((10, 400, 400), np.uint16), (50, 200, 200)).shape
    (50, 200, 200)
    """
    if sizes := sorted(parameters.keys() & {"factor", "output_shape"}):
        raise TypeError(f"unexpected argument {sizes[0]!r}; resize takes its size from shape")
    channels, spatial = xarrays.number_axes(image, channel_axis), xarrays.number_axes(image, axes)
    source: Any = cast(Any, image).data if xarrays.is_xarray(image) else image
    source = source if is_lazy(source) else checks.real_array("image", source)
    lengths = _spatial_lengths(shape, source.shape, None if labels else channels, spatial)
    settings = ArraySettings.checked(
        size=OutputSize.checked(None, lengths, spatial),
        method=MethodChoice.checked(method, enhance, parameters, labels, pixel_art),
        grid=grid,
        channel_axis=channels,
        axes=spatial,
        alpha=alpha,
        dtype=dtype,
        conserve=conserve,
        fast=fast,
        data_range=data_range,
        threads=threads,
    )
    result, rest = Runner(settings).shrink(source, progress)
    if rest:
        result = rest.lazy(result) if is_lazy(result) else rest.fill(result, progress=progress)
    return cast(Array, xarrays.like(image, result, grid) if xarrays.is_xarray(image) else result)


def _spatial_lengths(shape: Any, own: tuple[int, ...], channel_axis: Any, axes: Any) -> list[int]:
    """Check `shape`, and leave out the length of a last axis of channels."""
    items = shape.tolist() if isinstance(shape, np.ndarray) else shape
    if isinstance(items, tuple | list) and len(items) == len(own) > 2:
        layout = Layout.of(own, channel_axis, axes, False, None)
        if layout.channel == len(own) - 1 and items[-1] == own[-1]:
            items = items[:-1]
    return [checks.integer("shape", each, 1) for each in checks.for_each_axis("shape", items)]
