"""Compare two images of one shape. Values that are missing from either are left out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._layout import Layout
from .._levels import finite_range
from .._types import Array, ChannelAxis

#: The side of MSSIM's Gaussian window.
WINDOW = 11

_CHUNK = 2**18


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
    at the pixels whose window lies inside the image and holds no missing value.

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
    from skimage.metrics import structural_similarity

    reference, image = _pair(reference, image)
    layout = Layout.of(reference.shape, channel_axis, axes, False)
    planes, others = layout.planes(reference), layout.planes(image)
    if min(planes.shape[-2:]) < WINDOW:
        raise ValueError(f"MSSIM needs {WINDOW} pixels along both axes, not {planes.shape[-2:]}")
    peak, rim = span(reference, image, data_range), WINDOW // 2
    total, count = 0.0, 0
    for plane in np.ndindex(planes.shape[:-2]):
        with np.errstate(invalid="ignore", over="ignore"):
            similarity = structural_similarity(
                planes[plane].astype(float) / peak,
                others[plane].astype(float) / peak,
                data_range=1,
                gaussian_weights=True,
                use_sample_covariance=False,
                full=True,
            )[1][rim:-rim, rim:-rim]
        known = similarity[np.isfinite(similarity)]
        total, count = total + float(known.sum()), count + known.size
    if not count:
        raise ValueError(f"every {WINDOW}x{WINDOW} window holds a missing value")
    return total / count


def span(reference: Array, image: Array, data_range: Any) -> float:
    """Return `data_range`, or its default."""
    if data_range is not None:
        return _checks.data_range(data_range) or 1
    if np.uint8 in (reference.dtype, image.dtype):
        return 255
    low, high = finite_range(reference)[0] or (0, 0)
    return float(high) - float(low) or 1


def _pair(reference: ArrayLike, image: ArrayLike) -> tuple[Array, Array]:
    first, second = _checks.real_array("reference", reference), _checks.real_array("image", image)
    if first.shape != second.shape:
        raise ValueError(f"the shapes differ: {first.shape} and {second.shape}")
    if not first.size:
        raise ValueError(f"the images are empty: their shape is {first.shape}")
    return first, second


def _differences(first: Array, second: Array) -> Iterator[Array]:
    """Yield the absolute differences in pieces, none of them empty."""
    is_empty = True
    exact = np.longdouble if max(first.itemsize, second.itemsize) >= 8 else float
    for start in range(0, first.size, _CHUNK):
        a, b = (each.flat[start : start + _CHUNK] for each in (first, second))
        if (is_known := np.isfinite(a) & np.isfinite(b)).any():
            is_empty = False
            yield abs(a[is_known].astype(exact) - b[is_known]).astype(float)
    if is_empty:
        raise ValueError("the images have no finite values in common")
