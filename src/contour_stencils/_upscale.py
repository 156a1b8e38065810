"""Upscale one array."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, DTypeLike

from ._basics.types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress
from ._engine import xarrays
from ._upscaler import Upscaler


def upscale(
    image: ArrayLike,
    factor: float | Sequence[float] | None = None,
    method: str = "geometric",
    *,
    output_shape: Sequence[int] | None = None,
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
    """Enlarge an image along its contours.

    By default the result keeps the image's light, and each value lies between those around it.

    Parameters
    ----------
    image : array_like
        Bool, integer or float values with two or more axes. A NaN or an infinity marks a
        missing value: it fills the output pixels that lie in it, and no others.
    factor : float, or two or three floats, default 2
        At least 1. An axis of length n becomes ``round(n * factor)`` long. With three, new
        planes are filtered in along the first axis, and the method enlarges each.
    method : str, default "geometric"
        A key of `METHODS`.
    output_shape : two or three ints, optional
        The lengths of the spatial axes, in place of `factor`.
    grid : {"centered", "topleft"}
        With f the ratio of the lengths, output pixel j lies at the input coordinate
        ``(j + 0.5) / f - 0.5``, or at ``j / f`` for "topleft".
    channel_axis : "auto", int or None
        The default treats each channel by itself; other methods share contours. "auto" takes a
        last axis of up to 4, or with `axes` one of 3 or 4.
    axes : two or three ints, optional
        The spatial axes; by default the last that are not channels. Any others are a stack of
        independent planes or volumes. Those of an xarray may be given by name.
    alpha : "auto" or bool
        Whether the last channel is opacity, not premultiplied. "auto" says so for four
        channels on the last axis if they are ``uint8``, or other integers that are opaque in at
        least 2% of the pixels. Floats have alpha only if you say so.
    dtype : dtype, optional
        The result's; by default the image's. Values are rounded and clipped, never rescaled.
    conserve : bool
        Make each input pixel's block of output pixels average to it, rounding and clipping
        included. It needs whole factors and the centred grid.
    labels : bool
        Take the values as the IDs of objects: outlines are smoothed, and no ID is invented or
        lost. There are no channels then, and no method or setting for intensities applies.
    pixel_art : bool
        Follow the contours with crisp edges, and use only the image's own colours. No method or
        setting for intensities applies.
    enhance : bool or mapping
        Apply `enhance` first, with its defaults or with a mapping of its `kappa`, `lam` and
        `iterations`. At factor 1 nothing else is done.
    fast : bool
        Treat ``uint8`` and ``uint16`` images as video is treated: double them in 16-bit fixed
        point, and filter that to any other size. It is as fine as 10 bits of `data_range` need,
        and "geometric" then takes its paper's arithmetic.
    data_range : float, optional
        The span that thresholds refer to: by default 255 for ``uint8``, and otherwise the
        span of the whole array's finite values. The default method has no such threshold.
    threads : int, optional
        By default one for each CPU. The result does not depend on it.
    progress : callable, optional
        Called often, on the calling thread, with the numbers of values done and in all.
        An exception that it raises stops the work.
    **parameters
        The method's own; see `METHODS`. Any numeric parameter of "geometric" selects its paper's
        arithmetic, which overshoots. They are `psf_sigma` (0.3), the blur to undo, in input
        pixels, or 0 for point samples; `refine` (1), the number of refinement passes; and
        `sigma_tau` (1.2) and `sigma_nu` (half of it), the spread along and across contours.
        In their place it takes a `table`, fitted to "clean", "compressed" or "jpeg" pictures.

    Returns
    -------
    ndarray
        The image with longer spatial axes. A Dask or Zarr array gives a lazy Dask array, as
        `Upscaler.lazy` does, and `progress` is not called. An xarray gives an xarray, with its
        coordinates at the new pixels' centres.

    Raises
    ------
    TypeError, ValueError
        If an argument is wrong or the image is empty.
    MemoryError
        If the result would not fit in the free memory.

    See Also
    --------
    Upscaler : The same for many images, for a region, or block by block.
    resize : Any shape, also a smaller one.
    sample : The values at scattered points.

    Examples
    --------
    >>> import numpy as np
    >>> upscale(np.zeros((40, 60, 3), np.uint8), 2.5).shape
    (100, 150, 3)
    """
    upscaler = Upscaler(
        factor,
        method,
        output_shape=output_shape,
        grid=grid,
        channel_axis=xarrays.number_axes(image, channel_axis),
        axes=xarrays.number_axes(image, axes),
        alpha=alpha,
        dtype=dtype,
        conserve=conserve,
        labels=labels,
        pixel_art=pixel_art,
        enhance=enhance,
        fast=fast,
        data_range=data_range,
        threads=threads,
        **parameters,
    )
    return upscaler(image, progress=progress)
