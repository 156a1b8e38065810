"""Run tasks on the calling thread and on helpers, each with scratch buffers of its own."""

import contextlib
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from .._basics import checks
from .._kernels.scratch import Scratch

Task = TypeVar("Task")

_MOST_HELPERS = 256
# Fresh buffers cost a page fault each 4 kB, so a few outlive the call that made them.
_idle_scratch: list[Scratch] = []
_IDLE_BUDGET = 24 * 2**20

Chore = Callable[[Scratch], None]


def check_threads(threads: Any) -> int | None:
    """Return the argument `threads`, or None if it is left open."""
    return None if threads is None else min(checks.integer("threads", threads, 1), _MOST_HELPERS)


def thread_count(threads: Any) -> int:
    """Return the number of threads; None means one for each CPU that this process may use."""
    if count := check_threads(threads):
        return count
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _pool() -> ThreadPoolExecutor:
    """Return the helpers. They start on demand, and stay: a new thread would delay each call."""
    return ThreadPoolExecutor(_MOST_HELPERS, "contour-stencils")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_tasks(
    work: Callable[[Task, Scratch], None],
    tasks: Iterable[Task],
    workers: int,
    own_scratch: list[Scratch] | None = None,
    last_chores: Iterable[Chore] = (),
) -> None:
    """Do every task. The first exception stops them all, and none runs after the return.

    A caller that comes often can keep its `own_scratch`, with what has been prepared in it.
    `last_chores` fill the time in which one thread would wait for the others' last tasks.
    """
    idle = _idle_scratch if own_scratch is None else own_scratch

    def take() -> Scratch:
        try:
            return idle.pop()
        except IndexError:
            return Scratch()

    def give_back(scratch: Scratch) -> None:
        if idle is own_scratch or sum(each.size for each in [scratch, *idle]) <= _IDLE_BUDGET:
            idle.append(scratch)

    if workers == 1:
        scratch = take()
        for task in tasks:
            work(task, scratch)
        for chore in last_chores:
            chore(scratch)
        give_back(scratch)
        return

    chores: Iterator[Chore] = itertools.chain(
        (functools.partial(work, task) for task in tasks), last_chores
    )
    first = list(itertools.islice(chores, workers))
    # The caller keeps the first task: only it can report progress, and so be told to stop.
    chores = itertools.chain(first[1:], chores)
    lock, stopped = threading.Lock(), threading.Event()

    def drain(own: list[Chore]) -> None:
        scratch = take()
        try:
            while own or not stopped.is_set():
                with lock:
                    chore = own.pop() if own else next(chores, None)
                if chore is None:
                    break
                chore(scratch)
        finally:
            stopped.set()
        give_back(scratch)

    helpers: list[Future[None]] = []
    try:
        # If no new thread can start, the calling thread does the work.
        with contextlib.suppress(RuntimeError):
            helpers.extend(_pool().submit(drain, []) for _ in first[1:])
        drain(first[:1])
    finally:
        stopped.set()
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
