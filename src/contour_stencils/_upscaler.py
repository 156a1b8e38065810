"""Upscale arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _checks
from ._grid import LONGEST_AXIS, AxisMap
from ._layout import Layout
from ._memory import allocate_result
from ._methods import plan_for
from ._scratch import Scratch
from ._source import Source
from ._threads import checked_threads, run_tasks
from ._tile import Renderer
from ._tiling import Tiling
from ._types import Alpha, Array, ChannelAxis, Grid


class Upscaler:
    """Upscale any number of images with the same settings, from any number of threads.

    The arguments are those of `upscale`. The method's plan is built here, and the tables for
    the latest size ratio are kept.

    Examples
    --------
    >>> double = Upscaler(2)
    >>> double(np.zeros((10, 20), np.uint8)).shape
    (20, 40)
    """

    def __init__(
        self,
        factor: float | tuple[float, float] | None = None,
        method: str = "geometric",
        *,
        output_shape: tuple[int, int] | None = None,
        grid: Grid = "centered",
        channel_axis: ChannelAxis = "auto",
        axes: tuple[int, int] | None = None,
        alpha: Alpha = "auto",
        dtype: DTypeLike | None = None,
        data_range: float | None = None,
        threads: int | None = None,
        **parameters: float | None,
    ) -> None:
        if factor is not None and output_shape is not None:
            raise ValueError("give either factor or output_shape, not both")
        factors: Any = 2 if factor is None else factor
        is_pair = isinstance(factors, tuple | list) or np.ndim(factors) > 0
        factors = _checks.pair("factor", factors) if is_pair else (factors, factors)
        self._factors = [_checks.number("factor", each, 1) for each in factors]
        self._output_shape = None
        if output_shape is not None:
            lengths = _checks.pair("output_shape", output_shape)
            self._output_shape = [_checks.integer("output_shape", each, 1) for each in lengths]
        _checks.choice("grid", grid, ["centered", "topleft"])
        self._grid = grid
        self._layout_arguments = (channel_axis, axes, alpha)
        self._dtype = None if dtype is None else _checks.real_dtype("dtype", dtype)
        self._data_range = _checks.data_range(data_range)
        self._threads = checked_threads(threads)
        self._plan = plan_for(method, parameters)
        self._latest: tuple[AxisMap, AxisMap, Renderer] | None = None

    @property
    def threads(self) -> int:
        """The most threads that one call uses."""
        return self._threads

    def __call__(self, image: ArrayLike, out: Array | None = None) -> Array:
        """Upscale one image.

        Parameters
        ----------
        image : array_like
            As for `upscale`.
        out : ndarray, optional
            Where to put the result: an array of its shape and dtype, with any strides, that
            does not overlap `image`. It may be a memory map.

        Returns
        -------
        ndarray
            `out`, or a new array.
        """
        image = _checks.real_array("image", image)
        layout = Layout.of(image.shape, *self._layout_arguments)
        height, width = (image.shape[axis] for axis in layout.spatial)
        size = self._output_size(height, width)
        shape, dtype = layout.resized(image.shape, size), self._dtype or image.dtype
        if out is None:
            out = allocate_result(shape, dtype)
        else:
            _check_out(out, shape, dtype, image)
        source = Source(image, layout, self._data_range)
        source.check_fits(dtype)

        row_map = AxisMap.between(height, size[0], self._grid)
        column_map = AxisMap.between(width, size[1], self._grid)
        renderer, halo = self._renderer(row_map, column_map), self._plan.halo
        out_planes = layout.planes(np.asarray(out))

        def upscale_tile(task: tuple[tuple[int, ...], range, range], scratch: Scratch) -> None:
            plane, ys, xs = task
            rows, columns = row_map.positions(ys, halo), column_map.positions(xs, halo)
            target = out_planes[plane][:, ys.start : ys.stop, xs.start : xs.stop]
            result = scratch.array("result", target.shape, source.working_dtype)
            tile = source.read(plane, rows.source, columns.source, halo, scratch)
            renderer.render(tile, rows, columns, result, scratch)
            source.write(plane, tile, rows, columns, result, target, scratch)

        footprint = source.footprint(halo, renderer.bytes_per_value, dtype)
        tiling = Tiling.fitting(footprint, (row_map.factor, column_map.factor), self._threads)
        tasks = ((plane, *tile) for plane in source.plane_indices() for tile in tiling.tiles(*size))
        run_tasks(upscale_tile, tasks, tiling.workers)
        return out

    def _renderer(self, rows: AxisMap, columns: AxisMap) -> Renderer:
        latest = self._latest
        if latest is None or latest[:2] != (rows, columns):
            latest = self._latest = (rows, columns, self._plan.grid_renderer(rows, columns))
        return latest[2]

    def _output_size(self, height: int, width: int) -> tuple[int, int]:
        rows, columns = self._output_shape or (height * self._factors[0], width * self._factors[1])
        if max(rows, columns) > LONGEST_AXIS:
            raise MemoryError(
                f"the result is too large: {rows:.4g} x {columns:.4g} pixels, "
                f"and the limit for an axis is {LONGEST_AXIS}"
            )
        if rows < height or columns < width:
            raise ValueError(
                f"output_shape {(rows, columns)} is smaller than the image, {(height, width)}"
            )
        return round(rows), round(columns)


def _check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any], image: Array) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but the result has shape {shape}")
    if not np.can_cast(dtype, out.dtype, "equiv"):
        raise ValueError(f"out has dtype {out.dtype}, but the result has dtype {dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if np.may_share_memory(out, image) and np.shares_memory(out, image):
        raise ValueError("out overlaps the image")


def upscale(
    image: ArrayLike,
    factor: float | tuple[float, float] | None = None,
    method: str = "geometric",
    *,
    output_shape: tuple[int, int] | None = None,
    grid: Grid = "centered",
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    dtype: DTypeLike | None = None,
    data_range: float | None = None,
    threads: int | None = None,
    **parameters: float | None,
) -> Array:
    """Enlarge an image along its contours.

    Parameters
    ----------
    image : array_like
        Bool, integer or float values with two or more axes. A NaN or an infinity marks a
        missing value: it fills the output pixels that lie in it, and no others.
    factor : float or pair of floats, default 2
        At least 1. An axis of length n becomes ``round(n * factor)`` long.
    method : str, default "geometric"
        A key of `METHODS`.
    output_shape : pair of ints, optional
        The lengths of the two spatial axes, in place of `factor`.
    grid : {"centered", "topleft"}
        With f the ratio of the lengths, output pixel j lies at the input coordinate
        ``(j + 0.5) / f - 0.5``, or at ``j / f`` for "topleft".
    channel_axis : "auto", int or None
        Channels share their contours. "auto" takes a last axis of length 3 or 4.
    axes : pair of ints, optional
        The spatial axes; by default the last two that are not channels. Any others are a
        stack of independent planes.
    alpha : "auto" or bool
        Whether the last channel is opacity, not premultiplied. "auto" says so for four
        channels on the last axis.
    dtype : dtype, optional
        The result's; by default the image's. Values are rounded and clipped, never rescaled.
    data_range : float, optional
        The span that thresholds refer to: by default 255 for ``uint8``, and otherwise the
        span of the whole array's finite values.
    threads : int, optional
        By default one for each CPU. The result does not depend on it.
    **parameters
        The method's own. Those of "geometric" are `psf_sigma` (0.3), the blur to undo, in
        input pixels, or 0 for point samples; `refine` (1), the number of refinement passes;
        and `sigma_tau` (1.2) and `sigma_nu` (half of it), the spread along and across contours.

    Returns
    -------
    ndarray
        The image with longer spatial axes.

    Raises
    ------
    TypeError, ValueError
        If an argument is wrong or the image is empty.
    MemoryError
        If the result would not fit in the free memory.

    Examples
    --------
    >>> upscale(np.zeros((40, 60, 3), np.uint8), 2.5).shape
    (100, 150, 3)
    """
    return Upscaler(
        factor,
        method,
        output_shape=output_shape,
        grid=grid,
        channel_axis=channel_axis,
        axes=axes,
        alpha=alpha,
        dtype=dtype,
        data_range=data_range,
        threads=threads,
        **parameters,
    )(image)
