"""Map an image of one shape onto its result, and fill that result tile by tile."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.grid import LONGEST_AXIS, AxisMap
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Array, Progress
from .._kernels.scratch import Scratch
from .._methods.choice import LABELS
from .._methods.interface import Painter, Piece
from .interpolation import ConservingInterpolation, Interpolation, RoundingInterpolation
from .layout import Layout
from .parallel import Chore, run_tasks
from .settings import ArraySettings
from .source import Source
from .tiling import Tiling
from .values.extremes import Extremes

#: Each thread keeps some tens of kilobytes for each tile.
MOST_TILES = 128

Task = tuple[tuple[int, ...], range, range]

_LONGEST_BLOCK = 64  # A tile holds several whole blocks at once.
# Small planes go into one tile until their results have so many pixels, or until they are so many.
_BUNDLED_PIXELS, _MOST_BUNDLED = 2**17, 64


class Routine:
    """A job whose tiles do not depend on the image's values. Threads may share it.

    Python holds its lock between kernels, so what it does for each frame of a video limits how many
    cores can help. A routine does only a copy in, the kernels' calls, and a copy out for each tile.
    """

    def __init__(
        self, painter: RoundingInterpolation, layout: Layout, tasks: Sequence[Task], workers: int
    ) -> None:
        self._painter, self._layout, self._tasks, self._workers = painter, layout, tasks, workers
        self._idle_scratch: list[Scratch] = []

    def fill(
        self, image: Array, out: Array, progress: Progress | None, chores: Sequence[Chore] = ()
    ) -> None:
        """Fill the whole result, and do some chores on the same threads."""
        tally, painter = Tally(progress, out.size), self._painter
        planes, out_planes = self._layout.planes(image), self._layout.planes(out)

        def paint_tile(task: Task, scratch: Scratch) -> None:
            plane, ys, xs = task
            target = out_planes[plane][:, ys.start : ys.stop, xs.start : xs.stop]
            scratch.prepare(painter.prepare, ys, xs).paint(planes[plane], target, scratch)
            if progress:
                tally.add(target.size)

        run_tasks(paint_tile, self._tasks, self._workers, self._idle_scratch, chores)
        tally.report()


@dataclass(frozen=True)
class ArrayJob:
    """Settings, applied to a shape. It can be sent to another process."""

    settings: ArraySettings
    layout: Layout
    size: tuple[int, ...]  # the result's lengths along the enlarged axes
    shape: tuple[int, ...]  # the result's
    maps: tuple[AxisMap, ...]
    extremes: Extremes | None = None  # of the whole image, where only pieces are at hand

    @classmethod
    def plan(cls, settings: ArraySettings, shape: tuple[int, ...]) -> Self:
        """Work out the axes and the output's grid, or refuse a shape that does not suit."""
        layout = settings.layout(shape)
        lengths = tuple(shape[axis] for axis in layout.enlarged)
        size = _output_size(settings, lengths)
        maps = tuple(map(AxisMap.between, lengths, size, [settings.grid] * len(size)))
        is_whole = all(each.stride == 1 and each.period <= _LONGEST_BLOCK for each in maps)
        if settings.conserve and not is_whole:
            factors = " and ".join(f"{each.factor:.4g}" for each in maps)
            raise ValueError(
                checks.about(
                    "conserve", f"needs whole factors of at most {_LONGEST_BLOCK}, not {factors}"
                )
            )
        return cls(settings, layout, size, layout.resize(shape, size), maps)

    @property
    def margins(self) -> tuple[int, ...]:
        """Along each enlarged axis, the pixels that are read beyond the two around a position."""
        return (self.settings.margin,) * 2

    def with_extremes(self, extremes: Extremes, dtype: np.dtype[Any]) -> Self:
        """Return the job with the result of a scan, which also settles whether there is alpha."""
        layout = self.layout
        if layout.is_alpha_in_doubt(dtype):
            layout = layout.judge_alpha(dtype, extremes)
            extremes = extremes if layout.has_alpha else extremes.without_alpha()
        return replace(self, layout=layout, extremes=extremes)

    def scan(self, image: Array, poll: Callable[[], None], is_needed: bool = False) -> Self:
        """Return the job after a scan of an image, if there is need of one."""
        if self.extremes or not (is_needed or self.layout.is_alpha_in_doubt(image.dtype)):
            return self
        return self.with_extremes(self.layout.extremes(image, poll), image.dtype)

    def read_part(
        self, image: Any, outputs: list[range], progress: Progress | None = None
    ) -> Array:
        """Return a box of the result, and read only the piece of the image that it needs."""
        window, axes = [slice(each.start, each.stop) for each in outputs], self.layout.enlarged
        for axis, axis_map, margin in zip(axes, self.maps, self.margins, strict=True):
            window[axis] = axis_map.window(outputs[axis], margin, image.shape[axis])
        return self.part(image[tuple(window)], [window[at].start for at in axes], outputs, progress)

    def part(
        self,
        piece: ArrayLike,
        origin: Sequence[int],
        outputs: list[range],
        progress: Progress | None = None,
    ) -> Array:
        """Return a box of the result, from the piece of the image at `origin`."""
        piece = checks.real_array("image", piece)
        out = allocate_result(tuple(map(len, outputs)), self.settings.result_dtype(piece.dtype))
        self.fill(piece, out, progress, origin, [outputs[at].start for at in self.layout.enlarged])
        return out

    def fill(
        self,
        image: Array,
        out: Array,
        progress: Progress | None,
        origin: Sequence[int] = (0, 0),
        corner: Sequence[int] = (0, 0),
    ) -> None:
        """Fill `out`, which starts at `corner`, from the piece of the image at `origin`."""
        tally = Tally(progress, out.size)
        for job, piece, target in self._bundle(image, out):
            job._fill_tiles(piece, target, tally, origin, corner)
        tally.report()

    def _bundle(self, image: Array, out: Array) -> Iterator[tuple[Self, Array, Array]]:
        """Let small planes pass for channels, if that changes nothing. Then they share a tile."""
        settings, layout = self.settings, self.layout
        source, target = layout.planes(image), layout.planes(out)
        count = min(_BUNDLED_PIXELS // math.prod(target.shape[-2:]), _MOST_BUNDLED)
        is_safe = settings.method.is_safe and not settings.is_fast_for(image.dtype)
        is_apart = is_safe and not settings.method.enhances
        if not (is_apart and layout.stack and layout.channel is None and count > 1):
            yield self, image, out
            return
        *others, length = source.shape[:-3]
        rank, whole = source.ndim, length - length % count
        bundled = Layout(tuple(range(rank - 3)), rank - 3, (rank - 2, rank - 1), False, False)
        for planes, size in (slice(whole), count), (slice(whole, None), length - whole):
            piece, result = (each[..., planes, 0, :, :] for each in (source, target))
            if piece.size:  # To split one axis never makes a copy.
                piece, result = (
                    a.reshape(*others, -1, size, *a.shape[-2:]) for a in (piece, result)
                )
                yield replace(self, layout=bundled), piece, result

    def _fill_tiles(
        self, image: Array, out: Array, tally: Tally, origin: Sequence[int], corner: Sequence[int]
    ) -> None:
        painter = self.scan(image, tally.report)._painter(image, origin, out.dtype, tally)
        out_planes = self.layout.planes(out)

        def paint_tile(task: Task, scratch: Scratch) -> None:
            plane, ys, xs = task
            top, left = ys.start - corner[0], xs.start - corner[1]
            target = out_planes[plane][:, top : top + len(ys), left : left + len(xs)]
            painter.paint(plane, ys, xs, target, scratch)
            tally.add(target.size)

        tiling = self._tiling(painter, out)
        run_tasks(
            paint_tile, tiling.tasks(self.layout, out.shape, self.maps, corner), tiling.workers
        )

    def routine(self, image: Array, out: Array) -> Routine | None:
        """Return a quicker way to fill whole results like this one, if there is any."""
        settings, layout = self.settings, self.layout
        is_plain = not layout.has_alpha and layout.depth is None
        if not (settings.is_fast_for(image.dtype) and settings.range_for(image.dtype) and is_plain):
            return None
        # A stand-in without memory keeps the routine from holding on to the image.
        blank = np.broadcast_to(np.zeros((), image.dtype), image.shape)
        painter = self._painter(blank, (0, 0), out.dtype, Tally(None, 0))
        if not isinstance(painter, RoundingInterpolation):
            return None
        tiling = self._tiling(painter, out)
        tasks = [*itertools.islice(tiling.tasks(layout, out.shape, self.maps), MOST_TILES + 1)]
        return Routine(painter, layout, tasks, tiling.workers) if len(tasks) <= MOST_TILES else None

    def _tiling(self, painter: Painter, out: Array) -> Tiling:
        factors = (self.maps[0].factor, self.maps[1].factor)
        return Tiling.fitting(painter.footprint(out), factors, self.settings.workers)

    def _painter(
        self, image: Array, origin: Sequence[int], dtype: np.dtype[Any], tally: Tally
    ) -> Painter:
        settings, layout, method = self.settings, self.layout, self.settings.method
        if not method.interpolates:
            from .._methods.labels import LabelPainter
            from .._methods.pixel_art import PixelArtPainter

            piece = Piece(layout.planes(image), origin, self.maps, self.size, layout.has_alpha)
            return LabelPainter(piece) if method.name == LABELS else PixelArtPainter(piece)
        is_fast = settings.is_fast_for(image.dtype)
        method = method.in_fixed_point if is_fast else method
        renderer = method.grid_renderer(self.maps[0], self.maps[1], is_fast)
        source = Source(
            image,
            layout,
            settings.range_for(image.dtype),
            origin,
            tally.report,
            self.extremes,
            is_fast,
            renderer,
        )
        source.check_fits(dtype)
        parts = (source, renderer, method, self.maps)
        if settings.conserve:
            return ConservingInterpolation(*parts)
        # A renderer that rounds compiles anew for each dtype, so it is only for those who ask.
        if renderer.prepare and is_fast and settings.is_fast_for(dtype) and not layout.has_alpha:
            return RoundingInterpolation(*parts, dtype)
        return Interpolation(*parts)


def _output_size(settings: ArraySettings, lengths: tuple[int, ...]) -> tuple[int, ...]:
    wanted = tuple(settings.size.lengths or map(operator.mul, lengths, settings.size.factors))
    if max(wanted) > LONGEST_AXIS:
        raise MemoryError(
            f"the result is too large: {' x '.join(f'{each:.4g}' for each in wanted)} pixels, "
            f"and the limit for an axis is {LONGEST_AXIS}"
        )
    if any(map(operator.lt, wanted, lengths)):
        raise ValueError(f"output_shape {wanted} is smaller than the image, {lengths}; use resize")
    return tuple(map(round, wanted))
