"""Apply checked settings to arrays: whole, in part, or lazily."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.types import Array, Progress
from .job import ArrayJob, Routine
from .lazy import extremes_of, lazy_result
from .parallel import Chore, run_tasks
from .settings import ArraySettings
from .shrinking import shrink_axes
from .volume import plan_job


class _Latest(NamedTuple):
    """What the latest image has in common with the next frame of a video."""

    kind: tuple[tuple[int, ...], np.dtype[Any]]  # its shape and dtype
    job: ArrayJob
    routine: Routine | None  # made when a second image of this kind comes


class Runner:
    """Do the work that `Upscaler` describes. Threads may share a runner."""

    def __init__(self, settings: ArraySettings) -> None:
        self.settings = settings
        self._latest: _Latest | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Runner, (self.settings,)

    @property
    def reach(self) -> int:
        """How many input pixels away, at most, one pixel can change the result."""
        settings = self.settings
        is_plain = settings.method.interpolates and not settings.conserve
        is_plain &= settings.size.count == 2
        return settings.method.plan.halo + 1 if is_plain else settings.margin

    def fill(
        self,
        image: Array,
        out: Array | None = None,
        progress: Progress | None = None,
        chores: Sequence[Chore] = (),
    ) -> Array:
        """Return the whole result. Some small `chores` go to whichever threads are free first."""
        dtype, kind = self.settings.result_dtype(image.dtype), (image.shape, image.dtype)
        latest = self._latest
        if latest and latest.kind != kind:
            latest = None
        job = latest.job if latest else plan_job(self.settings, image.shape)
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
            self.run_chores(chores)
        return out

    def run_chores(self, chores: Sequence[Chore]) -> None:
        """Do some small chores that have no image to go with."""
        if chores:
            run_tasks(operator.call, chores, self.settings.workers)

    def region(
        self,
        image: Any,
        rows: slice,
        columns: slice,
        planes: slice | None = None,
        progress: Progress | None = None,
    ) -> Array:
        """Return a rectangle of the result, from only the part of the image that it needs."""
        job = plan_job(self.settings, tuple(image.shape))
        outputs, (down, across) = list(map(range, job.shape)), job.layout.spatial
        outputs[down] = checks.span("rows", rows, job.size[-2])
        outputs[across] = checks.span("columns", columns, job.size[-1])
        if planes is not None:
            if job.layout.depth is None:
                raise ValueError("planes is for three spatial axes, and there are two")
            outputs[job.layout.depth] = checks.span("planes", planes, job.size[0])
        # The whole image is scanned, so that all regions agree on whether there is alpha.
        if isinstance(image, np.ndarray):
            job = replace(job, layout=job.layout.confirm(image))
        return job.read_part(image, outputs, progress)

    def lazy(self, image: Any, chunks: Sequence[int] | None = None) -> Any:
        """Return the result as a Dask array."""
        if any(length != length for length in image.shape):
            raise ValueError("image has chunks of unknown size; call its compute_chunk_sizes first")
        settings = replace(self.settings, threads=self.settings.threads or 1)
        return lazy_result(plan_job(settings, tuple(image.shape)), image, chunks)

    def shrink(self, image: Any, progress: Progress | None = None) -> tuple[Any, "Runner | None"]:
        """Shrink the axes that are longer than the settings' lengths.

        Return that image, and the runner for it, or None if nothing is left to do. Anything but a
        NumPy array shrinks lazily.
        """
        settings, own = self.settings, np.dtype(image.dtype)
        layout, dtype = settings.layout(tuple(image.shape)), settings.result_dtype(own)
        lengths = dict(zip(layout.enlarged, settings.size.lengths, strict=True))
        shorter = {axis: n for axis, n in lengths.items() if n < image.shape[axis]}
        grows = settings.method.enhances or any(n > image.shape[at] for at, n in lengths.items())
        if grows and not shorter:
            return image, self
        if layout.is_alpha_in_doubt(own):
            layout = layout.judge_alpha(own, extremes_of(image, layout))
        if not grows:  # Even if no length changes, the result is a new array.
            rows = layout.spatial[0]
            shorter = shorter or {rows: lengths[rows]}
            return shrink_axes(image, layout, shorter, settings, dtype, progress), None
        small = shrink_axes(image, layout, shorter, settings, None, progress)
        # The smaller image has other lengths and may hold floats, so nothing is guessed from it.
        settings = replace(settings, axes=layout.enlarged, channel_axis=layout.channel)
        if settings.method.interpolates:
            span = settings.data_range or (255 if own == np.uint8 else None)
            settings = replace(settings, alpha=layout.has_alpha, dtype=dtype, data_range=span)
        return small, Runner(settings)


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
