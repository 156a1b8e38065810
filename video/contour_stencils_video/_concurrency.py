"""Bounded, ordered hand-overs between threads."""

import collections
import contextlib
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from contour_stencils_common.signals import stop_if_signalled

Item = TypeVar("Item")
Result = TypeVar("Result")

#: The longest that a wait may keep Ctrl-C unanswered.
POLL_SECONDS = 0.1


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int,
    ahead: int,
    stop: Callable[[], None] = lambda: None,
) -> Generator[Result, None, None]:
    """Like `map` on a thread pool, with at most `ahead` results not yet taken.

    `items` is read on the caller's thread. The first runs alone, or each worker would build the
    same tables. Closing the generator calls `stop`, and joins the workers.
    """
    pending: collections.deque[Future[Result]] = collections.deque()
    pool = ThreadPoolExecutor(workers, "upscale-video")
    try:
        for number, item in enumerate(items):
            pending.append(pool.submit(function, item))
            if len(pending) >= ahead or not number:
                yield _wait_for(pending.popleft())
        while pending:
            yield _wait_for(pending.popleft())
    finally:
        stop()
        pool.shutdown(cancel_futures=True)


def _wait_for(future: Future[Result]) -> Result:
    """Wait for a result in steps: on Windows, Ctrl-C does not end a wait."""
    while not future.done():
        stop_if_signalled()
        wait([future], POLL_SECONDS)
    stop_if_signalled()  # Ctrl-C also ends a pipe's writer, which must not pass for the film's end.
    return future.result()


def read_ahead(
    items: Iterator[Item], ahead: int, stop: Callable[[], None]
) -> Generator[Item, None, None]:
    """Advance an iterator of anything but None on a thread of its own.

    `stop` must make the iterator return, even if it is waiting for input.
    """
    steps = ordered_map(lambda _: next(items, None), itertools.repeat(None), 1, ahead, stop)
    with contextlib.closing(steps):
        for result in steps:
            if result is None:
                return
            yield result
