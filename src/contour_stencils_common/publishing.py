"""Write a result under a hidden name, and give it its own once it is complete."""

import contextlib
import errno
import itertools
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from contour_stencils.internal import message

# On Windows a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1)
_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EPERM)
# Only writing gives these errors.
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)
# NumPy, which writes an uncompressed TIFF file, has only these words for any of those errors.
_SHORT_WRITE = re.compile(r"\d+ requested and \d+ written")


class WriteError(OSError):
    """An output takes no more bytes, which is no fault of the input's."""


def hidden_name(folder: Path, suffix: str = "") -> Path:
    """Return an unused name in a folder."""
    return folder / f".upscaling-{secrets.token_hex(4)}{suffix}"


def unfinished_name(target: Path) -> Path:
    """Return an unused name that shows, for work that must be found even after a kill."""
    return _first_free(lambda count: target.with_stem(f"{target.stem}.unfinished{count}"))


@contextlib.contextmanager
def claiming(target: Path, before_waiting: Callable[[str], object] | None) -> Iterator[None]:
    """Keep other runs from making the same output. A killed run holds no claim.

    If another run has the claim, tell `before_waiting` and wait, or without it raise an error.
    """
    import filelock  # This library loads slowly, and the commands' help does without it.

    place = Path(os.path.realpath(target))
    path = place.parent / f".{place.name}.upscaling-lock"
    lock = filelock.FileLock(path, fallback_to_soft=False)
    try:
        if place.parent.is_dir():  # The library would make a missing folder.
            lock.acquire(blocking=False)
    except filelock.Timeout:
        if before_waiting is None:
            raise FileExistsError(f"another run is writing {target}") from None
        before_waiting(f"another run is writing {target}, so this one waits")
        lock.acquire()
    except OSError:  # Some file systems have no locks, and a read-only one is reported later.
        pass
    try:
        yield
    finally:
        if sys.platform == "win32":  # Windows removes only a file that nobody has open.
            lock.release()
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()


@contextlib.contextmanager
def naming_output(name: object) -> Iterator[None]:
    """Name the output in an error such as that of a full disk, which comes with no useful name."""
    try:
        yield
    except OSError as error:
        if error.errno in _WRITE_ERRORS:
            cause = os.strerror(error.errno)
        elif _SHORT_WRITE.search(str(error)):
            cause = "the disk has no room for it"
        else:
            raise
        raise WriteError(f"cannot write {name}: {cause}") from error


@contextlib.contextmanager
def staging(
    partial: Path,
    target: Path,
    publish: Callable[[], None],
    is_folder: bool = False,
    keeps: Callable[[Path], bool] | None = None,
) -> Iterator[None]:
    """Make the file or folder `partial` for the work inside, and then call `publish`.

    Unfinished work is removed, unless `keeps` says otherwise. Finished work that cannot be
    published is kept beside `target`, and the error says where.
    """
    is_kept = False
    try:
        try:
            partial.mkdir(parents=True) if is_folder else partial.touch(exist_ok=False)
        except OSError as error:
            # A file that exists already belongs to another run.
            is_kept = isinstance(error, FileExistsError)
            raise type(error)(f"cannot write in {target.parent}: {error.strerror}") from None
        try:
            yield
            if not is_folder:
                _sync(partial, target)
        except BaseException:
            is_kept = keeps is not None  # The work is kept even if `keeps` itself raises an error.
            is_kept = keeps is not None and keeps(partial)
            raise
        try:
            publish()
        except OSError as error:
            is_kept = True
            raise type(error)(
                message("{}; the result is kept as {}", error, _keep_visible(partial, target))
            ) from None
    finally:
        if not is_kept:
            with contextlib.suppress(OSError):
                shutil.rmtree(partial) if is_folder else partial.unlink()


def rename(source: Path, target: Path) -> None:
    """Give a file or a folder another name, in place of any file that has it."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except OSError as error:
            is_held = isinstance(error, PermissionError)
            if pause is None or not is_held:
                name = source if target.name.startswith(".") else target
                hint = ", as when another program has it open" if is_held else ""
                raise type(error)(f"cannot replace {name}: {error.strerror}{hint}") from None
            time.sleep(pause)


def _sync(file: Path, target: Path) -> None:
    try:
        with file.open("r+b") as opened:
            os.fsync(opened.fileno())
    except OSError as error:
        if error.errno not in _NO_SYNC:
            raise WriteError(f"cannot write {target}: {error.strerror}") from None


def _keep_visible(partial: Path, target: Path) -> Path:
    """Give finished work a name that shows, if it can have one, and return where it is."""
    with contextlib.suppress(OSError):
        return partial.rename(_first_free(lambda n: target.with_name(f"new{n}-{target.name}")))
    return partial


def _first_free(name: Callable[[str], Path]) -> Path:
    """Try a name with no number in it, and then with 1, 2 and so on."""
    names = (name(str(count or "")) for count in itertools.count())
    return next(each for each in names if not os.path.lexists(each))
