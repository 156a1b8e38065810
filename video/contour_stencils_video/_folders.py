"""Put the outputs of several inputs in one folder."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from ._files import PIPE, PathLike

Warn = Callable[[str], None]


def failures() -> tuple[type[Exception], ...]:
    """Return what a bad file or a bad argument raises. PyAV is not loaded only to say so."""
    ffmpeg = getattr(sys.modules.get("av"), "FFmpegError", OSError)
    return (ImportError, OSError, ValueError, TypeError, MemoryError, ffmpeg)


def is_folder(destination: PathLike) -> bool:
    """Tell whether a user named a folder: one that exists, or with a final slash."""
    name = os.fspath(destination)
    return destination != PIPE and (name.endswith(("/", os.sep)) or os.path.isdir(name))


def check_folder(folder: PathLike) -> None:
    """Refuse what is a file, or is named like one."""
    if not is_folder(folder) and (folder == PIPE or Path(folder).suffix or Path(folder).exists()):
        raise NotADirectoryError(
            f"several inputs need a folder for their output, and {folder} is none"
        )


def made(folder: PathLike) -> Path:
    """Make a folder, if need be."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise type(error)(f"cannot make the folder {folder}: {error.strerror}") from None
    return Path(folder)


def named(source: PathLike) -> Path:
    """Return an input's path, to name its output by."""
    if source == PIPE:
        raise ValueError("standard input has no name to use in a folder; name the output file")
    return Path(source)


def check_unused(path: Path, taken: dict[str, PathLike]) -> str:
    """Refuse a name that an earlier input's output has, and return its key in `taken`."""
    if (key := path.name.casefold()) in taken:
        raise FileExistsError(f"{path} is already the output for {taken[key]}")
    return key


def about(source: PathLike, message: object) -> str:
    """Say which input a message is about, unless it does so itself."""
    return str(message) if str(Path(source)) in str(message) else f"{os.fspath(source)}: {message}"


def warner(source: PathLike, warn: Warn) -> Warn:
    """Return what warns about one input."""
    return lambda message: warn(about(source, message))
