"""Enlarge three axes: new planes are filtered in along the first, and then each is enlarged.

On real stacks, stencils along the depth do worse than a linear filter: a microscope's axial blur
leaves no contours there for them to follow.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basics.progress import Tally
from .._basics.types import Array, Progress
from .._kernels.scratch import Scratch
from .._methods.interface import Piece
from .job import ArrayJob
from .layout import Layout
from .parallel import run_tasks
from .resampling import HALO, Resampling, working_dtype
from .settings import ArraySettings

_SLAB_BYTES = 2**24
_LABEL_BOX = (48, 96, 96)  # in output voxels


def plan_job(settings: ArraySettings, shape: tuple[int, ...]) -> ArrayJob:
    """Return the job for two axes or for three."""
    return (Volume if settings.size.count == 3 else ArrayJob).plan(settings, shape)


@dataclass(frozen=True)
class Volume(ArrayJob):
    """A job whose layout has a depth."""

    @property
    def margins(self) -> tuple[int, ...]:
        """Along each enlarged axis, the pixels that are read beyond the two around a position."""
        # The margin along z allows for conserving intensity, which reads two more planes.
        return (HALO + 2, *super().margins)

    def fill(
        self,
        image: Array,
        out: Array,
        progress: Progress | None,
        origin: Sequence[int] = (0, 0, 0),
        corner: Sequence[int] = (0, 0, 0),
    ) -> None:
        """Fill `out`, which starts at `corner`, from the piece of the image at `origin`."""
        tally = Tally(progress, out.size)
        if self.settings.method.interpolates:
            job = self.scan(image, tally.report, is_needed=True)
            job._fill_intensities(image, out, origin, corner, tally)
        else:
            self._fill_labels(image, out, origin, corner, tally)
        tally.report()

    def _fill_labels(
        self, image: Array, out: Array, origin: Sequence[int], corner: Sequence[int], tally: Tally
    ) -> None:
        from .._methods.labels import LabelPainter

        axes = self.layout.enlarged
        source, target = (np.moveaxis(each, axes, (-3, -2, -1)) for each in (image, out))
        volumes = source[..., np.newaxis, :, :, :]
        painter = LabelPainter(Piece(volumes, origin, self.maps, self.size, has_alpha=False))

        def paint(task: tuple[tuple[int, ...], ...], scratch: Scratch) -> None:
            index, starts = task
            window = target[index][tuple(map(slice, starts, np.add(starts, _LABEL_BOX)))]
            firsts = np.add(starts, corner).tolist()
            box = [range(at, at + n) for at, n in zip(firsts, window.shape, strict=True)]
            painter.paint_box(index, box, window, scratch)
            tally.add(window.size)

        cuts = [range(0, n, side) for n, side in zip(target.shape[-3:], _LABEL_BOX, strict=True)]
        tasks = itertools.product(np.ndindex(target.shape[:-3]), itertools.product(*cuts))
        run_tasks(paint, tasks, self.settings.workers)

    def _fill_intensities(
        self, image: Array, out: Array, origin: Sequence[int], corner: Sequence[int], tally: Tally
    ) -> None:
        settings, layout = self.settings, self.layout
        depth, *plane = layout.enlarged
        filling = Resampling(layout, depth, self.maps[0], settings, settings.workers)
        if all(each.factor == 1 for each in self.maps[1:]) and not settings.method.enhances:
            window = [slice(None)] * image.ndim
            for axis, start, first in zip(plane, origin[1:], corner[1:], strict=True):
                window[axis] = slice(first - start, first - start + out.shape[axis])
            filling.fill(image[tuple(window)], origin[0], out, corner, tally)
            return

        # A block's sum can be exact only if each of its planes' sums is exact already.
        is_rounded = settings.conserve and out.dtype.kind != "f"
        dtype = out.dtype if is_rounded else working_dtype(image.dtype)
        if image.dtype == np.uint8 and not settings.data_range:
            settings = replace(settings, data_range=255)
        flat = replace(layout, depth=None)
        planes = ArrayJob(settings, flat, self.size[1:], self.shape, self.maps[1:], self.extremes)
        for index, first, slab in _slabs(layout, image.shape, out.shape[depth], dtype.itemsize):
            target = out[tuple(slab if axis == depth else at for axis, at in enumerate(index))]
            piece = image[index]
            shape = [*piece.shape[:depth], target.shape[depth], *piece.shape[depth + 1 :]]
            between = np.empty(shape, dtype)
            filling.fill(
                piece, origin[0], between, (corner[0] + first, *origin[1:]), tally.silent()
            )
            planes.fill(between, target, tally.part(), origin[1:], corner[1:])


def _slabs(
    layout: Layout, shape: tuple[int, ...], length: int, itemsize: int
) -> Iterator[tuple[tuple[slice, ...], int, slice]]:
    """Yield each volume of a stack, with the start and the extent of each run of new planes."""
    others = [axis for axis in layout.stack if axis != layout.depth]
    plane = math.prod(n for axis, n in enumerate(shape) if axis not in layout.stack)
    step = max(_SLAB_BYTES // (plane * itemsize), 1)
    for place in np.ndindex(*(shape[axis] for axis in others)):
        own = {axis: slice(at, at + 1) for axis, at in zip(others, place, strict=True)}
        index = tuple(own.get(axis, slice(None)) for axis in range(len(shape)))
        yield from ((index, first, slice(first, first + step)) for first in range(0, length, step))
