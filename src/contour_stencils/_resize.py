"""Give an array any shape, larger along some axes and smaller along others."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._basics import checks
from ._basics.types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress
from ._engine import labelled
from ._engine.layout import Layout
from ._engine.lazy import extremes_of, is_lazy
from ._engine.settings import Settings
from ._engine.shrinking import shrunk
from ._upscaler import Upscaler

_NOT_SETTINGS = ("image", "shape", "progress", "parameters")
_DEFAULTS = {
    name: each.default
    for name, each in inspect.signature(Upscaler).parameters.items()
    if each.kind != each.VAR_KEYWORD
}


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
    enhance: Enhancement = False,
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> Array:
    """Give two or three axes any lengths, over exactly the same extent.

    An axis that shrinks is filtered first, so that fine detail does not alias. The others are
    then enlarged as by `upscale`.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    shape : sequence of two or three ints
        The lengths of the spatial axes. That of a last axis of channels may follow them.
    conserve : bool
        Keep mean intensities. Along an axis that shrinks, a new pixel is then the mean of its
        own extent, which lets some detail alias. Other axes need whole factors.
    labels : bool
        Take the values as the IDs of objects. Along an axis that shrinks, a new pixel takes the
        ID at its centre, so an object that is thinner than that pixel can be lost.
    progress : callable, optional
        As for `upscale`. It begins anew for each axis that shrinks.
    method, grid, channel_axis, axes, alpha, dtype, enhance, data_range, threads, **parameters
        As for `upscale`.

    Returns
    -------
    ndarray
        A new array; a Dask array for a Dask or Zarr one, and an xarray for an xarray.

    Examples
    --------
    >>> resize(np.zeros((10, 400, 400), np.uint16), (50, 200, 200)).shape
    (50, 200, 200)
    """
    arguments = {name: value for name, value in locals().items() if name not in _NOT_SETTINGS}
    if labelled.is_labelled(image):
        arguments = labelled.with_numbered_axes(image, arguments)
        values = resize(cast(Any, image).data, shape, progress=progress, **arguments, **parameters)
        return cast(Array, labelled.like(image, values, grid))
    source = image if is_lazy(image) else checks.real_array("image", image)
    small, upscaler = staged(source, shape, arguments | parameters, progress)
    return cast(Array, upscaler(small, progress=progress) if upscaler else small)


def staged(
    image: Any, shape: Any, given: Mapping[str, Any], progress: Progress | None = None
) -> tuple[Any, Upscaler | None]:
    """Do the first half of `resize`, and return what does the second, if anything is left.

    Anything but a NumPy array shrinks lazily.
    """
    arguments = _DEFAULTS | {name: given[name] for name in given.keys() & _DEFAULTS}
    parameters = {name: value for name, value in given.items() if name not in _DEFAULTS}
    lengths = _spatial_lengths(shape, tuple(image.shape), arguments)
    arguments |= {"factor": None, "output_shape": lengths}
    settings = Settings(arguments, parameters)
    layout = Layout.of(tuple(image.shape), *settings.layout, settings.count)
    own = np.dtype(image.dtype)
    dtype = settings.result_dtype(own)
    changes = {
        axis: n - image.shape[axis] for axis, n in zip(layout.enlarged, lengths, strict=True)
    }
    grows = max(changes.values()) > 0 or settings.enhances
    shorter = {axis: image.shape[axis] + by for axis, by in changes.items() if by < 0}
    if shorter or not grows:
        if layout.is_alpha_in_doubt(own):
            layout = layout.judged(own, extremes_of(image, layout).alpha)
        shorter = shorter or {layout.spatial[0]: lengths[-2]}  # The result is a new array.
        image = shrunk(image, layout, shorter, settings, None if grows else dtype, progress)
        if settings.plan:
            span = settings.data_range or (255 if own == np.uint8 else None)
            arguments |= {"alpha": layout.has_alpha, "dtype": dtype, "data_range": span}
        arguments |= {"axes": layout.enlarged, "channel_axis": layout.channel}
    return image, Upscaler(**arguments, **parameters) if grows else None


def _spatial_lengths(shape: Any, own: tuple[int, ...], arguments: Mapping[str, Any]) -> list[int]:
    items = shape.tolist() if isinstance(shape, np.ndarray) else shape
    if isinstance(items, tuple | list) and len(items) == len(own) > 2 and not arguments["labels"]:
        plain = Layout.of(own, arguments["channel_axis"], arguments["axes"], False, None)
        if plain.channel == len(own) - 1 and items[-1] == own[-1]:
            items = items[:-1]
    return [checks.integer("shape", each, 1) for each in checks.for_each_axis("shape", items)]
