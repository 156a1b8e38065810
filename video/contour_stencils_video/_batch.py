"""Pair inputs with outputs, and run them so that one failure does not stop the rest."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ._containers import Container, extension_of
from ._files import Input, Output, PathLike
from ._folders import Warn, check_folder, check_unused, failures, is_folder, made, named, warner
from ._frames import FrameUpscaler
from ._job import Summary, run
from ._parts import Parts
from ._pipeline import Settings
from ._sequences import Pattern

# Any other kind goes into Matroska, which holds nearly every stream.
_KEPT_EXTENSIONS = (".mp4", ".m4v", ".mov", ".mkv", ".webm")


def run_one(
    source: PathLike, destination: PathLike, settings: Settings, warn: Warn
) -> tuple[str, Summary]:
    """Upscale one input, and return the output's name too."""
    checked = Input.checked(source)
    if is_folder(destination):
        destination = _name_in(made(destination), source, settings)
    return _run(checked, destination, checked.identities(), settings, warn)


def _run(
    source: Input,
    destination: PathLike,
    inputs: set[tuple[int, int]],
    settings: Settings,
    warn: Warn,
) -> tuple[str, Summary]:
    if not settings.is_segmented:
        output = Output.checked(destination, inputs, settings.overwrite)
        return output.name, run(source, output, settings, warn)
    from . import _resuming

    is_own = Parts.beside(Path(destination)).has_published(Path(destination))
    output = Output.checked(destination, inputs, settings.overwrite or is_own)
    return output.name, _resuming.run(source, output, settings, warn)


def run_all(
    sources: Sequence[PathLike], folder: PathLike, settings: Settings, warn: Warn
) -> Iterator[tuple[str, Summary | Exception]]:
    """Yield each output's name and summary, or the input's name and what went wrong."""
    check_folder(folder)
    if settings.format:
        Container.checked(Output("", None, None, False), settings.format)
    FrameUpscaler(threads=settings.threads, **settings.method)  # A bad setting fails only once.
    inputs: set[tuple[int, int]] = set()
    for source in sources:
        with contextlib.suppress(*failures()):
            inputs |= Input.checked(source).identities()
    taken: dict[str, PathLike] = {}
    cancellations: list[Exception] = []

    def progress(done: int, expected: int | None) -> None:
        try:
            if report:
                report(done, expected)
        except Exception as error:  # Whatever its type, it cancels the rest too.
            cancellations.append(error)
            raise

    report, settings = settings.progress, replace(settings, progress=progress)
    folder = made(folder)
    for source in sources:
        try:
            checked, path = Input.checked(source), _name_in(folder, source, settings)
            key = check_unused(path, taken)
            name, summary = _run(checked, path, inputs, settings, warner(source, warn))
        except failures() as error:
            if error in cancellations:
                raise
            yield os.fspath(source), error.with_traceback(None)
        else:
            taken[key] = source
            yield name, summary


def _name_in(folder: Path, source: PathLike, settings: Settings) -> Path:
    path = named(source)
    if not path.exists() and Pattern.of(path):
        path = path.parent
    stem, extension = (path.resolve().name, "") if path.is_dir() else (path.stem, path.suffix)
    if settings.format:
        extension = extension_of(settings.format)
    elif extension.lower() not in _KEPT_EXTENSIONS:
        extension = ".mkv"
    return folder / (stem + extension)
