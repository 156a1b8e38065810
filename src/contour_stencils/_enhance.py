"""Sharpen and denoise an image at its own size."""

from numpy.typing import ArrayLike, DTypeLike

from ._basics.types import Alpha, Array, ChannelAxis, Progress
from ._upscaler import Upscaler


def enhance(
    image: ArrayLike,
    *,
    kappa: float | None = None,
    lam: float | None = None,
    iterations: int | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    dtype: DTypeLike | None = None,
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Array:
    """Steepen edges and remove noise at once.

    No value leaves the range of its neighbours. Specks and fine texture go with the noise, so
    the result is for looking at, and not for measuring.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    kappa : float, default 3
        How steep edges get; beyond about 20 they turn jagged.
    lam : float, default 20
        The weight of sharpening against smoothing: lower removes more noise.
    iterations : int, default 5
        From 1 to 32.
    channel_axis, axes, alpha, dtype, data_range, threads, progress
        As for `upscale`. `kappa` and `lam` refer to intensities divided by `data_range`.

    Returns
    -------
    ndarray
        An image of the same shape; a lazy Dask array for a Dask or Zarr array.

    Examples
    --------
    >>> import numpy as np
    >>> edge = np.tile(np.uint8([0, 0, 40, 215, 255, 255]), (4, 1))
    >>> bool(enhance(edge)[0, 2] < 10)
    True
    """
    return Upscaler(
        1,
        "lines",  # No method runs at factor 1, and this one builds no tables.
        enhance={"kappa": kappa, "lam": lam, "iterations": iterations},
        channel_axis=channel_axis,
        axes=axes,
        alpha=alpha,
        dtype=dtype,
        data_range=data_range,
        threads=threads,
    )(image, progress=progress)
