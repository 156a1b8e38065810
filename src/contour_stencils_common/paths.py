"""Name only local files and pipes, and never leave a broken file under the output's name."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from contour_stencils.internal import message

from .publishing import hidden_name, naming_output, rename, staging, unfinished_name
from .sequences import Pattern, images_in

PathLike: TypeAlias = str | os.PathLike[str]

PIPE = "-"
STANDARD_INPUT, STANDARD_OUTPUT = 0, 1
#: So many levels of folders are entered, or are made.
DEEPEST = 100


@dataclass(frozen=True)
class Input:
    """A file, the images of a sequence, or, with no files, standard input."""

    name: str
    files: tuple[Path, ...] = ()
    first_number: int | None = None  # Only a sequence of images has a first number.

    @classmethod
    def checked(cls, source: PathLike) -> "Input":
        """Find what a user named. A file of that very name comes before any pattern."""
        if source == PIPE:
            if os.isatty(STANDARD_INPUT):
                raise ValueError("the input is -, but nothing is piped in")
            return cls("standard input")
        if source == "":
            raise ValueError("the input's name is empty")
        path = Path(source)
        if path.is_dir():
            if images := images_in(path):
                return cls(str(path), tuple(images), 1)
            raise IsADirectoryError(
                message(
                    "{} is a folder with no images; for the videos in it, pass {recursive}",
                    path,
                    recursive=True,
                )
            )
        if path.exists():
            return cls(str(path), (path,))
        if (pattern := Pattern.of(path)) and (numbered := pattern.files()):
            return cls(str(path), tuple(numbered.values()), min(numbered))
        raise FileNotFoundError(f"no file matches {path}" if pattern else f"{path} does not exist")

    @property
    def is_sequence(self) -> bool:
        """Whether its files are images, one for each frame."""
        return self.first_number is not None

    def identities(self) -> set[tuple[int, int]]:
        """Return what tells its files from others, under any name."""
        return {_identity(file) for file in self.files or [STANDARD_INPUT]}


@dataclass(frozen=True)
class Output:
    """A file, a pattern for images, or, with no path, standard output."""

    name: str
    path: Path | None
    pattern: Pattern | None
    overwrite: bool
    modified: int | None = None  # The time to give the file, in nanoseconds.

    @classmethod
    def checked(
        cls,
        destination: PathLike,
        inputs: set[tuple[int, int]],
        overwrite: bool,
        may_be_pattern: bool = True,
    ) -> "Output":
        """Refuse a name that cannot work or would lose data."""
        if destination == PIPE:
            if os.isatty(STANDARD_OUTPUT):
                raise ValueError("the output is -, but it leads to a terminal and not to a pipe")
            if os.path.isfile(STANDARD_OUTPUT) and _identity(STANDARD_OUTPUT) in inputs:
                raise ValueError("standard output is the same file as the input")
            return cls("standard output", None, None, overwrite)
        path = Path(destination)
        output = cls(str(path), path, Pattern.of(path) if may_be_pattern else None, overwrite)
        # The folder of a sequence is made if need be.
        folder = path.parent.parent if output.pattern else path.parent
        if not folder.is_dir():
            raise FileNotFoundError(f"the folder {folder} does not exist")
        for file in output.existing():
            if _identity(file) in inputs:
                raise ValueError(f"the output {file} is the same file as an input")
            if not file.is_file():
                raise ValueError(f"the output {file} exists and is not a regular file")
        output.check_free()
        return output

    def existing(self) -> list[Path]:
        """Return the files that have the output's name."""
        if self.pattern:
            return list(self.pattern.files().values())
        return [self.path] if self.path and self.path.exists() else []

    def check_free(self) -> None:
        """Refuse to replace a file unasked."""
        if not self.overwrite and (files := self.existing()):
            raise already_there(files[0])

    def backdate(self, file: Path) -> None:
        """Give a finished file its time, if there is one and the file system allows it."""
        if self.modified is not None:
            with contextlib.suppress(OSError):
                os.utime(file, ns=(file.stat().st_atime_ns, self.modified))

    @contextlib.contextmanager
    def published(
        self,
        first_number: int = 1,
        folder: Path | None = None,
        keeps: Callable[[Path], bool] | None = None,
    ) -> Iterator[Path | None]:
        """Yield a hidden file, or a folder for images, which takes the name if all goes well.

        It lies beside the output, or in `folder`, which must be on the same file system. With
        `keeps`, it is not hidden, and stays after a failure if that returns true.
        """
        if self.path is None:
            with naming_output(self.name):
                yield None
            return
        target = self.path.resolve()  # A link keeps pointing at the result.
        shown = target.with_name("images") if self.pattern else target
        # The extension can refine the container's format.
        partial = hidden_name(folder or target.parent, self.path.suffix)
        if keeps:
            partial = unfinished_name(shown if self.pattern else target.with_name(self.path.name))
        is_new_folder = not target.parent.exists()

        def publish() -> None:
            if self.pattern is None:
                self.backdate(partial)
                self.check_free()
                rename(partial, target)
                return
            # The images get their names first, since they stay in this folder if one cannot be
            # moved.
            images = list(enumerate(sorted(partial.iterdir()), first_number))
            for number, image in images:
                rename(image, partial / self.pattern.path(number).name)
            self.check_free()
            for path in (self.pattern.path(number) for number, _ in images):
                rename(partial / path.name, path)

        try:
            with (
                staging(partial, shown, publish, self.pattern is not None, keeps),
                naming_output(self.name),
            ):
                yield partial
        finally:
            if is_new_folder:
                with contextlib.suppress(OSError):
                    target.parent.rmdir()  # This removes the folder only if it is still empty.


def find_existing_folder(folder: Path) -> Path:
    """Return a folder if it exists, and otherwise the one in which it would be made."""
    for missing, each in enumerate((folder, *folder.parents)):
        if os.path.lexists(each):
            return each
        if missing == DEEPEST:
            raise OSError(f"the output would lie in new folders more than {DEEPEST} deep")
    raise FileNotFoundError(f"the folder {folder} does not exist")


def check_writable(output: Path) -> None:
    """Refuse an output that could not be made, without trying to make it."""
    folder = find_existing_folder(output.resolve().parent if output.is_symlink() else output.parent)
    if not folder.is_dir():
        raise NotADirectoryError(f"cannot write in {folder}: it is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"cannot write in {folder}: the folder is read-only")


def already_there(path: Path) -> FileExistsError:
    """Return the error for an output that would replace a file unasked."""
    return FileExistsError(
        message("{} exists; pass {overwrite} to replace it", path, overwrite=True)
    )


def _identity(file: Path | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino
