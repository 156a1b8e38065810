"""Fill the results of many images of one shape, with nothing planned twice.

Python holds its lock between kernels, so what it does for each frame of a video limits how many
cores can help. Here that is only a copy in, the kernels' calls, and a copy out for each tile.
"""

from collections.abc import Sequence

from .._basics.progress import Tally
from .._basics.types import Array, Progress
from .._kernels.scratch import Scratch
from .interpolation import RoundingInterpolation
from .layout import Layout
from .parallel import Chore, run_tasks

#: Each thread keeps some tens of kilobytes for each tile.
MOST_TILES = 128

Task = tuple[tuple[int, ...], range, range]


class Routine:
    """A job whose tiles do not depend on the image's values. Threads may share it."""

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
            scratch.prepared(painter.prepare, ys, xs).paint(planes[plane], target)
            if progress:
                tally.add(target.size)

        run_tasks(paint_tile, self._tasks, self._workers, self._idle_scratch, chores)
        tally.report()
