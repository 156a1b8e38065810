"""Ask where to save."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari.utils.notifications import show_info, show_warning
from qtpy.QtWidgets import QFileDialog, QMessageBox


def ask_for_path(
    parent: Any, title: str, suggestion: str, kinds: Mapping[str, Sequence[str]]
) -> Path | None:
    """Return a name with one of the kinds' endings. One that is typed overrules the filter."""
    filters = {
        f"{kind} ({' '.join(f'*{each}' for each in endings)})": endings[0]
        for kind, endings in kinds.items()
    }
    name, chosen = QFileDialog.getSaveFileName(parent, title, suggestion, ";;".join(filters))
    if not name or name.lower().endswith(tuple(each for own in kinds.values() for each in own)):
        return Path(name) if name else None
    path = Path(name + filters.get(chosen, next(iter(filters.values()))))
    if path.exists():  # The dialog has asked only about the name as it was typed.
        answer = QMessageBox.question(parent, title, "A file of that name exists. Replace it?")
        return path if answer == QMessageBox.StandardButton.Yes else None
    return path


def announce(path: Path | str, notes: Sequence[str] = ()) -> None:
    """Say that a file is written, and what there is to know of it."""
    for note in notes:
        show_warning(f"{path}: {note}")
    show_info(f"Saved {path}")
