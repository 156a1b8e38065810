"""Settings that serve many arrays: whole, in part, or lazily."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _checks, _lazy
from ._extremes import Extremes
from ._grid import LONGEST_AXIS, AxisMap
from ._layout import Layout
from ._memory import allocate_result
from ._methods import plan_for, with_tables
from ._painting import ConservingInterpolation, Interpolation, Painter
from ._progress import Tally
from ._scratch import Scratch
from ._source import Source
from ._threads import checked_threads, run_tasks
from ._tile import Plan, Renderer
from ._tiling import Tiling
from ._types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress

_LONGEST_BLOCK = 64  # A tile holds several whole blocks at once.


class _Job(NamedTuple):
    """How an image of one shape maps onto its result."""

    layout: Layout
    size: tuple[int, int]
    maps: tuple[AxisMap, AxisMap]
    extremes: Extremes | None = None  # of the whole image, where only pieces are at hand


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
        conserve: bool = False,
        labels: bool = False,
        enhance: Enhancement = False,
        fast: bool = False,
        data_range: float | None = None,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self._arguments: dict[str, Any] = {
            k: v for k, v in locals().items() if k not in ("self", "parameters")
        }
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
        self._fast = _checks.flag("fast", fast)
        self._conserve = _checks.flag("conserve", conserve)
        if conserve and grid != "centered":
            raise ValueError("conserve needs grid='centered', where blocks lie on their pixels")
        is_enhanced = isinstance(enhance, Mapping) or _checks.flag(
            "enhance, unless it is a mapping,", enhance
        )
        if conserve and is_enhanced:
            raise ValueError("conserve would undo enhance; enhance the image first")
        self._plan: Plan | None = None  # Labels have none.
        if _checks.flag("labels", labels):
            given = [name for name, value in parameters.items() if value is not None]
            given += ["method"] * (method != "geometric") + ["conserve"] * self._conserve
            given += ["dtype"] * (dtype is not None) + ["data_range"] * (data_range is not None)
            given += ["channel_axis"] * (channel_axis not in ("auto", None))
            given += ["enhance"] * is_enhanced
            if given:
                raise ValueError(f"{given[0]} is for intensities, and cannot go with labels=True")
            self._layout_arguments = (None, axes, alpha)
        else:
            given_enhance = enhance if isinstance(enhance, Mapping) else {}
            self._plan = plan_for(method, parameters, given_enhance if is_enhanced else None)
            self._arguments |= with_tables(method, parameters)
        self._latest: tuple[AxisMap, AxisMap, Renderer] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Upscaler, **self._arguments), ()

    def _using(self, plan: Plan) -> "Upscaler":
        """Put a plan that is not in the registry in the method's place."""
        self._plan, self._latest = plan, None
        return self

    @property
    def threads(self) -> int:
        """The most threads that one call uses."""
        return self._threads

    @property
    def reach(self) -> int:
        """How many input pixels away, at most, one pixel can change the result."""
        return self._plan.halo + 1 if self._plan and not self._conserve else self._reach()

    def __call__(
        self, image: ArrayLike, out: Array | None = None, *, progress: Progress | None = None
    ) -> Array:
        """Upscale one image.

        Parameters
        ----------
        image : array_like
            As for `upscale`.
        out : ndarray, optional
            Where to put the result: an array of its shape and dtype, with any strides, that
            does not overlap `image`. It may be a memory map.
        progress : callable, optional
            As for `upscale`.

        Returns
        -------
        ndarray
            `out`, or a new array. A Dask or Zarr image gives a Dask array, unless `out` is given.
        """
        if out is None and _lazy.is_lazy(image):
            return cast(Array, self.lazy(image))
        image = _checks.real_array("image", image)
        job = self._job(image.shape)
        shape, dtype = job.layout.resized(image.shape, job.size), self._dtype or image.dtype
        if out is None:
            out = allocate_result(shape, dtype)
        else:
            _check_out(out, shape, dtype, image)
        self._fill(job, image, (0, 0), np.asarray(out), (0, 0), progress)
        return out

    def region(
        self, image: Any, rows: slice, columns: slice, *, progress: Progress | None = None
    ) -> Array:
        """Compute a rectangle of the result, from only the part of the image that it needs.

        Parameters
        ----------
        image : array_like
            As for `upscale`. An array that lives on disk, such as Zarr's, is read in part.
        rows, columns : slice
            The output pixels to take along the two spatial axes.
        progress : callable, optional
            As for `upscale`.

        Returns
        -------
        ndarray
            That part of the whole result, bit for bit if `data_range` is given or the image is
            ``uint8``; otherwise the range is that of the part read. With alpha it can differ
            either way, since the limits of alpha and of the colour under it come from that part.

        Examples
        --------
        >>> Upscaler(2.5).region(np.zeros((400, 400)), slice(10, 20), slice(-30, None)).shape
        (10, 30)
        """
        if not hasattr(image, "shape"):
            image = _checks.real_array("image", image)
        job = self._job(tuple(image.shape))
        ys, xs = (
            _checks.span("rows", rows, job.size[0]),
            _checks.span("columns", columns, job.size[1]),
        )
        window = [slice(None)] * len(image.shape)
        for axis, axis_map, outputs in zip(job.layout.spatial, job.maps, (ys, xs), strict=True):
            window[axis] = axis_map.window(outputs, self._reach(), image.shape[axis])
        top, left = (window[axis].start for axis in job.layout.spatial)
        return self._part(job, image[tuple(window)], (top, left), ys, xs, progress)

    def lazy(self, image: Any, chunks: Sequence[int] | None = None) -> Any:
        """Return the result as a Dask array, whose blocks are computed when they are asked for.

        They equal the whole result bit for bit. The image is scanned once, now, if it has
        alpha, or if `data_range` is not given and it is not ``uint8``.

        Parameters
        ----------
        image : array_like
            A Dask array, or anything with a `shape` and a `dtype` that can be sliced.
        chunks : sequence of ints, optional
            A block's length along each axis of the result. It always holds all channels. By
            default it follows the image's own chunks, up to some tens of megabytes.

        Returns
        -------
        dask.array.Array
            Each block takes one thread, unless `threads` was given.

        Examples
        --------
        >>> Upscaler(2).lazy(np.zeros((3000, 3000), np.uint8), (1024, 1024)).numblocks
        (6, 6)
        """
        image = image if hasattr(image, "shape") else _checks.real_array("image", image)
        if any(length != length for length in image.shape):
            raise ValueError("image has chunks of unknown size; call its compute_chunk_sizes first")
        dtype = _checks.real_dtype("the dtype of image", image.dtype)
        job = self._job(tuple(image.shape))
        if self._plan is None:
            _check_labels(dtype)
        elif job.layout.has_alpha or not (self._data_range or dtype == np.uint8):
            job = job._replace(extremes=_lazy.extremes_of(image, job.layout))
        arguments: dict[str, Any] = self._arguments | {"threads": self._arguments["threads"] or 1}
        serial = Upscaler(**arguments)
        fill, shape = (
            functools.partial(serial._part, job),
            job.layout.resized(image.shape, job.size),
        )
        blocks = _lazy.Blocks(
            fill, job.layout, job.maps, self._reach(), shape, self._dtype or dtype
        )
        return blocks.array(image, chunks)

    def _part(
        self,
        job: _Job,
        piece: ArrayLike,
        origin: tuple[int, int],
        ys: range,
        xs: range,
        progress: Progress | None = None,
    ) -> Array:
        """Return some rows and columns of the result, from the piece of the image at `origin`."""
        piece = _checks.real_array("image", piece)
        shape = job.layout.resized(piece.shape, (len(ys), len(xs)))
        out = allocate_result(shape, self._dtype or piece.dtype)
        self._fill(job, piece, origin, out, (ys.start, xs.start), progress)
        return out

    def _reach(self) -> int:
        """Return how many pixels are read beyond the two on either side of a position."""
        if self._plan is None:
            from ._labels import HALO

            return HALO + 2
        # Stand-ins for missing values read a second halo, and whole blocks a little more.
        return 2 * self._plan.halo + 4

    def _job(self, shape: tuple[int, ...]) -> _Job:
        layout = Layout.of(shape, *self._layout_arguments)
        height, width = (shape[axis] for axis in layout.spatial)
        size = self._output_size(height, width)
        maps = (
            AxisMap.between(height, size[0], self._grid),
            AxisMap.between(width, size[1], self._grid),
        )
        if self._conserve and any(each.stride > 1 or each.period > _LONGEST_BLOCK for each in maps):
            raise ValueError(
                f"conserve needs whole factors of at most {_LONGEST_BLOCK}, "
                f"not {maps[0].factor:.4g} and {maps[1].factor:.4g}"
            )
        return _Job(layout, size, maps)

    def _fill(
        self,
        job: _Job,
        image: Array,
        origin: tuple[int, int],
        out: Array,
        corner: tuple[int, int],
        progress: Progress | None,
    ) -> None:
        """Fill `out`, which starts at `corner`, from the piece of the image at `origin`."""
        tally = Tally(progress, out.size)
        painter = self._painter(job, image, origin, out.dtype, tally)
        out_planes = job.layout.planes(out)

        def paint_tile(task: tuple[tuple[int, ...], range, range], scratch: Scratch) -> None:
            plane, ys, xs = task
            top, left = ys.start - corner[0], xs.start - corner[1]
            target = out_planes[plane][:, top : top + len(ys), left : left + len(xs)]
            painter.paint(plane, ys, xs, target, scratch)
            tally.add(target.size)

        factors = (job.maps[0].factor, job.maps[1].factor)
        tiling = Tiling.fitting(painter.footprint(out), factors, self._threads)
        run_tasks(paint_tile, tiling.tasks(job.layout, out.shape, job.maps, corner), tiling.workers)
        tally.report()

    def _painter(
        self, job: _Job, image: Array, origin: tuple[int, int], dtype: np.dtype[Any], tally: Tally
    ) -> Painter:
        if self._plan is None:
            _check_labels(image.dtype)
            from ._labels import LabelPainter

            return LabelPainter(job.layout.planes(image), origin, job.maps, job.size)
        source = Source(
            image, job.layout, self._data_range, origin, tally.report, job.extremes, self._fast
        )
        source.check_fits(dtype)
        latest = self._latest
        if latest is None or latest[:2] != job.maps:
            latest = self._latest = (*job.maps, self._plan.grid_renderer(*job.maps))
        kind = ConservingInterpolation if self._conserve else Interpolation
        return kind(source, latest[2], self._plan.halo, job.maps)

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


def _check_labels(dtype: np.dtype[Any]) -> None:
    if dtype.kind == "f":
        raise TypeError(f"labels must be integers or bool, not {dtype}")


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
