"""Rank the methods on a user's own image."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.progress import Tally
from .._basics.types import Alpha, Array, ChannelAxis, Progress
from .._engine.layout import Layout
from .._engine.runner import Runner
from .._engine.settings import ArraySettings, OutputSize
from .._methods.choice import MethodChoice
from .._methods.registry import METHODS
from .._methods.tables.table import SHIPPED, Table
from .._upscaler import Upscaler
from ._coarsening import TYPICAL_BLUR, coarsen
from ._measures import WINDOW, max_difference, mssim, psnr, rmse, span

_LINEAR = ("bicubic", "bilinear")
_BLURS = (0, 0.2, 0.3, 0.4, 0.5)
_STEPS = 1000  # Each candidate counts for so many steps of progress.


@dataclass(frozen=True, kw_only=True)
class Score:
    """How well one candidate restored the image.

    Attributes
    ----------
    method : str
        A key of `contour_stencils.METHODS`, or "bicubic" or "bilinear" for comparison.
    parameters : mapping
        Those that were given to the method.
    psnr, mssim, rmse, max_difference : float
        As the functions of those names return them.
    """

    method: str
    parameters: Mapping[str, Any]
    psnr: float
    mssim: float
    rmse: float
    max_difference: float

    @property
    def name(self) -> str:
        """The method with its parameters."""
        return ", ".join([self.method, *(f"{key}={x}" for key, x in self.parameters.items())])

    def __str__(self) -> str:
        return (
            f"{self.name:<26} PSNR {self.psnr:6.2f} dB  MSSIM {self.mssim:.4f}  "
            f"RMSE {self.rmse:<8.4g} max {self.max_difference:.4g}"
        )


def rank(
    image: ArrayLike,
    factor: float = 2,
    *,
    psf_sigma: float = TYPICAL_BLUR,
    candidates: Iterable[str | tuple[str, Mapping[str, Any]]] | None = None,
    table: Any = None,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Score]:
    """Coarsen an image, enlarge it again with each method, and compare with the original.

    Parameters
    ----------
    image : array_like
        As for `contour_stencils.upscale`. At a whole factor, its last rows and columns are
        left out if they do not fill a coarse pixel. Colour under alpha counts by its opacity.
    factor : float, default 2
        More than 1.
    psf_sigma : float, default 0.35
        As for `coarsen`. It stands for your camera's blur, and so favours the candidates that
        undo about as much.
    candidates : iterable, optional
        Names of methods, or pairs of a name and its parameters. By default every method,
        "geometric" also at five values of its own `psf_sigma`, "bicubic" and "bilinear".
    table : Table, name or path, optional
        It goes to those of the default candidates that it is for.
    channel_axis, axes, alpha, data_range, threads, progress
        As for `contour_stencils.upscale`.

    Returns
    -------
    list of Score
        By falling PSNR.

    Examples
    --------
    >>> disc = np.hypot(*np.mgrid[-16:16, -16:16]).clip(9, 10)
    >>> [score.method for score in rank(disc, candidates=["bilinear", "geometric"])]
    ['geometric', 'bilinear']
    """
    image = checks.real_array("image", image)
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    if checks.number("factor", factor, 1) == 1:
        raise ValueError("factor must be more than 1, or there is nothing to restore")
    original = _comparable(image, layout, float(factor))
    where: dict[str, Any] = {"channel_axis": layout.channel, "axes": layout.spatial}
    peak = span(original, image, data_range)
    size = tuple(original.shape[axis] for axis in layout.spatial)
    common = where | {"alpha": False, "data_range": peak, "threads": threads}
    if candidates is not None and table is not None:
        warnings.warn("table is not used; give it to each of the candidates", stacklevel=2)
    entries = _list_candidates(candidates, table)
    upscalers = [_make_upscaler(*each, size, common) for each in entries]
    small = coarsen(original, factor, psf_sigma=psf_sigma, **where)

    Tally(progress, len(entries) * _STEPS).report()
    scores: list[Score] = []

    def report(done: int, total: int) -> None:
        if progress:
            progress(len(scores) * _STEPS + done * _STEPS // total, len(entries) * _STEPS)

    for (method, parameters), upscaler in zip(entries, upscalers, strict=True):
        result = upscaler(small, progress=report)
        scores.append(
            Score(
                method=method,
                parameters=dict(parameters),
                psnr=psnr(original, result, data_range=peak),
                mssim=mssim(original, result, data_range=peak, **where),
                rmse=rmse(original, result),
                max_difference=max_difference(original, result),
            )
        )
    return sorted(scores, key=lambda score: -score.psnr)


def _list_candidates(candidates: Any, table: Any) -> list[tuple[str, Mapping[str, Any]]]:
    if candidates is None:
        blurs = [("geometric", {"psf_sigma": blur}) for blur in _BLURS]
        own = {name: {"table": table} for name in _methods_of(table)}
        candidates = [*((name, own.get(name, {})) for name in METHODS), *blurs, *_LINEAR]
    if not (listed := [candidates] if isinstance(candidates, str) else list(candidates)):
        raise ValueError("candidates is empty")
    return [(each, {}) if isinstance(each, str) else each for each in listed]


def _methods_of(table: Any) -> list[str]:
    shipping = [method for method, names in SHIPPED.items() if table in names]
    if shipping or table is None:
        return shipping
    if isinstance(table, str | os.PathLike):
        table = Table.load(table)
    return [getattr(table, "method", "trained")]


def _make_upscaler(
    method: str, parameters: Mapping[str, Any], size: tuple[int, ...], common: dict[str, Any]
) -> Callable[..., Array]:
    if method in _LINEAR and not parameters:  # `Upscaler` would refuse these two.
        lengths = OutputSize(lengths=size)
        return Runner(ArraySettings.checked(MethodChoice(method), size=lengths, **common)).fill
    return Upscaler(method=method, output_shape=size, **common, **parameters)


def _comparable(image: Array, layout: Layout, factor: float) -> Array:
    """Crop to whole coarse pixels, and weigh colour by opacity."""
    window, smallest = [slice(None)] * image.ndim, max(WINDOW, round(2 * factor))
    for axis in layout.spatial:
        length = image.shape[axis]
        length -= length % int(factor) if factor.is_integer() else 0
        if length < smallest:
            raise ValueError(f"image is too small to rank at factor {factor:g}: {image.shape}")
        window[axis] = slice(length)
    image = image[tuple(window)]
    if layout.has_alpha or image.dtype == bool:
        image = image.astype(np.result_type(image.dtype, np.float32))
    if layout.has_alpha:
        opacity = (planes := layout.planes(image))[..., -1:, :, :]
        planes[..., :-1, :, :] *= opacity / (np.fmax.reduce(opacity, None) or 1)
    return image
