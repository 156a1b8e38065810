"""Pair inputs with outputs, and run them so that one failure does not stop the rest."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import av

from ._containers import Container, extension_of
from ._files import PIPE, Input, Output, PathLike
from ._frames import FrameUpscaler
from ._job import Settings, Summary, run
from ._sequences import Pattern

#: What a bad file or a bad argument raises.
FAILURES = (OSError, ValueError, TypeError, MemoryError, av.FFmpegError)
# Any other kind goes into Matroska, which holds nearly every stream.
_KEPT_EXTENSIONS = (".mp4", ".m4v", ".mov", ".mkv", ".webm")

Warn = Callable[[str], None]


def is_folder(destination: PathLike) -> bool:
    """Tell whether a user named a folder: one that exists, or with a final slash."""
    name = os.fspath(destination)
    return destination != PIPE and (name.endswith(("/", os.sep)) or os.path.isdir(name))


def run_one(
    source: PathLike, destination: PathLike, settings: Settings, warn: Warn
) -> tuple[str, Summary]:
    """Upscale one input, and return the output's name too."""
    checked = Input.checked(source)
    if is_folder(destination):
        destination = _name_in(_made(destination), source, settings)
    output = Output.checked(destination, checked.identities(), settings.overwrite)
    return output.name, run(checked, output, settings, warn)


def run_all(
    sources: Sequence[PathLike], folder: PathLike, settings: Settings, warn: Warn
) -> Iterator[tuple[str, Summary | Exception]]:
    """Yield each output's name and summary, or the input's name and what went wrong."""
    if not is_folder(folder) and (folder == PIPE or Path(folder).suffix or Path(folder).exists()):
        raise NotADirectoryError(
            f"several inputs need a folder for their output, and {folder} is none"
        )
    if settings.format:
        Container.checked(Output("", None, None, False), settings.format)
    FrameUpscaler(threads=settings.threads, **settings.method)  # A bad setting fails only once.
    inputs: set[tuple[int, int]] = set()
    for source in sources:
        with contextlib.suppress(*FAILURES):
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
    folder = _made(folder)
    for source in sources:
        try:
            checked, path = Input.checked(source), _name_in(folder, source, settings)
            if (key := path.name.casefold()) in taken:
                raise FileExistsError(f"{path} is already the output for {taken[key]}")
            output = Output.checked(path, inputs, settings.overwrite)
            summary = run(checked, output, settings, functools.partial(_about, source, warn))
        except FAILURES as error:
            if error in cancellations:
                raise
            yield os.fspath(source), error.with_traceback(None)
        else:
            taken[key] = source
            yield output.name, summary


def _about(source: PathLike, warn: Warn, message: str) -> None:
    warn(about(source, message))


def about(source: PathLike, message: object) -> str:
    """Say which input a message is about, unless it does so itself."""
    return str(message) if str(Path(source)) in str(message) else f"{os.fspath(source)}: {message}"


def _made(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise type(error)(f"cannot make the folder {folder}: {error.strerror}") from None
    return Path(folder)


def _name_in(folder: Path, source: PathLike, settings: Settings) -> Path:
    if source == PIPE:
        raise ValueError("standard input has no name to use in a folder; name the output file")
    path = Path(source)
    if not path.exists() and Pattern.of(path):
        path = path.parent
    stem, extension = (path.resolve().name, "") if path.is_dir() else (path.stem, path.suffix)
    if settings.format:
        extension = extension_of(settings.format)
    elif extension.lower() not in _KEPT_EXTENSIONS:
        extension = ".mkv"
    return folder / (stem + extension)
