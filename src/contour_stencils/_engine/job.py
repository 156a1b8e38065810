"""Map an image of one shape onto its result, and fill that result tile by tile."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.grid import LONGEST_AXIS, AxisMap
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Array, Progress
from .._kernels.scratch import Scratch
from .interpolation import ConservingInterpolation, Interpolation, Painter
from .layout import Layout
from .settings import Settings
from .source import Source
from .threads import run_tasks
from .tiling import Tiling
from .values.extremes import Extremes

_LONGEST_BLOCK = 64  # A tile holds several whole blocks at once.


class Job(NamedTuple):
    """Settings, applied to a shape. It can be sent to another process."""

    settings: Settings
    layout: Layout
    size: tuple[int, int]  # the result's rows and columns
    shape: tuple[int, ...]  # the result's
    maps: tuple[AxisMap, AxisMap]
    extremes: Extremes | None = None  # of the whole image, where only pieces are at hand

    @classmethod
    def planned(cls, settings: Settings, shape: tuple[int, ...]) -> "Job":
        """Work out the axes and the output's grid, or refuse a shape that does not suit."""
        layout = Layout.of(shape, *settings.layout)
        height, width = (shape[axis] for axis in layout.spatial)
        size = _output_size(settings, height, width)
        rows = AxisMap.between(height, size[0], settings.grid)
        columns = AxisMap.between(width, size[1], settings.grid)
        is_whole = all(
            each.stride == 1 and each.period <= _LONGEST_BLOCK for each in (rows, columns)
        )
        if settings.conserve and not is_whole:
            raise ValueError(
                f"conserve needs whole factors of at most {_LONGEST_BLOCK}, "
                f"not {rows.factor:.4g} and {columns.factor:.4g}"
            )
        return cls(settings, layout, size, layout.resized(shape, size), (rows, columns))

    def read_part(
        self, image: Any, outputs: list[range], progress: Progress | None = None
    ) -> Array:
        """Return a box of the result, and read only the piece of the image that it needs."""
        window, spatial = [slice(each.start, each.stop) for each in outputs], self.layout.spatial
        for axis, axis_map in zip(spatial, self.maps, strict=True):
            window[axis] = axis_map.window(outputs[axis], self.settings.margin, image.shape[axis])
        top, left = (window[axis].start for axis in spatial)
        return self.part(image[tuple(window)], (top, left), outputs, progress)

    def part(
        self,
        piece: ArrayLike,
        origin: tuple[int, int],
        outputs: list[range],
        progress: Progress | None = None,
    ) -> Array:
        """Return a box of the result, from the piece of the image at `origin`."""
        piece = checks.real_array("image", piece)
        out = allocate_result(tuple(map(len, outputs)), self.settings.result_dtype(piece.dtype))
        top, left = (outputs[axis].start for axis in self.layout.spatial)
        self.fill(piece, out, progress, origin, (top, left))
        return out

    def fill(
        self,
        image: Array,
        out: Array,
        progress: Progress | None,
        origin: tuple[int, int] = (0, 0),
        corner: tuple[int, int] = (0, 0),
    ) -> None:
        """Fill `out`, which starts at `corner`, from the piece of the image at `origin`."""
        tally = Tally(progress, out.size)
        painter = self._painter(image, origin, out.dtype, tally)
        out_planes = self.layout.planes(out)

        def paint_tile(task: tuple[tuple[int, ...], range, range], scratch: Scratch) -> None:
            plane, ys, xs = task
            top, left = ys.start - corner[0], xs.start - corner[1]
            target = out_planes[plane][:, top : top + len(ys), left : left + len(xs)]
            painter.paint(plane, ys, xs, target, scratch)
            tally.add(target.size)

        factors = (self.maps[0].factor, self.maps[1].factor)
        tiling = Tiling.fitting(painter.footprint(out), factors, self.settings.threads)
        run_tasks(
            paint_tile, tiling.tasks(self.layout, out.shape, self.maps, corner), tiling.workers
        )
        tally.report()

    def _painter(
        self, image: Array, origin: tuple[int, int], dtype: np.dtype[Any], tally: Tally
    ) -> Painter:
        settings, layout = self.settings, self.layout
        if settings.plan is None:
            from .labels import LabelPainter

            return LabelPainter(layout.planes(image), origin, self.maps, self.size)
        renderer = settings.renderer(*self.maps)
        source = Source(
            image,
            layout,
            settings.data_range,
            origin,
            tally.report,
            self.extremes,
            settings.fast,
            not renderer.keeps_channels_apart,
        )
        source.check_fits(dtype)
        kind = ConservingInterpolation if settings.conserve else Interpolation
        return kind(source, renderer, settings.plan.halo, self.maps)


def _output_size(settings: Settings, height: int, width: int) -> tuple[int, int]:
    factors = settings.factors
    rows, columns = settings.output_shape or (height * factors[0], width * factors[1])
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
