"""Find the inputs in a folder tree."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

_NAMED = 5  # of those that are passed over


def walk(
    root: Path, is_wanted: Callable[[Path], bool], excluded: Path, is_recursive: bool = True
) -> tuple[list[Path], list[Path]]:
    """Return what is wanted below a folder, and what is passed over, both in order.

    A wanted folder is not entered, nor is a link to a folder, which could lead in a circle.
    Neither list has the `excluded` folder, or what is hidden.
    """
    wanted: list[Path] = []
    passed: list[Path] = []
    for path in sorted(each for each in root.iterdir() if not each.name.startswith(".")):
        if path.is_dir() and excluded.is_dir() and path.samefile(excluded):
            continue
        if is_wanted(path):
            wanted.append(path)
        elif is_recursive and path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK):
            inner = walk(path, is_wanted, excluded)
            wanted += inner[0]
            passed += inner[1]
        else:
            passed.append(path)
    return wanted, passed


def listed(paths: Sequence[Path], root: Path) -> str:
    """Name the first few of some paths below a folder, and count the rest."""
    names = [
        f"{path.relative_to(root)}{os.sep if path.is_dir() else ''}" for path in paths[:_NAMED]
    ]
    rest = len(paths) - _NAMED
    return ", ".join(names) + (f" and {rest} more" if rest > 0 else "")
