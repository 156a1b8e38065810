"""How much of a frame's work cannot be shared out, and what that allows on many cores.

The frame is cut as for that many threads, but its tiles are timed one after another.
"""

import collections
import statistics
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

from numba.core.registry import CPUDispatcher

from common import CAMERA, frames, heading, row
from contour_stencils._engine import job
from contour_stencils._engine.values.levels import Levels
from contour_stencils_video import FrameUpscaler

CORES = 16


def _parts(method: str, threads: int) -> tuple[float, float, float]:
    """Return a frame's milliseconds outside its tiles, in their Python, and in their kernels."""
    spent: collections.Counter[str] = collections.Counter()

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments)
            spent[name] += 1000 * (time.perf_counter() - started)
            return result

        return call

    run_tasks, upscaler = job.run_tasks, FrameUpscaler(method=method, threads=threads)
    in_turn = timed("tiles", lambda work, tasks, _: run_tasks(work, tasks, 1))
    parts = []
    with (
        mock.patch.object(job, "run_tasks", in_turn),
        mock.patch.object(Levels, "load", timed("kernels", Levels.load)),  # One copy by NumPy.
        mock.patch.object(CPUDispatcher, "__call__", timed("kernels", CPUDispatcher.__call__)),
    ):
        for frame in frames(CAMERA, (960, 540), 12) * 8:
            spent.clear()
            timed("all", upscaler)(frame)
            tiles, kernels = spent["tiles"], spent["kernels"]
            parts.append((spent["all"] - tiles, tiles - kernels, kernels))
    before, python, kernels = map(statistics.median, zip(*parts, strict=True))
    return before, python, kernels


def serial_shares() -> None:
    """Bound the speed-up, taking all but the kernels to hold Python's lock."""
    heading(
        "Method",
        "Outside the tiles",
        "Python in the tiles",
        f"Most on {CORES} cores: one frame",
        "A frame each",
    )
    for method in ("geometric", "trained", "network"):
        before, python, kernels = _parts(method, 1)
        alone = before + python + kernels
        shares = (f"{part / alone:.1%}" for part in (before, python))
        each = min(CORES, alone / (before + python))
        before, python, kernels = _parts(method, CORES)
        # One tile's Python can run beside another's kernels.
        together = before + max(python, (python + kernels) / CORES)
        row(f"`{method}`", *shares, f"{alone / together:.1f}", f"{each:.1f}")


if __name__ == "__main__":
    serial_shares()
