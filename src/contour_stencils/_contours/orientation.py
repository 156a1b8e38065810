"""Measure the direction of an image's structures with the structure tensor.

See Josef Bigün and Gösta Granlund, "Optimal orientation detection of linear symmetry", 1987.
Both of its filters are Gaussians that are round in the specimen, so no direction is favoured.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Alpha, Array, ChannelAxis, Progress
from .._engine.layout import Layout
from .._engine.parallel import run_tasks, thread_count
from .._kernels.scratch import Scratch

#: The width of the gradient's Gaussian. A narrower one is no longer round once it is sampled.
_GRADIENT_SIGMA = 1.0
_CUT_OFF = 4  # standard deviations
_TILE = 192
_LONGEST_PIXEL = 32  # as a multiple of its width


@dataclass(frozen=True, eq=False)
class Orientation:
    """The local direction at each pixel, as `measure_orientation` returns it.

    Attributes
    ----------
    angle : ndarray of float32
        The direction along the structure, in [0, π), as in `Contours`. It is NaN where the image
        is flat or missing.
    coherence : ndarray of float32
        From 0, where no direction is preferred, to 1, where there is only one.
    strength : ndarray of float32
        The root mean square of the gradient, in values for each unit of `spacing`.
    """

    angle: Array
    coherence: Array
    strength: Array

    def histogram(self, bins: int = 36) -> tuple[Array, Array]:
        """Count the angles, each by ``coherence * strength**2``, so that noise counts little.

        Parameters
        ----------
        bins : int, default 36
            Their number. The first is centred on 0, and so also holds the angles just below π.

        Returns
        -------
        angles, shares : ndarray
            The bins' centres, and their shares of all the weight. All are 0 for a flat image.
        """
        bins = checks.integer("bins", bins, 1, 2**16)
        is_known = np.isfinite(self.angle)
        places = np.rint(self.angle[is_known] * (bins / np.pi)).astype(np.intp) % bins
        weights = self.coherence[is_known] * self.strength[is_known].astype(float) ** 2
        sums = np.bincount(places, weights, bins)
        return np.arange(bins) * np.pi / bins, sums / (sums.sum() or 1)


def measure_orientation(
    image: ArrayLike,
    sigma: float = 2.0,
    *,
    spacing: tuple[float, float] = (1, 1),
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Orientation:
    """Measure the direction of fibres, stripes and edges, with no bias towards any angle.

    Parameters
    ----------
    image : array_like
        As for `upscale`. The channels of a pixel are measured together.
    sigma : float, default 2
        The standard deviation of the Gaussian window over which gradients are gathered, from 1
        to 64. It counts in the longer side of a pixel. A larger one is steadier in noise.
    spacing : (float, float)
        A pixel's height and width, in any one unit. Angles are those in the specimen.
    channel_axis, axes, alpha, threads, progress
        As for `upscale`.

    Returns
    -------
    Orientation
        Arrays of the image's shape without its channel axis.

    Notes
    -----
    A gradient reads four pixels on each side. One that would read a missing value, a transparent
    pixel or beyond the border is left out, so none of those adds a direction of its own.

    Examples
    --------
    >>> rows, columns = np.indices((40, 40))
    >>> found = measure_orientation(np.sin((rows - columns) / 3))
    >>> round(float(np.degrees(found.angle[20, 20]))), round(float(found.coherence[20, 20]), 2)
    (45, 1.0)
    """
    image = checks.real_array("image", image)
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    tensor = _Tensor(checks.number("sigma", sigma, 1, 64), _check_spacing(spacing))
    shape = tuple(1 if axis == layout.channel else n for axis, n in enumerate(image.shape))
    out = allocate_result((3, *shape), np.dtype(np.float32))
    tally, planes = Tally(progress, out[0].size), layout.planes(image)
    height, width = planes.shape[-2:]
    side = max(_TILE, 2 * max(tensor.reach))

    def measure(task: tuple[tuple[int, ...], int, int], _: Scratch) -> None:
        plane, top, left = task
        rows, columns = range(height)[top : top + side], range(width)[left : left + side]
        values = _pad_tile(planes[plane], rows, columns, tensor.reach)
        if layout.has_alpha:
            values = np.where(values[-1] > 0, values[:-1], np.nan)
        for target, found in zip(out, tensor.measure_tile(values), strict=True):
            layout.planes(target)[plane][0, top : top + side, left : left + side] = found
        tally.add(len(rows) * len(columns))

    tasks = (
        (plane, top, left)
        for plane in layout.plane_indices(shape)
        for top in range(0, height, side)
        for left in range(0, width, side)
    )
    run_tasks(measure, tasks, thread_count(threads))
    tally.report()
    return Orientation(*(out if layout.channel is None else out.squeeze(1 + layout.channel)))


def _check_spacing(spacing: Any) -> list[float]:
    lengths = [checks.number("spacing", each, 1e-30) for each in checks.pair("spacing", spacing)]
    if max(lengths) > _LONGEST_PIXEL * min(lengths):
        raise ValueError(f"spacing may differ at most {_LONGEST_PIXEL} times, but it is {spacing}")
    return lengths


def _pad_tile(channels: Array, rows: range, columns: range, reach: list[int]) -> Array:
    """Return a tile with its surroundings as floats, which are NaN wherever nothing is known."""
    window, widths = [slice(None)], [(0, 0)]
    for span, margin, length in zip((rows, columns), reach, channels.shape[1:], strict=True):
        start, stop = span.start - margin, span.stop + margin
        window.append(slice(max(start, 0), stop))
        widths.append((max(-start, 0), max(stop - length, 0)))
    values = np.pad(channels[tuple(window)].astype(float), widths, constant_values=np.nan)
    values[np.isinf(values)] = np.nan
    return values


class _Tensor:
    """The filters along the rows and along the columns. Each is given from its centre outwards."""

    def __init__(self, sigma: float, spacing: list[float]) -> None:
        stretches = [max(spacing) / each for each in spacing]
        self._blurs = [_gaussian(_GRADIENT_SIGMA * each) for each in stretches]
        self._windows = [_gaussian(sigma * each) for each in stretches]
        self._slopes = [_slope(blur) / n for blur, n in zip(self._blurs, spacing, strict=True)]
        pairs = zip(self._blurs, self._windows, strict=True)
        self.reach = [len(blur) + len(window) - 2 for blur, window in pairs]

    def measure_tile(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the angle, the coherence and the strength within a padded tile."""
        blurs, slopes, windows = self._blurs, self._slopes, self._windows
        down = _filter(_filter(values, blurs[1], -1), slopes[0], -2, np.subtract)
        across = _filter(_filter(values, blurs[0], -2), slopes[1], -1, np.subtract)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            products = np.array([across**2 + down**2, down**2 - across**2, -2 * down * across])
            products = products.sum(axis=1)
            is_known = np.isfinite(products).all(axis=0)
            terms = np.array([*np.where(is_known, products, 0), is_known])
            energy, cosine, sine, weight = _filter(_filter(terms, windows[0], -2), windows[1], -1)
            rows, columns = self.reach
            is_present = np.isfinite(values[:, rows:-rows, columns:-columns]).all(axis=0)
            is_defined = is_present & (energy > 0)
            angle = (np.arctan2(sine, cosine) / 2 % np.pi).astype(np.float32)
            angle[angle >= np.float32(np.pi)] = 0
            return (
                np.where(is_defined, angle, np.nan),
                np.where(is_defined, np.minimum(np.hypot(cosine, sine) / energy, 1), 0),
                np.where(is_defined, np.sqrt(energy / weight), 0).astype(np.float32),
            )


def _gaussian(sigma: float) -> Array:
    weights = np.exp(-0.5 * (np.arange(math.ceil(_CUT_OFF * sigma) + 1) / sigma) ** 2)
    return np.asarray(weights / (2 * weights.sum() - weights[0]))


def _slope(gaussian: Array) -> Array:
    """Return the derivative of a Gaussian, scaled so that a ramp gives exactly its own slope."""
    steps = np.arange(len(gaussian))
    return np.asarray(steps * gaussian / (2 * steps**2 @ gaussian))


def _filter(values: Array, weights: Array, axis: int, combine: np.ufunc = np.add) -> Array:
    """Filter where all taps lie inside. Opposite taps combine first, so flat gives no slope."""
    taps = np.lib.stride_tricks.sliding_window_view(values, 2 * len(weights) - 1, axis)
    middle = len(weights) - 1
    result = weights[0] * taps[..., middle]
    for step in range(1, len(weights)):
        result += weights[step] * combine(taps[..., middle + step], taps[..., middle - step])
    return np.asarray(result)
