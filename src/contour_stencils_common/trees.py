"""Find the inputs in a folder tree."""

import errno
import os
from collections.abc import Callable, Sequence
from pathlib import Path

_NAMED = 5  # of those that are passed over
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.EINVAL)


def walk(
    root: Path, is_wanted: Callable[[Path], bool], excluded: Path, is_recursive: bool = True
) -> tuple[list[Path], list[Path]]:
    """Return what is wanted below a folder, and what is passed over, both in order.

    A wanted folder is not entered, nor is a link to a folder, which could lead in a circle.
    Neither list has the `excluded` folder, or what is hidden. What cannot be read counts as
    wanted, so that it fails in its turn.
    """
    check_readable(root)
    wanted: list[Path] = []
    passed: list[Path] = []
    for path in sorted(each for each in root.iterdir() if not each.name.startswith(".")):
        is_folder = os.path.isdir(path)
        if is_folder and os.path.isdir(excluded) and path.samefile(excluded):
            continue
        try:
            if is_recursive or not is_folder:
                check_readable(path)
            # A named pipe or a device could keep its reader waiting for ever.
            if (is_folder or path.is_file()) and is_wanted(path):
                wanted.append(path)
            elif is_recursive and is_folder and not path.is_symlink():
                inner = walk(path, is_wanted, excluded)
                wanted += inner[0]
                passed += inner[1]
            else:
                passed.append(path)
        except OSError:
            (wanted if is_recursive or not is_folder else passed).append(path)
    return wanted, passed


def check_readable(path: Path) -> None:
    """Refuse a folder that cannot be listed and entered, or a name that cannot be looked up."""
    try:
        os.stat(path)
        if os.path.isdir(path):
            os.scandir(path).close()
            os.stat(os.path.join(path, os.curdir))
    except OSError as error:
        if error.errno not in _ABSENT:
            raise type(error)(f"cannot read {path}: {error.strerror}") from None


def listed(paths: Sequence[Path], root: Path) -> str:
    """Name the first few of some paths below a folder, and count the rest."""
    names = [
        f"{path.relative_to(root)}{os.sep if os.path.isdir(path) else ''}"
        for path in paths[:_NAMED]
    ]
    rest = len(paths) - _NAMED
    return ", ".join(names) + (f" and {rest} more" if rest > 0 else "")
