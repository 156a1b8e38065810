"""The commands' progress bar."""

import contextlib
from collections.abc import Iterator

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskProgressColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from ..jobs import Report


class _RateColumn(ProgressColumn):
    def render(self, task: Task) -> Text:
        return Text(f"{task.speed:.1f} frames/s" if task.speed else "starting")


@contextlib.contextmanager
def progress_bar(is_shown: bool, counts_frames: bool) -> Iterator[Report]:
    """Show frames and rate, or a percentage, and the time left. A log gets nothing."""
    counts = [MofNCompleteColumn(), _RateColumn()] if counts_frames else [TaskProgressColumn()]
    console = Console(stderr=True)
    if not (is_shown and console.is_interactive):  # Even a disabled bar may print a line.
        yield lambda done, expected: None
        return
    with Progress(
        *(BarColumn(), *counts, TimeRemainingColumn(), "left"),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)

        def show(done: int, expected: int | None) -> None:
            if done < bar.tasks[0].completed or done == 1:  # Each file has a rate of its own.
                bar.reset(task)
            bar.update(task, completed=done, total=expected)

        yield show
