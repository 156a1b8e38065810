"""Find inputs, pair them with outputs, and run them so that one failure does not stop the rest."""

import abc
import contextlib
import errno
import inspect
import itertools
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

from contour_stencils.internal import UnreadableTableError, checks, message

from .jobs import Driver, Mode, Warn
from .paths import DEEPEST, PIPE, Input, PathLike, find_existing_folder
from .publishing import WriteError, claiming, naming_output

Sources: TypeAlias = PathLike | Iterable[PathLike]
#: Takes an output's name and its summary, or an input's name and the exception that stopped it.
Finished: TypeAlias = Callable[[str, Any], object]

_Summary = TypeVar("_Summary")
_Rest = ParamSpec("_Rest")

_NAMED = 5  # A warning names so many of the files that are passed over.
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.EINVAL)
# Windows hides these files of its own, though their names do not begin with a dot.
_HIDDEN = ("thumbs.db", "desktop.ini")


def failures() -> tuple[type[Exception], ...]:
    """Return what a bad file or a bad argument raises. PyAV is not loaded only to say so."""
    ffmpeg = getattr(sys.modules.get("av"), "FFmpegError", OSError)
    return (ImportError, OSError, ValueError, TypeError, MemoryError, ffmpeg)


def about(source: PathLike, text: object) -> str:
    """Say which input an error or a warning is about, unless it does so itself."""
    is_said = not source or str(Path(source)) in str(text)
    return message("{}", text) if is_said else message("{}: {}", os.fspath(source), text)


def warner(source: PathLike, warn: Warn) -> Warn:
    """Return what warns about one input."""
    return lambda text: warn(about(source, text))


class MisuseError(TypeError, ValueError):
    """An argument is wrong whatever the source is, or a command line cannot be understood."""


@contextlib.contextmanager
def checking_arguments(has_begun: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Take what is refused before the work `has_begun` for a misuse."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if has_begun() or isinstance(error, UnreadableTableError):
            raise
        raise MisuseError(message("{}", error)) from None


class Order(NamedTuple):
    """What to read, where to write, and whom to tell along the way."""

    source: Sources
    destination: PathLike
    recursive: bool
    overwrite: bool
    mode: Mode
    progress: Callable[[int, Any], object] | None
    warn: Warn | None
    finished: Finished | None


class Batch(abc.ABC, Generic[_Summary]):
    """The work for one or more sources, which all have the same settings."""

    plural = "files"  # what messages call the inputs
    # Whether an error about a single input needs that input's name to be understood.
    names_single_source = False
    # Whether a result in a folder is skipped if it is done, so that it pays to wait for it.
    skips_done = False

    def __init__(self, order: Order) -> None:
        for name in ("progress", "warn", "finished"):
            if (function := getattr(order, name)) is not None and not callable(function):
                raise TypeError(f"{name} must be callable, not {function!r}")
        source, self._destination = order.source, order.destination
        self._report, self._finished = order.progress, order.finished
        self.warn = order.warn or _warn_the_caller
        self.driver = Driver(order.mode, bool(order.overwrite), self.progress)
        self.is_dry = order.mode is Mode.DESCRIBE
        self._is_recursive = bool(order.recursive)
        is_one = isinstance(source, str | os.PathLike)
        self._places: dict[PathLike, Path] = {}  # Each input's folder within its tree.
        sources = [source] if isinstance(source, str | os.PathLike) else list(source)
        self._files = [file for each in sources for file in self._found(each, len(sources) > 1)]
        self.is_many = not (is_one and self._files == [source])
        self._cancellation: Exception | None = None

    def _found(self, source: PathLike, has_others: bool) -> list[PathLike]:
        root = Path(source)
        try:
            _check_readable(root)
        except OSError:
            return [source]  # The error is reported when this input's turn comes.
        if not self._is_recursive or source in (PIPE, "") or not root.is_dir() or self.wants(root):
            return self.expand(source)
        destination = Path(self._destination)
        if destination.is_dir() and root.samefile(destination):
            raise ValueError(
                checks.about("recursive", f"needs another folder than {root} for the results")
            )
        files, passed = walk(root, self.wants, destination)
        if not (files or has_others):
            raise FileNotFoundError(f"there are no {self.plural} in {root} or its folders")
        if passed:
            self.warn(f"passed over in {root}, as not {self.plural}: {name_paths(passed, root)}")
        # Trees that go into one folder keep their own names, as when they are copied.
        top = Path(root.resolve().name if has_others else "")
        self._places |= {file: top / file.parent.relative_to(root) for file in files}
        return [*files]

    @property
    def fills_folder(self) -> bool:
        """Whether the outputs are named after the inputs."""
        return self.is_many or not self.is_one_output(self._destination)

    @abc.abstractmethod
    def wants(self, path: Path) -> bool:
        """Tell whether something in a tree is an input."""

    def expand(self, source: PathLike) -> list[PathLike]:
        """List the inputs that one name stands for."""
        return [source]

    def input(self, source: PathLike) -> Input:
        """Find one input."""
        return Input.checked(source)

    def is_one_output(self, destination: PathLike) -> bool:
        """Tell whether a name is the output's own, and not that of a folder to put it in."""
        name = os.fspath(destination)
        return destination == PIPE or not (name.endswith(("/", os.sep)) or os.path.isdir(name))

    @abc.abstractmethod
    def output_name(self, source: Path) -> str:
        """Name an input's output in a folder."""

    @abc.abstractmethod
    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> _Summary:
        """Make one output, which must be none of the files with the identities `inputs`."""

    def progress(self, done: int, expected: int | None) -> None:
        """Tell the caller, whose exception, of whatever type, cancels the other inputs too."""
        try:
            if self._report:
                self._report(done, expected)
        except Exception as error:
            self._cancellation = error
            raise

    def _run_each(self) -> Iterator[tuple[str, _Summary | Exception]]:
        """Yield each output's name and summary, or an input's name and what went wrong."""
        destination = self._destination
        is_like_a_file = (
            destination == PIPE or Path(destination).suffix or Path(destination).exists()
        )
        if self.is_many and is_like_a_file and Batch.is_one_output(self, destination):
            raise NotADirectoryError(
                f"several inputs need a folder for their output, and {destination} is none"
            )
        find_existing_folder(Path(destination))  # This refuses a name that is too deep.
        inputs: set[tuple[int, int]] = set()
        for file in self._files:
            with contextlib.suppress(*failures()):
                inputs |= self.input(file).identities()
        if (is_folder := self.fills_folder) and inputs:
            self._make(destination)
        taken: dict[str, PathLike] = {}
        for file in self._files:
            try:
                _check_readable(Path(file))
                source = self.input(file)
                target = self._in_folder(file) if is_folder else destination
                if (key := str(Path(target)).casefold()) in taken:
                    raise FileExistsError(f"{target} is already the output for {taken[key]}")
                if file in self._places:
                    self._make(Path(target).parent)
                warn = warner(file, self.warn) if self.is_many else self.warn
                output = "standard output" if target == PIPE else str(Path(target))
                with self._claim(target, warn), naming_output(output):
                    summary = self.run(source, target, inputs, warn)
            except failures() as error:
                if error is self._cancellation:
                    raise
                name = "standard input" if file == PIPE else os.fspath(file)
                if self.is_many:  # A traceback would keep the failed work's memory.
                    yield name, error.with_traceback(None)
                else:
                    is_named = self.names_single_source and not isinstance(error, WriteError)
                    yield (name if is_named else ""), error
            else:
                taken[key] = file
                yield output, summary

    def _claim(self, target: PathLike, warn: Warn) -> contextlib.AbstractContextManager[None]:
        if self.is_dry or target == PIPE:
            return contextlib.nullcontext()
        return claiming(Path(target), warn if self.skips_done and self.fills_folder else None)

    def run_all(self) -> _Summary | list[_Summary | Exception]:
        """Do all the work.

        Unless the caller hears of each result, a single source's failure is raised, and one among
        many is a warning.
        """
        results = []
        for name, result in self._run_each():
            if self._finished:
                self._finished(name, result)
            elif isinstance(result, Exception) and self.is_many:
                self.warn(about(name, result))
            elif isinstance(result, Exception):
                raise result
            results.append(result)
        return results if self.is_many else cast(_Summary, results[0])

    def _in_folder(self, source: PathLike) -> Path:
        if source == PIPE:
            raise ValueError("standard input has no name to use in a folder; name the output file")
        return Path(self._destination, self._places.get(source, ""), self.output_name(Path(source)))

    def _make(self, folder: PathLike) -> None:
        if self.is_dry:
            return
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise type(error)(f"cannot make the folder {folder}: {error.strerror}") from None

    def lacks_folder(self, destination: PathLike) -> bool:
        """Tell whether an output would lie in a folder that a dry run has not made."""
        return self.is_dry and self.fills_folder and not Path(destination).parent.exists()


def _warn_the_caller(text: str) -> None:
    frames = traceback.walk_stack(inspect.currentframe())
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    own = itertools.takewhile(lambda name: name.startswith("contour_stencils"), modules)
    warnings.warn(str(text), stacklevel=1 + len(list(own)))


class _TakesSources(Protocol[_Rest, _Summary]):  # type: ignore[misc]
    def __call__(
        self, source: Sources, *args: _Rest.args, **kwargs: _Rest.kwargs
    ) -> _Summary | list[_Summary | Exception]: ...


class _OneOrMany(Protocol[_Rest, _Summary]):
    @overload
    def __call__(self, source: PathLike, *args: _Rest.args, **kwargs: _Rest.kwargs) -> _Summary: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(
        self, source: Iterable[PathLike], *args: _Rest.args, **kwargs: _Rest.kwargs
    ) -> list[_Summary | Exception]: ...


def one_or_many(function: _TakesSources[_Rest, _Summary]) -> _OneOrMany[_Rest, _Summary]:
    """Tell type checkers that one source gives one summary. It changes nothing else."""
    return cast(_OneOrMany[_Rest, _Summary], function)


def walk(
    root: Path, is_wanted: Callable[[Path], bool], excluded: Path, is_recursive: bool = True
) -> tuple[list[Path], list[Path]]:
    """Return what is wanted below a folder, and what is passed over, both in order.

    A wanted folder is not entered, nor is a link to a folder, which could lead in a circle.
    Neither list has the `excluded` folder, or what is hidden. What cannot be read counts as
    wanted, so that it fails in its turn.
    """
    _check_readable(root)
    wanted: list[Path] = []
    passed: list[Path] = []
    waiting = _list_backwards(root)
    while waiting:
        path = waiting.pop()
        is_folder = os.path.isdir(path)
        if is_folder and os.path.isdir(excluded) and path.samefile(excluded):
            continue
        if is_folder and len(names := path.relative_to(root).parts) > DEEPEST:
            raise OSError(f"{root / names[0]} has folders more than {DEEPEST} deep")
        try:
            if is_recursive or not is_folder:
                _check_readable(path)
            # A named pipe or a device could keep its reader waiting for ever.
            if (is_folder or path.is_file()) and is_wanted(path):
                wanted.append(path)
            elif is_recursive and is_folder and not path.is_symlink():
                waiting += _list_backwards(path)
            else:
                passed.append(path)
        except OSError:
            (wanted if is_recursive or not is_folder else passed).append(path)
    return wanted, passed


def _list_backwards(folder: Path) -> list[Path]:
    """List what is not hidden in a folder, with the first name last."""
    shown = (each for each in folder.iterdir() if not each.name.startswith("."))
    return sorted((each for each in shown if each.name.lower() not in _HIDDEN), reverse=True)


def _check_readable(path: Path) -> None:
    """Refuse a folder that cannot be listed and entered, or a name that cannot be looked up."""
    try:
        os.stat(path)
        if os.path.isdir(path):
            os.scandir(path).close()
            os.stat(os.path.join(path, os.curdir))
    except OSError as error:
        if error.errno not in _ABSENT:
            raise type(error)(f"cannot read {path}: {error.strerror}") from None


def name_paths(paths: Sequence[Path], root: Path) -> str:
    """Name the first few of some paths below a folder, and count the rest."""
    names = [
        f"{path.relative_to(root)}{os.sep if os.path.isdir(path) else ''}"
        for path in paths[:_NAMED]
    ]
    rest = len(paths) - _NAMED
    return ", ".join(names) + (f" and {rest} more" if rest > 0 else "")
