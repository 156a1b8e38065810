"""Open only local files, and never leave a broken one under the output's name."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path


def ffmpeg_name(path: Path) -> str:
    """Name a file so that FFmpeg cannot take it for a URL."""
    return f"file:{path.absolute()}"


def check_paths(source: Path, destination: Path, overwrite: bool) -> None:
    """Refuse paths that cannot work or would lose data."""
    if not source.exists():
        raise FileNotFoundError(f"{source} does not exist")
    if source.is_dir():
        raise IsADirectoryError(f"{source} is a folder, not a video")
    if not destination.parent.is_dir():
        raise FileNotFoundError(f"the folder {destination.parent} does not exist")
    if destination.exists():
        if destination.samefile(source):
            raise ValueError(f"the output {destination} is the same file as the input")
        if not destination.is_file():
            raise ValueError(f"the output {destination} exists and is not a regular file")
        if not overwrite:
            raise _exists(destination)


def _exists(destination: Path) -> FileExistsError:
    return FileExistsError(f"{destination} exists; pass -y (overwrite=True) to replace it")


@contextlib.contextmanager
def published(destination: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden file beside `destination`, which takes its name if all goes well."""
    target = destination.resolve()  # A link keeps pointing at the result.
    # The extension chooses the container.
    partial = target.with_name(f".upscaling-{secrets.token_hex(4)}{destination.suffix}")
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(f"cannot write in {target.parent}: {error.strerror}") from None
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        if not overwrite and target.exists():
            raise _exists(destination)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
