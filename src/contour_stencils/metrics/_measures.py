"""Compare two images of one shape. Values that are missing from either are left out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.types import Array, ChannelAxis
from .._engine.layout import Layout
from .._engine.values.levels import finite_range

#: The side of MSSIM's Gaussian window.
WINDOW = 11

_SIGMA, _STABILISERS = 1.5, (0.01**2, 0.03**2)
_CHUNK = 2**14


def max_difference(reference: ArrayLike, image: ArrayLike) -> float:
    """Return the greatest absolute difference, over all pixels and channels.

    Parameters
    ----------
    reference, image : array_like
        Of one shape and any real dtypes. A NaN or an infinity in either is left out.

    Examples
    --------
    >>> max_difference(np.uint8([[0, 9]]), np.uint8([[255, 9]]))
    255.0
    """
    return max(float(chunk.max()) for chunk in _differences(*_pair(reference, image)))


def rmse(reference: ArrayLike, image: ArrayLike) -> float:
    """Return the root of the mean squared difference, over all pixels and channels.

    Parameters
    ----------
    reference, image : array_like
        As for `max_difference`.

    Examples
    --------
    >>> rmse([[0, 0]], [[1, 7]])
    5.0
    """
    length, count = 0.0, 0
    for chunk in _differences(*_pair(reference, image)):
        # The squares of very large or very small values would leave the range of a float.
        unit = math.ldexp(1, math.frexp(chunk.max())[1] - 1)
        length = math.hypot(length, unit * float(np.linalg.norm(chunk / unit)))
        count += chunk.size
    return length / math.sqrt(count)


def psnr(reference: ArrayLike, image: ArrayLike, *, data_range: float | None = None) -> float:
    """Return the peak signal-to-noise ratio in decibels; infinity for equal images.

    Parameters
    ----------
    reference, image : array_like
        As for `max_difference`.
    data_range : float, optional
        The peak: by default 255 if either image is ``uint8``, and otherwise the span of the
        reference's finite values, or 1 if they are all equal.

    Examples
    --------
    >>> psnr([[0, 0]], [[1, 1]], data_range=100)
    40.0
    """
    reference, image = _pair(reference, image)
    peak, error = span(reference, image, data_range), rmse(reference, image)
    return 20 * (math.log10(peak) - math.log10(error)) if error else math.inf


def mssim(
    reference: ArrayLike,
    image: ArrayLike,
    *,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
) -> float:
    """Return the mean structural similarity, which is 1 for equal images.

    The window is a Gaussian of 1.5 pixels, 11 wide. The mean is over all channels and planes,
    at the pixels whose window lies inside the image and holds no missing value. The measure is
    that of Wang, Bovik, Sheikh and Simoncelli, doi:10.1109/TIP.2003.819861.

    Parameters
    ----------
    reference, image, data_range
        As for `psnr`.
    channel_axis, axes
        As for `contour_stencils.upscale`.

    Examples
    --------
    >>> mssim(np.eye(16), np.eye(16))
    1.0
    """
    reference, image = _pair(reference, image)
    layout = Layout.of(reference.shape, channel_axis, axes, False)
    planes, others = layout.planes(reference), layout.planes(image)
    if min(planes.shape[-2:]) < WINDOW:
        raise ValueError(f"MSSIM needs {WINDOW} pixels along both axes, not {planes.shape[-2:]}")
    peak = span(reference, image, data_range)
    total, count = 0.0, 0
    for plane in np.ndindex(planes.shape[:-2]):
        with np.errstate(invalid="ignore", over="ignore"):
            similarity = _similarity(
                *(each[plane].astype(float) / peak for each in (planes, others))
            )
        known = similarity[np.isfinite(similarity)]
        total, count = total + float(known.sum()), count + known.size
    if not count:
        raise ValueError(f"every {WINDOW}x{WINDOW} window holds a missing value")
    return total / count


def _similarity(first: Array, second: Array) -> Array:
    """Return the SSIM of each whole window of two planes whose peak is 1."""
    means = _window_means(first), _window_means(second)
    product, squares = means[0] * means[1], means[0] ** 2 + means[1] ** 2
    covariance = _window_means(first * second) - product
    variances = _window_means(first**2 + second**2) - squares
    luminance = (2 * product + _STABILISERS[0]) / (squares + _STABILISERS[0])
    structure = (2 * covariance + _STABILISERS[1]) / (variances + _STABILISERS[1])
    return np.asarray(luminance * structure)


def _window_means(plane: Array) -> Array:
    weights = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / _SIGMA) ** 2)
    for axis in (0, 1):
        plane = np.einsum(
            "yxw,w->yx",
            sliding_window_view(plane, WINDOW, axis),
            weights / weights.sum(),
            order="C",
        )
    return plane


def span(reference: Array, image: Array, data_range: Any) -> float:
    """Return `data_range`, or its default."""
    if data_range is not None:
        return checks.data_range(data_range) or 1
    if np.uint8 in (reference.dtype, image.dtype):
        return 255
    low, high = finite_range(reference)[0] or (0, 0)
    return float(high) - float(low) or 1


def _pair(reference: ArrayLike, image: ArrayLike) -> tuple[Array, Array]:
    first, second = checks.real_array("reference", reference), checks.real_array("image", image)
    if first.shape != second.shape:
        raise ValueError(f"the shapes differ: {first.shape} and {second.shape}")
    if not first.size:
        raise ValueError(f"the images are empty: their shape is {first.shape}")
    return first, second


def _differences(first: Array, second: Array) -> Iterator[Array]:
    """Yield the absolute differences in pieces, none of them empty."""
    is_empty = True
    for a, b in np.nditer([first, second], ["external_loop", "buffered"], buffersize=_CHUNK):
        if (
            "f" in (a.dtype.kind, b.dtype.kind)
            and not (known := np.isfinite(a) & np.isfinite(b)).all()
        ):
            a, b = a[known], b[known]
        if a.size:
            is_empty = False
            (a, a_rest), (b, b_rest) = _as_floats(a), _as_floats(b)
            differences = a - b
            differences += a_rest - b_rest
            yield np.abs(differences, out=differences).astype(float, copy=False)
    if is_empty:
        raise ValueError("the images have no finite values in common")


def _as_floats(values: Array) -> tuple[Array, Array | float]:
    """Split values into two floats with an exact sum. On many systems no float holds 64 bits."""
    if values.dtype.kind in "iu" and values.itemsize == 8:
        rest = values & 0xFFF
        return (values - rest).astype(float), rest.astype(float)
    return values.astype(np.result_type(values, float)), 0.0
