"""Make the image that a coarser camera would have taken."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._basics import checks
from .._basics.types import Array, ChannelAxis, Grid
from .._engine.layout import Layout
from .._engine.values.levels import Levels
from .._kernels.scratch import Scratch
from .._kernels.taps import gaussian, normalise

#: The 2011 paper's estimate for the blur of typical images.
TYPICAL_BLUR = 0.35


def coarsen(
    image: ArrayLike,
    factor: float = 2,
    *,
    psf_sigma: float = TYPICAL_BLUR,
    grid: Grid = "centered",
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    dtype: DTypeLike | None = None,
) -> Array:
    """Blur an image with a Gaussian and sample it on a coarser grid.

    Parameters
    ----------
    image : array_like
        As for `contour_stencils.upscale`. Every channel is filtered as it is stored. A pixel
        is missing if more than half of its weight is.
    factor : float, default 2
        At least 1. An axis of length n becomes ``round(n / factor)`` long.
    psf_sigma : float, default 0.35
        The Gaussian's standard deviation, in coarse pixels. With 0, the nearest pixel is
        taken, or the mean of two that are equally near.
    grid, channel_axis, axes, dtype
        As for `contour_stencils.upscale`, which undoes this on the same `grid`.

    Returns
    -------
    ndarray
        The image with shorter spatial axes.

    Examples
    --------
    >>> coarsen([[0, 10, 20, 30]] * 2, psf_sigma=0).tolist()
    [[5, 25]]
    """
    image = checks.real_array("image", image)
    layout = Layout.of(image.shape, channel_axis, axes, False)
    factor = checks.number("factor", factor, 1)
    psf_sigma = checks.number("psf_sigma", psf_sigma, 0, 8)
    checks.choice("grid", grid, ["centered", "topleft"])
    dtype = image.dtype if dtype is None else checks.real_dtype("dtype", dtype)
    lengths = [image.shape[axis] for axis in layout.spatial]
    height, width = (max(round(length / factor), 1) for length in lengths)
    taps = [_taps(n, m, psf_sigma, grid) for n, m in zip(lengths, (height, width), strict=True)]

    def filter_plane(values: Array) -> Array:
        return _along_rows(_along_rows(values, *taps[0]).T, *taps[1]).T

    out = np.empty(layout.resize(image.shape, (height, width)), dtype)
    planes, targets = layout.planes(image), layout.planes(out)
    for plane in np.ndindex(planes.shape[:-2]):
        values = planes[plane].astype(float)
        if (is_known := np.isfinite(values)).all():
            result = filter_plane(values)
        else:
            checks.holds_missing(dtype)
            weight = filter_plane(is_known.astype(float))
            weight[weight < 0.5] = np.nan
            result = filter_plane(np.where(is_known, values, 0)) / weight
        Levels(np.dtype(float), 0, 0).store(result[None].copy(), targets[plane][None], Scratch())
    return out


def _taps(length: int, count: int, sigma: float, grid: Grid) -> tuple[Array, Array]:
    """Return the pixels that each coarse one reads, out to 4σ, and their weights."""
    ratio, shift = length / count, 0.5 if grid == "centered" else 0
    centres = ((np.arange(count) + shift) * ratio - shift)[:, np.newaxis]
    reach = math.ceil(4 * sigma * ratio)
    pixels = np.floor(centres).astype(np.intp) + np.arange(-reach, reach + 2)
    weights = gaussian(pixels - centres, sigma * ratio, reach)
    return pixels.clip(0, length - 1), normalise(weights)


def _along_rows(values: Array, pixels: Array, weights: Array) -> Array:
    """Sum differences from one of the pixels, so that flat stays exactly flat."""
    values = np.ascontiguousarray(values)
    near = values[pixels[:, pixels.shape[1] // 2]]
    terms = zip(pixels.T, weights.T[..., np.newaxis], strict=True)
    return np.asarray(near + sum((values[rows] - near) * weight for rows, weight in terms))
