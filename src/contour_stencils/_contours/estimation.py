"""Estimate the contours of an image."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Alpha, Array, ChannelAxis, Progress
from .._engine.layout import Layout
from .._engine.parallel import run_tasks, thread_count
from .._engine.source import Source
from .._engine.tiling import Tiling
from .._kernels.scratch import Scratch
from .._methods.geometric.shapes import SHAPES, Kind
from .._methods.geometric.stencils import stencil_set
from .._methods.interface import Tile
from .._methods.lines.stencils import STENCILS
from .._methods.registry import METHODS, checked

# A glyph is its stencil's contour over the pixels that the stencil reads, shrunk into one.
_STENCIL_RADIUS, _GLYPH_RADIUS = 2.0, 0.45


class Catalogue(NamedTuple):
    """A set of stencils, by index. The last is the circle."""

    kinds: Array
    angles: Array
    outlines: tuple[Array, ...]  # vertices, as (row, column) from the stencil's centre
    offset: float  # from a pixel to its stencil's centre, along both axes


def _catalogue(entries: list[tuple[Kind, float, Array]], offset: float) -> Catalogue:
    kinds, angles, outlines = zip(*entries, strict=True)
    shrunk = tuple(outline * (_GLYPH_RADIUS / _STENCIL_RADIUS) for outline in outlines)
    return Catalogue(np.array(kinds, np.uint8), np.array(angles, np.float32), shrunk, offset)


def _curve(pixels: tuple[tuple[int, int], ...]) -> Array:
    vertices = np.array(pixels) - np.mean(pixels, axis=0)
    return np.asarray(vertices * (_STENCIL_RADIUS / math.hypot(*vertices[0])))


_SHAPES = [(shape.kind, shape.angle, shape.outline(_STENCIL_RADIUS)[:, ::-1]) for shape in SHAPES]
_LINES = [(Kind.LINE, stencil.angle, _curve(stencil.curves[0])) for stencil in STENCILS]
CATALOGUES = {"geometric": _catalogue(_SHAPES, 0), "lines": _catalogue([*_LINES, _SHAPES[-1]], 0.5)}


@dataclass(frozen=True, eq=False)
class Contours:
    """The best stencil at each pixel, as `estimate_contours` returns it.

    Attributes
    ----------
    index : ndarray of uint8
        For "geometric", 0-31 are lines at j·π/32. 32-39 are wide parabolas, 40-47 narrow
        parabolas and 48-55 corners, each turned by j·π/4. 56 is the circle. For "lines", 0-11
        are lines by rising angle, and 12 is the circle.
    method : {"geometric", "lines"}
        Whose stencils they are.
    """

    index: Array
    method: str = "geometric"

    def __post_init__(self) -> None:
        checks.choice("method", self.method, CATALOGUES)

    @classmethod
    def every(cls, method: str = "geometric") -> "Contours":
        """Return each stencil of a method once, in order, as a table of their kinds and angles."""
        checks.choice("method", method, CATALOGUES)
        return cls(np.arange(len(CATALOGUES[method].kinds), dtype=np.uint8), method)

    @property
    def offset(self) -> float:
        """How far a stencil's centre lies beyond its pixel, along both axes.

        It is ½ for "lines", whose stencils belong to the squares between four pixels.
        """
        return CATALOGUES[self.method].offset

    @functools.cached_property
    def kind(self) -> Array:
        """The `Kind` of each pixel's stencil, as ``uint8``."""
        return np.asarray(CATALOGUES[self.method].kinds[self.index])

    @functools.cached_property
    def angle(self) -> Array:
        """The direction along the contour, in [0, π), as ``float32``; NaN for the circle.

        A step along the contour is sin(angle) rows and cos(angle) columns.
        """
        return np.asarray(CATALOGUES[self.method].angles[self.index])


def estimate_contours(
    image: ArrayLike,
    *,
    method: str = "geometric",
    psf_sigma: float | None = None,
    rho: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Contours:
    """Find the stencil that `upscale` follows at each pixel.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    method : {"geometric", "lines"}
        The 57 stencils of the first, or the 12 of the second.
    psf_sigma, rho : float, optional
        The first method's parameter, and the second's.
    channel_axis, axes, alpha, data_range, threads, progress
        As for `upscale`.

    Returns
    -------
    Contours
        Arrays of the image's shape without its channel axis. A pixel gets the circle where
        no stencil is clearly the best, and where all of its channels are missing.

    See Also
    --------
    measure_orientation : Angles that can be measured. Those of stencils cannot: all but the
        lines lie at multiples of 45°, so their histogram has false peaks there.

    Examples
    --------
    >>> stripes = np.tile([0.0, 1.0], (8, 4))
    >>> round(float(np.degrees(estimate_contours(stripes).angle[4, 4])))
    90
    """
    checks.choice("method", method, CATALOGUES)
    given = {"psf_sigma": psf_sigma, "rho": rho}
    name, other = ("rho", "psf_sigma") if method == "lines" else ("psf_sigma", "rho")
    setting = checked(name, METHODS[method].parameters[name], given[name]) or 0
    if given[other] is not None:
        raise TypeError(f"unexpected argument {other!r}; the stencils of {method!r} take {name}")
    image = checks.real_array("image", image)
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    measure = _line_stencils(setting) if method == "lines" else _shape_stencils(setting)
    return Contours(_survey(image, layout, measure, data_range, threads, progress), method)


def _shape_stencils(psf_sigma: float) -> "_Measure":
    from .._methods.geometric.selection import BYTES_PER_VALUE, REACH, select_stencils

    stencils = stencil_set(psf_sigma)

    def select(tile: Tile, scratch: Scratch) -> Array:
        width = tile.values.shape[2]
        return select_stencils(tile, stencils, scratch)[REACH:-REACH, REACH : width - REACH]

    return _Measure(select, REACH, BYTES_PER_VALUE, Contours.every("geometric").index[-1])


def _line_stencils(rho: float) -> "_Measure":
    from .._methods.lines.plan import LinesPlan

    plan = LinesPlan(rho)
    return _Measure(plan.stencils_of, plan.reach, 40, Contours.every("lines").index[-1])


def local_contrast(
    image: ArrayLike,
    *,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    data_range: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Array:
    """Measure how much the image changes around each pixel, to tell contours from flat regions.

    Parameters
    ----------
    image, channel_axis, axes, alpha, data_range, threads, progress
        As for `upscale`.

    Returns
    -------
    ndarray of float32
        The span of each pixel's 3x3 neighbourhood as a share of `data_range`, in the channel
        where it is greatest; 0 where all channels are missing. There is no channel axis.

    Examples
    --------
    >>> local_contrast(np.array([[0, 0, 0, 2]]), data_range=8).tolist()
    [[0.0, 0.0, 0.25, 0.25]]
    """
    image = checks.real_array("image", image)
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    measure = _Measure(_contrast, 1, 32, np.float32(0))
    return _survey(image, layout, measure, data_range, threads, progress)


def _contrast(tile: Tile, scratch: Scratch) -> Array:
    def over_neighbours(pick: np.ufunc) -> Array:
        rows = pick(pick(tile.values[:, :-2], tile.values[:, 1:-1]), tile.values[:, 2:])
        return np.asarray(pick(pick(rows[..., :-2], rows[..., 1:-1]), rows[..., 2:]))

    with np.errstate(over="ignore"):
        spans = (over_neighbours(np.fmax) - over_neighbours(np.fmin)) * tile.scales[:, None, None]
        return np.asarray(np.fmax.reduce(spans), np.float32)


class _Measure(NamedTuple):
    """One number for each pixel."""

    of_tile: Callable[[Tile, Scratch], Array]  # without the padding
    reach: int
    bytes_per_value: int
    where_missing: np.generic  # the value for a missing pixel, whose dtype the result takes


def _survey(
    image: Array,
    layout: Layout,
    measure: _Measure,
    data_range: float | None,
    threads: int | None,
    progress: Progress | None,
) -> Array:
    data_range, threads = checks.data_range(data_range), thread_count(threads)
    shape = tuple(1 if axis == layout.channel else n for axis, n in enumerate(image.shape))
    out, reach = allocate_result(shape, measure.where_missing.dtype), measure.reach
    tally = Tally(progress, out.size)
    source = Source(image, layout, data_range, poll=tally.report)
    image_planes, out_planes = layout.planes(image), layout.planes(out)

    def survey_tile(task: tuple[tuple[int, ...], range, range], scratch: Scratch) -> None:
        plane, ys, xs = task
        rows, columns = (range(axis.start - reach, axis.stop + reach) for axis in (ys, xs))
        area = np.s_[:, ys.start : ys.stop, xs.start : xs.stop]
        target = out_planes[plane][area][0]
        target[...] = measure.of_tile(source.read(plane, rows, columns, reach, scratch), scratch)
        if source.has_missing:
            target[~np.isfinite(image_planes[plane][area]).any(axis=0)] = measure.where_missing
        tally.add(target.size)

    footprint = source.footprint(reach, source.channels * measure.bytes_per_value, out.dtype)
    tiling = Tiling.fitting(footprint, (1, 1), threads)
    run_tasks(survey_tile, tiling.tasks(layout, shape), tiling.workers)
    tally.report()
    return out if layout.channel is None else out.squeeze(layout.channel)
