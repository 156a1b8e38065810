"""Drive the job for one source, be it an image or a video: run it, preview it or describe it."""

import contextlib
import enum
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from contour_stencils.internal import Array, memory, message

from . import sheets
from .choosing import Choice
from .paths import PIPE, PathLike, check_writable, find_existing_folder

Warn: TypeAlias = Callable[[str], object]
#: Takes the steps that are done, and those that are expected if that is known.
Report: TypeAlias = Callable[[int, int | None], object]

#: What `upscale_image` or `upscale_video` returns.
Summary = TypeVar("Summary", covariant=True)


class Mode(enum.Enum):
    """What becomes of a job once it is planned."""

    WRITE = enum.auto()
    PREVIEW = enum.auto()
    DESCRIBE = enum.auto()

    @classmethod
    def of(cls, preview: bool, dry_run: bool) -> "Mode":
        """Return the mode that the arguments of those names ask for."""
        return cls.PREVIEW if preview else cls.DESCRIBE if dry_run else cls.WRITE


class Forecast(NamedTuple):
    """What a dry run finds."""

    steps: Sequence[str]  # sentences on what would be done
    losses: Sequence[str]
    seconds: float  # beyond those of opening the source
    byte_count: int
    output: Path | None  # None for a pipe
    temporary_bytes: int = 0  # needed beside the output until it is complete
    is_for_one_minute: bool = False  # The source's length is not known.
    frame_rate: float | None = None


class Sampler(Protocol):
    """A few detailed places of a source."""

    #: The choices to try on the places. The first is the user's own.
    choices: Sequence[Choice]

    def enlarge(self, choice: Choice | None) -> tuple[Any, float]:
        """Return the enlarged places, and the seconds that took. None is Lanczos, and is first."""

    def show(self, results: Sequence[Any]) -> tuple[list[list[Array]], bytes | None]:
        """Turn each result into tiles of eight-bit RGB, and return their colour profile too."""


class Job(Protocol[Summary]):
    """One source that is open and planned."""

    def summarise(self) -> Summary:
        """Return as much of a summary as the plan tells."""

    def write(self) -> Summary:
        """Make the output."""

    def forecast(self) -> tuple[Summary, Forecast]:
        """Estimate the output from samples, and write nothing."""

    def sample(self) -> Sampler:
        """Pick the places for a preview."""


class Driver:
    """Drive all the jobs of one call, whose outputs lie on one disk."""

    def __init__(self, mode: Mode, overwrite: bool, progress: Report) -> None:
        self._mode, self._overwrite, self._progress = mode, overwrite, progress
        self._bytes_needed, self._is_disk_full = 0, False

    def drive(
        self,
        open_job: Callable[[contextlib.ExitStack], Job[Summary]],
        destination: PathLike,
        inputs: set[tuple[int, int]],
        warn: Warn,
    ) -> Summary:
        """Open and plan a job, and do what the mode says. The job's stack is unwound after that."""
        started = time.perf_counter()
        with contextlib.ExitStack() as stack:
            if self._mode is Mode.DESCRIBE:
                if destination != PIPE:
                    check_writable(Path(destination))
                job = open_job(stack)
                described: Summary = self._describe(job, time.perf_counter() - started, warn)
                return described
            summary: Any
            if self._mode is Mode.PREVIEW:
                sheet = sheets.publish_sheet(destination, inputs, self._overwrite)
                summary = self._preview(stack.enter_context(sheet), open_job(stack))
            else:
                summary = open_job(stack).write()
        finished: Summary = replace(summary, seconds=time.perf_counter() - started)
        return finished

    def _preview(self, path: Path, job: Job[Any]) -> Any:
        sampler = job.sample()
        choices = [None, *sampler.choices]
        results: list[tuple[Any, float]] = []
        for choice in choices:
            self._progress(len(results), len(choices))
            results.append(sampler.enlarge(choice))
        tiles, profile = sampler.show([result for result, _ in results])
        columns = [
            sheets.Column(*_heading(choice), seconds, own)
            for choice, (_, seconds), own in zip(choices, results, tiles, strict=True)
        ]
        size = sheets.save_sheet(columns, path, profile)
        return replace(
            job.summarise(), output_size=size, byte_count=path.stat().st_size, could_be_better=False
        )

    def _describe(self, job: Job[Any], seconds: float, warn: Warn) -> Any:
        summary, forecast = job.forecast()
        seconds += forecast.seconds
        for text in self._take_room(forecast):
            warn(text)
        losses: list[str] = [
            message("Warning: {}.", each) for each in dict.fromkeys(forecast.losses)
        ]
        subject = "Its length is not known. Each minute" if forecast.is_for_one_minute else "It"
        rate = f", at {forecast.frame_rate:.3g} frames/s" if forecast.frame_rate else ""
        estimate = f"{subject} is likely to take {word_cost(seconds, forecast.byte_count)}{rate}."
        return replace(
            summary,
            seconds=seconds,
            byte_count=None if forecast.is_for_one_minute else forecast.byte_count,
            plan=(*forecast.steps, *(losses or ["Nothing would be lost."]), estimate),
        )

    def _take_room(self, forecast: Forecast) -> Iterator[str]:
        """Count an output's bytes, and yield a warning for the first output that does not fit."""
        if forecast.output is None or forecast.is_for_one_minute or self._is_disk_full:
            return
        self._bytes_needed += forecast.byte_count
        needed = self._bytes_needed + forecast.temporary_bytes
        with contextlib.suppress(OSError):
            folder = find_existing_folder(forecast.output.parent)
            if needed > (free := shutil.disk_usage(folder).free):
                self._is_disk_full = True
                needed_text, free_text = map(memory.bytes_text, (needed, free))
                yield (
                    f"the disk is too small: up to {forecast.output.name}, about "
                    f"{needed_text} are needed, and {free_text} are free"
                )


def _heading(choice: Choice | None) -> tuple[str, str]:
    """Return the title and the remark of a preview's column."""
    if choice is None:
        return sheets.LANCZOS, ""
    if choice.denoising == "auto":  # The table then follows the scenes too.
        return choice.method.name, "denoised as each scene needs"
    remarks = [f"table {choice.method.table_name}"] if choice.method.table_name else []
    if choice.denoising:
        remarks.append(f"denoised by {choice.denoising.luma:g}")
    return choice.method.name, ", ".join(remarks)


def word_time(seconds: float) -> str:
    """Write a length of time as exactly as an estimate deserves."""
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def word_cost(seconds: float, byte_count: float) -> str:
    """Write an estimate of time and size."""
    duration = word_time(seconds) if seconds >= 1 else "less than a second"
    return f"{duration} and {memory.bytes_text(float(f'{byte_count:.2g}'))}"
