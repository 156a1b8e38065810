"""Train a table on sharp images."""

import dataclasses
import importlib.util
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.messages import message
from .._basics.progress import Tally
from .._basics.types import Alpha, Array, ChannelAxis, Progress
from .._engine.layout import Layout
from .._engine.values.levels import finite_range
from .._kernels.scratch import Scratch
from .._methods.interface import YPBPR
from .._methods.tables.table import SHIPPED, Table, check_table
from .._methods.trained.classes import LEVELS, STARTS, TAPS, UNIT, expand_table
from ..metrics._coarsening import coarsen

_SMALLEST_SIDE, _LONGEST_PIECE = 48, 768
# In the count of progress, making an example weighs as much as this many passes over it.
_PREPARING = 10
_USUAL_STEPS = 3000
_LARGEST_WEIGHT, _MASK_BLUR = 4, 1.5


def train(
    images: Iterable[ArrayLike],
    *,
    method: str = "trained",
    steps: int | None = None,
    psf_sigma: float | None = None,
    noise: float = 0,
    crf: float | tuple[float, float] | None = None,
    jpeg_quality: float | tuple[float, float] | None = None,
    sharpen: float = 0,
    steadiness: float = 0,
    start: Any = "clean",
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    data_range: float | None = None,
    progress: Progress | None = None,
) -> Table:
    """Fit the weights of "trained" or of a network to your own sharp images.

    Each image is halved and spoiled as you describe, and the weights are fitted to undo that.
    The same arguments give the same table, though for a network only on the same machine.

    Parameters
    ----------
    images : iterable of array_like
        Each as for `upscale`, with at least 48 pixels a side. Every plane counts: colour as
        its luma, and any other channels one by one. Missing and transparent pixels do not.
    method : {"trained", "network", "network-large"}
        Whose table to make. A network needs PyTorch, from the extra ``train``.
    steps : int, optional
        How long a network learns: 3000 steps by default, which take some minutes.
    psf_sigma : float, optional
        The Gaussian blur of the halved images, in their own pixels. By default they are
        reduced with a bicubic filter.
    noise : float, default 0
        The standard deviation of Gaussian noise to add to them, in the images' units.
    crf, jpeg_quality : float or pair of floats, optional
        Compress them as a panning x264 clip, or as JPEG. A pair is a range to draw from.
    sharpen : float, default 0
        The amount of an unsharp mask on what is to be restored. Where detail is lost, the
        least squared error looks soft; a few hundredths offset that.
    steadiness : float, default 0
        How much a network pays for amplifying changes of one level, which make still scenes
        flicker. For video, 0.1 suits; more costs sharpness.
    start : Table, name, path or None, default "clean"
        Classes that your images rarely show stay near this table. With None they stay near
        one filter for all, which needs tens of megapixels. A network begins as this table, or
        at random.
    channel_axis, axes, alpha, data_range, progress
        As for `upscale`.

    Returns
    -------
    Table
        For the argument `table` of that method.

    Examples
    --------
    >>> from contour_stencils import upscale
    >>> sharp = np.random.default_rng(0).random((64, 64)).cumsum(0).cumsum(1) % 50
    >>> upscale(sharp, 2, "trained", table=train([sharp], psf_sigma=0.5)).shape
    (128, 128)
    """
    from . import least_squares
    from .degradation import Degradation

    checks.choice("method", method, SHIPPED)
    if method != "trained":
        steps = checks.integer("steps", _USUAL_STEPS if steps is None else steps, 1)
        if importlib.util.find_spec("torch") is None:
            raise ImportError(
                "a network needs PyTorch to learn: pip install 'contour-stencils[train]'"
            )
    elif steps is not None:
        raise ValueError(
            checks.about("steps", "is for a network; the table of 'trained' is solved exactly")
        )
    elif steadiness:
        raise ValueError(checks.about("steadiness", "is for a network, not for 'trained'"))
    if crf is not None and jpeg_quality is not None:
        raise ValueError(message("give either {crf} or {jpeg_quality}, not both"))
    degradation = Degradation(
        psf_sigma=None if psf_sigma is None else checks.number("psf_sigma", psf_sigma, 0, 2),
        noise=checks.number("noise", noise, 0),
        crf=_check_range("crf", crf, 1, 51),
        jpeg_quality=_check_range("jpeg_quality", jpeg_quality, 1, 100),
    )
    sharpen = checks.number("sharpen", sharpen, 0, 1)
    steadiness = checks.number("steadiness", steadiness, 0, 10)
    data_range = checks.data_range(data_range)
    first = None if start is None else check_table(method, start)
    pieces = [
        piece
        for image in ([images] if isinstance(images, np.ndarray) else images)
        for piece in _pieces(
            checks.real_array("image", image), channel_axis, axes, alpha, data_range
        )
    ]
    count = len(pieces) * (1 + bool(degradation.crf))
    tally = Tally(progress, count * _PREPARING + (steps or count * least_squares.PASSES))
    pairs, random = [], np.random.default_rng(0)
    while pieces:
        sharp, unit, step = pieces.pop()
        for small, target in degradation.pairs(sharp, unit, random):
            small = np.rint(small / step) * step if step else small
            if sharpen:
                target = target + sharpen * (target - coarsen(target, 1, psf_sigma=_MASK_BLUR))
            pairs.append((small, target))
            tally.add(_PREPARING)
    info = dataclasses.asdict(degradation) | {"sharpen": sharpen}
    if steps is None:
        weights, pixels = _fit_filters(pairs, first, lambda: tally.add(1))
        return Table(weights, info | {"pixels": pixels})
    from . import descent

    pixels = _check_pixels(sum(int(np.isfinite(sharp).sum()) for _, sharp in pairs))
    begun = first._network() if first else None
    network = descent.fit(pairs, method, begun, steps, steadiness, lambda: tally.add(1))
    return Table(
        network.numbers(), info | {"pixels": pixels, "steps": steps, "steadiness": steadiness}
    )


def _fit_filters(
    pairs: list[tuple[Array, Array]], start: Table | None, advance: Callable[[], None]
) -> tuple[Array, int]:
    """Use up the pairs, and return the weights of "trained" and the pixels that counted."""
    from . import least_squares

    scratch = Scratch()
    examples = [least_squares.Example.of(*pairs.pop(0), scratch) for _ in range(len(pairs))]
    pixels = _check_pixels(4 * sum(len(example.places) for example in examples))
    first = expand_table(start) * UNIT if start else np.zeros((STARTS[-1], 4, len(TAPS)))
    filters = least_squares.fit(examples, first, advance)[:, 0]
    return np.rint(filters.clip(-_LARGEST_WEIGHT, _LARGEST_WEIGHT) / UNIT).astype(np.int16), pixels


def _check_pixels(pixels: int) -> int:
    if not pixels:
        raise ValueError("there are no images, or none with pixels to learn from")
    return pixels


def _check_range(
    name: str, value: Any, lowest: float, highest: float
) -> tuple[float, float] | None:
    if value is None:
        return None
    ends = checks.pair(name, value) if np.ndim(value) else (value, value)
    low, high = sorted(checks.number(name, end, lowest, highest) for end in ends)
    return low, high


def _pieces(
    image: Array,
    channel_axis: ChannelAxis,
    axes: tuple[int, int] | None,
    alpha: Alpha,
    data_range: float | None,
) -> Iterator[tuple[Array, float, float]]:
    """Yield grey pieces in `LEVELS` with even sides, one level's size, and their rounding step."""
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    planes = layout.planes(image)
    if min(planes.shape[-2:]) < _SMALLEST_SIDE:
        raise ValueError(f"an image of shape {image.shape} has a side under {_SMALLEST_SIDE}")
    colours = planes[..., : planes.shape[-3] - layout.has_alpha, :, :]
    low, high = (0, LEVELS) if image.dtype == np.uint8 else finite_range(colours)[0] or (0, 0)
    unit = (data_range or float(high) - float(low) or 1) / LEVELS
    step = 1 / unit if image.dtype.kind in "iu" else 0
    for index in layout.plane_indices(image.shape):
        values = (colours[index].astype(float) - low) / unit
        if layout.has_alpha:
            values[:, ~(planes[index][-1] >= np.fmax.reduce(planes[index][-1], None))] = np.nan
        values[np.isinf(values)] = np.nan
        for grey in [np.tensordot(YPBPR[0], values, 1)] if layout.is_colour else values:
            for band in np.array_split(grey, -(-grey.shape[0] // _LONGEST_PIECE)):
                for piece in np.array_split(band, -(-grey.shape[1] // _LONGEST_PIECE), axis=1):
                    height, width = (length // 2 * 2 for length in piece.shape)
                    yield piece[:height, :width].astype(np.float32), unit, step
