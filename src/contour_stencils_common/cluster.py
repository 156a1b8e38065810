"""Run work on this machine's threads, or on a Dask cluster."""

import contextlib
import importlib
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from contour_stencils.internal import parallel

from .jobs import Warn

_CONNECT_SECONDS = 10


def extra(module: str, purpose: str) -> Any:
    """Import a module of the extra ``large``, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"{purpose} needs {module}: pip install 'contour-stencils[large]'"
        ) from None


@contextlib.contextmanager
def connected(address: str, warn: Warn, as_default: bool = False) -> Iterator[Any]:
    """Yield a client of the scheduler at an address. Leaving cancels what it has submitted."""
    distributed = extra("distributed", "a scheduler")
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # Any failure that matters is also raised as an exception.
    try:
        try:
            with warnings.catch_warnings(action="ignore"):
                client = distributed.Client(
                    address, timeout=_CONNECT_SECONDS, set_as_default=as_default
                )
        except (OSError, ValueError, TypeError) as error:
            raise ConnectionError(f"no scheduler answers at {address}: {error}") from None
        with client:
            if not client.nthreads():
                warn(f"the scheduler at {address} has no workers yet")
            try:
                yield client
            except distributed.KilledWorker:
                raise OSError("one task has killed several workers; do they lack memory?") from None
            except distributed.client.FutureCancelledError:
                raise ConnectionError(f"the scheduler at {address} was lost") from None
    finally:
        log.setLevel(level)


def results(futures: Sequence[Any]) -> Iterator[Any]:
    """Yield the results of a client's futures as they come. Lost work is done again."""
    for future in extra("distributed", "a scheduler").as_completed(
        futures, loop=futures[0].client.loop
    ):
        yield future.result()


def compute(tasks: Sequence[Any], client: Any, progress: Callable[[int, int], object]) -> None:
    """Run Dask's delayed tasks, on the client's cluster or, without one, on threads."""
    if client:
        for done, _ in enumerate(results(client.compute(list(tasks))), 1):
            progress(done, len(tasks))
        return

    def report(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        progress(len(state["finished"]), len(graph))

    dask = extra("dask", "this")
    # After an error, Dask's own pool would go on writing into a result that is being removed.
    with ThreadPoolExecutor(parallel.thread_count(dask.config.get("num_workers", None))) as pool:
        callbacks = [(None, None, None, report, None)]
        dask.compute(*tasks, scheduler="threads", pool=pool, callbacks=callbacks)
