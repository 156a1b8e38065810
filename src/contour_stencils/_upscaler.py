"""Settings that serve many arrays: whole, in part, or lazily."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._basics import checks
from ._basics.memory import allocate_result
from ._basics.types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress
from ._engine import xarrays
from ._engine.job import Job
from ._engine.lazy import is_lazy, lazy_result
from ._engine.routine import Routine
from ._engine.settings import OutputSize, Settings, checked_method
from ._engine.threads import Chore, checked_threads, run_chores
from ._engine.volume import planned


class _Latest(NamedTuple):
    """What the latest image has in common with the next frame of a video."""

    kind: tuple[tuple[int, ...], np.dtype[Any]]  # its shape and dtype
    job: Job
    routine: Routine | None  # from the second such image on


class Upscaler:
    """Upscale any number of images with the same settings, from any number of threads.

    The arguments are those of `upscale`. The method's plan is built here, and the tables for
    the latest size ratio are kept. With `fast`, so are the buffers for a run of equal shapes.

    Examples
    --------
    >>> double = Upscaler(2)
    >>> double(np.zeros((10, 20), np.uint8)).shape
    (20, 40)
    """

    _latest: _Latest | None = None

    def __init__(
        self,
        factor: float | Sequence[float] | None = None,
        method: str = "geometric",
        *,
        output_shape: Sequence[int] | None = None,
        grid: Grid = "centered",
        channel_axis: ChannelAxis = "auto",
        axes: Sequence[int] | None = None,
        alpha: Alpha = "auto",
        dtype: DTypeLike | None = None,
        conserve: bool = False,
        labels: bool = False,
        pixel_art: bool = False,
        enhance: Enhancement = False,
        fast: bool = False,
        data_range: float | None = None,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self._settings = Settings(
            size=OutputSize.checked(factor, output_shape, axes),
            method=checked_method(method, enhance, parameters, labels, pixel_art),
            grid=grid,
            channel_axis=channel_axis,
            axes=axes,
            alpha=alpha,
            dtype=checks.result_dtype(dtype),
            conserve=checks.flag("conserve", conserve),
            fast=checks.flag("fast", fast),
            data_range=checks.data_range(data_range),
            threads=checked_threads(threads),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"_settings": self._settings}

    @property
    def threads(self) -> int:
        """The most threads that one call uses."""
        return self._settings.workers

    @property
    def reach(self) -> int:
        """How many input pixels away, at most, one pixel can change the result."""
        settings = self._settings
        is_plain = settings.interpolates and not settings.conserve and settings.size.count == 2
        return settings.halo + 1 if is_plain else settings.margin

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
            `out`, or a new array. A Dask or Zarr image gives a Dask array, and an xarray an
            xarray, unless `out` is given.
        """
        if out is None and xarrays.is_xarray(image):
            values = self(cast(Any, image).data, progress=progress)
            return cast(Array, xarrays.like(image, values, self._settings.grid))
        if out is None and is_lazy(image):
            return cast(Array, self.lazy(image))
        return self._filled(checks.real_array("image", image), out, progress)

    def _filled(
        self,
        image: Array,
        out: Array | None,
        progress: Progress | None,
        chores: Sequence[Chore] = (),
    ) -> Array:
        dtype, kind = self._settings.result_dtype(image.dtype), (image.shape, image.dtype)
        latest = self._latest
        if latest and latest.kind != kind:
            latest = None
        job = latest.job if latest else planned(self._settings, image.shape)
        if out is None:
            out = allocate_result(job.shape, dtype)
        else:
            _check_out(out, job.shape, dtype, image)
        routine = latest and (latest.routine or job.routine(image, out))
        self._latest = _Latest(kind, job, routine)
        if routine:
            routine.fill(image, np.asarray(out), progress, chores)
        else:
            job.fill(image, np.asarray(out), progress)
            run_chores(chores, self.threads)
        return out

    def region(
        self,
        image: Any,
        rows: slice,
        columns: slice,
        *,
        planes: slice | None = None,
        progress: Progress | None = None,
    ) -> Array:
        """Compute a rectangle of the result, from only the part of the image that it needs.

        Parameters
        ----------
        image : array_like
            As for `upscale`. An array that lives on disk, such as Zarr's, is read in part.
        rows, columns : slice
            The output pixels to take along the last two spatial axes.
        planes : slice, optional
            Those along the first of three; by default all.
        progress : callable, optional
            As for `upscale`.

        Returns
        -------
        ndarray
            That part of the whole result, bit for bit. Methods other than the default need
            `data_range` for that, unless the image is ``uint8``. With alpha they can differ
            either way, since the limits of alpha and of the colour under it come from that part.

        Examples
        --------
        >>> Upscaler(2.5).region(np.zeros((400, 400)), slice(10, 20), slice(-30, None)).shape
        (10, 30)
        """
        image = image if hasattr(image, "shape") else checks.real_array("image", image)
        job = planned(self._settings, tuple(image.shape))
        outputs, (down, across) = list(map(range, job.shape)), job.layout.spatial
        outputs[down] = checks.span("rows", rows, job.size[-2])
        outputs[across] = checks.span("columns", columns, job.size[-1])
        if planes is not None:
            if job.layout.depth is None:
                raise ValueError("planes is for three spatial axes, and there are two")
            outputs[job.layout.depth] = checks.span("planes", planes, job.size[0])
        if isinstance(image, np.ndarray):  # So all regions agree on whether there is alpha.
            job = replace(job, layout=job.layout.confirmed(image))
        return job.read_part(image, outputs, progress)

    def lazy(self, image: Any, chunks: Sequence[int] | None = None) -> Any:
        """Return the result as a Dask array, whose blocks are computed when they are asked for.

        They equal the whole result bit for bit. The image is scanned once, now, if it has
        alpha, or if the method needs a `data_range` that is neither given nor that of ``uint8``.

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
        image = image if hasattr(image, "shape") else checks.real_array("image", image)
        if any(length != length for length in image.shape):
            raise ValueError("image has chunks of unknown size; call its compute_chunk_sizes first")
        settings = replace(self._settings, threads=self._settings.threads or 1)
        return lazy_result(planned(settings, tuple(image.shape)), image, chunks)


def upscaler_with(settings: Settings) -> Upscaler:
    """Return an upscaler for settings that are checked already."""
    upscaler = Upscaler.__new__(Upscaler)
    upscaler._settings = settings
    return upscaler


def fill_with_chores(upscaler: Upscaler, image: Array, out: Array, chores: Sequence[Chore]) -> None:
    """Upscale an image, and do some small chores on whichever threads are free first."""
    upscaler._filled(image, out, None, chores)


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
