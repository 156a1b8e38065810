"""Write a result under a hidden name, and give it its own once it is complete."""

import contextlib
import errno
import itertools
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from contour_stencils.internal import message

# On Windows a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1)
_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EPERM)


def hidden_name(folder: Path, suffix: str = "") -> Path:
    """Return an unused name in a folder."""
    return folder / f".upscaling-{secrets.token_hex(4)}{suffix}"


def unfinished_name(target: Path) -> Path:
    """Return an unused name that shows, for work that must be found even after a kill."""
    return _first_free(lambda count: target.with_stem(f"{target.stem}.unfinished{count}"))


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
            raise OSError(f"cannot write {target}: {error.strerror}") from None


def _keep_visible(partial: Path, target: Path) -> Path:
    """Give finished work a name that shows, if it can have one, and return where it is."""
    with contextlib.suppress(OSError):
        return partial.rename(_first_free(lambda n: target.with_name(f"new{n}-{target.name}")))
    return partial


def _first_free(name: Callable[[str], Path]) -> Path:
    """Try a name with no number in it, and then with 1, 2 and so on."""
    names = (name(str(count or "")) for count in itertools.count())
    return next(each for each in names if not os.path.lexists(each))
