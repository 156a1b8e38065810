"""Cut work into tiles and run them on threads, within a fixed memory budget."""

import itertools
import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from . import _checks
from ._scratch import Scratch

Task = TypeVar("Task")

# Input pixels along a side. Larger tiles leave the second-level cache; smaller waste halo.
TILE_SIDE = 200
_SMALLEST_SIDE = 4
_TILE_BUDGET = 12 * 2**20
_TOTAL_BUDGET = 64 * 2**20
# Upper bounds for each value of a tile, over every dtype and path.
_BYTES_PER_INPUT = 112
_BYTES_PER_OUTPUT = 40

# Fresh buffers cost a page fault each 4 kB, so a few outlive the call that made them.
_idle_scratch: list[Scratch] = []
_IDLE_BUDGET = 16 * 2**20


def checked_threads(threads: Any) -> int:
    """Return the number of threads; None means one for each CPU that this process may use."""
    if threads is not None:
        return _checks.integer("threads", threads, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Tiling(NamedTuple):
    """The largest tile, in output pixels, and how many may be in memory at once."""

    height: int
    width: int
    workers: int

    @classmethod
    def fitting(
        cls, channels: int, halo: int, factors: tuple[float, float], threads: int
    ) -> "Tiling":
        """Choose the largest tile that the budget allows."""

        def cost(side: float, height: int, width: int) -> float:
            inputs = (side + 2 * halo + 2) ** 2
            return channels * (inputs * _BYTES_PER_INPUT + height * width * _BYTES_PER_OUTPUT)

        side = float(TILE_SIDE)
        while True:
            height, width = (max(math.floor(side * factor), 1) for factor in factors)
            size = cost(side, height, width)
            is_mostly_halo = side <= _SMALLEST_SIDE and size < 2 * cost(side, 0, 0)
            if is_mostly_halo or (size <= _TILE_BUDGET and max(height, width) <= 4096):
                return cls(height, width, max(1, min(threads, int(_TOTAL_BUDGET / size))))
            side *= 0.9

    def tiles(self, height: int, width: int) -> Iterator[tuple[range, range]]:
        """Cover a plane with tiles of nearly equal size."""
        for rows in _pieces(height, self.height):
            for columns in _pieces(width, self.width):
                yield rows, columns


def _pieces(length: int, longest: int) -> Iterator[range]:
    count = math.ceil(length / longest)
    for piece in range(count):
        yield range(piece * length // count, (piece + 1) * length // count)


def run_tasks(work: Callable[[Task, Scratch], None], tasks: Iterator[Task], workers: int) -> None:
    """Do every task, on this thread and on helpers. The first exception stops them all."""
    first = list(itertools.islice(tasks, workers))
    tasks = itertools.chain(first, tasks)
    lock, stopped = threading.Lock(), threading.Event()

    def drain() -> None:
        try:
            scratch = _idle_scratch.pop()
        except IndexError:
            scratch = Scratch()
        try:
            while not stopped.is_set():
                with lock:
                    task = next(tasks, None)
                if task is None:
                    break
                work(task, scratch)
        finally:
            stopped.set()
        if sum(each.size for each in [scratch, *_idle_scratch]) <= _IDLE_BUDGET:
            _idle_scratch.append(scratch)

    if len(first) <= 1:
        drain()
        return
    # A pool that lived longer would not survive a fork.
    with ThreadPoolExecutor(len(first) - 1, "contour-stencils") as pool:
        helpers = [pool.submit(drain) for _ in first[1:]]
        drain()
    for helper in helpers:
        helper.result()
