"""The command's progress bar."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    Task,
    TimeRemainingColumn,
)
from rich.text import Text


class _RateColumn(ProgressColumn):
    def render(self, task: Task) -> Text:
        return Text(f"{task.speed:.1f} frames/s" if task.speed else "starting")


@contextlib.contextmanager
def progress_bar(is_shown: bool) -> Iterator[Callable[[int, int | None], None]]:
    """Show frames, rate and time left on a terminal, and nothing in a log."""
    console = Console(stderr=True)
    with Progress(
        *(BarColumn(), MofNCompleteColumn(), _RateColumn(), TimeRemainingColumn(), "left"),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not (is_shown and console.is_interactive),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)

        def show(done: int, expected: int | None) -> None:
            if done == 1:  # Each file has a rate of its own.
                bar.reset(task)
            bar.update(task, completed=done, total=expected)

        yield show
