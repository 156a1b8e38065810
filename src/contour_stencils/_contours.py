"""Estimate the contours of an image."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._geometric.shapes import CIRCLE, SHAPES
from ._geometric.stencils import stencil_set
from ._layout import Layout
from ._memory import allocate_result
from ._methods import PSF_SIGMA, checked
from ._scratch import Scratch
from ._source import Source
from ._threads import checked_threads, run_tasks
from ._tiling import Tiling
from ._types import Alpha, Array, ChannelAxis


@dataclass(frozen=True, eq=False)
class Contours:
    """The best stencil at each pixel, as `estimate_contours` returns it.

    Attributes
    ----------
    index : ndarray of uint8
        0-31 are lines at j·π/32. 32-39 are wide parabolas, 40-47 narrow parabolas and 48-55
        corners, each turned by j·π/4. 56 is the circle.
    """

    index: Array

    @functools.cached_property
    def kind(self) -> Array:
        """The `Kind` of each pixel's stencil, as ``uint8``."""
        return np.asarray(np.array([shape.kind for shape in SHAPES], np.uint8)[self.index])

    @functools.cached_property
    def angle(self) -> Array:
        """The direction along the contour, in [0, π), as ``float32``; NaN for the circle.

        A step along the contour is sin(angle) rows and cos(angle) columns.
        """
        return np.asarray(np.array([shape.angle for shape in SHAPES], np.float32)[self.index])


def estimate_contours(
    image: ArrayLike,
    *,
    psf_sigma: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    data_range: float | None = None,
    threads: int | None = None,
) -> Contours:
    """Find the stencil that `upscale` follows at each pixel.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    psf_sigma, channel_axis, axes, alpha, data_range, threads
        As for `upscale`.

    Returns
    -------
    Contours
        Arrays of the image's shape without its channel axis. A pixel gets the circle where
        no stencil is clearly the best, and where all of its channels are missing.

    Examples
    --------
    >>> stripes = np.tile([0.0, 1.0], (8, 4))
    >>> round(float(np.degrees(estimate_contours(stripes).angle[4, 4])))
    90
    """
    image = _checks.real_array("image", image)
    layout = Layout.of(image.shape, channel_axis, axes, alpha)
    stencils = stencil_set(checked("psf_sigma", PSF_SIGMA, psf_sigma))
    data_range, threads = _checks.data_range(data_range), checked_threads(threads)
    shape = tuple(1 if axis == layout.channel else n for axis, n in enumerate(image.shape))
    index = allocate_result(shape, np.dtype(np.uint8))
    source = Source(image, layout, data_range)
    image_planes, index_planes = layout.planes(image), layout.planes(index)

    from ._geometric.selection import BYTES_PER_VALUE, REACH, select_stencils

    def select_tile(task: tuple[tuple[int, ...], range, range], scratch: Scratch) -> None:
        plane, ys, xs = task
        rows, columns = (range(axis.start - REACH, axis.stop + REACH) for axis in (ys, xs))
        chosen = select_stencils(
            source.read(plane, rows, columns, REACH, scratch), stencils, scratch
        )
        area = np.s_[:, ys.start : ys.stop, xs.start : xs.stop]
        target = index_planes[plane][area][0]
        target[...] = chosen[REACH:-REACH, REACH : REACH + len(xs)]
        if source.has_missing:
            target[~np.isfinite(image_planes[plane][area]).any(axis=0)] = CIRCLE

    tiling = Tiling.fitting(source.footprint(REACH, BYTES_PER_VALUE, index.dtype), (1, 1), threads)
    size = image_planes.shape[-2:]
    tasks = ((plane, *tile) for plane in source.plane_indices() for tile in tiling.tiles(*size))
    run_tasks(select_tile, tasks, tiling.workers)
    return Contours(index if layout.channel is None else index.squeeze(layout.channel))
