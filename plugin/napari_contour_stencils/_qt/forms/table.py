"""Controls for the table of a method that has one."""

from collections.abc import Callable
from pathlib import Path

from magicgui.widgets import ComboBox, FileEdit, Widget

from contour_stencils.internal import SHIPPED

from .controls import set_shown

_AUTOMATIC, _OWN = "automatic", "own"
_TITLES = {
    "clean": "Clean images",
    "compressed": "Compressed video",
    "jpeg": "JPEG",
    "denoised": "Denoised video",
}


class TableForm:
    """One of the shipped tables, or a file."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.method = "trained"  # the learned method whose tables are on offer
        self._choice = ComboBox(
            name="table",
            label="Table",
            choices=lambda _: [
                ("To suit the layer", _AUTOMATIC),
                *((_TITLES[name], name) for name in SHIPPED[self.method]),
                ("My own", _OWN),
            ],
            tooltip="What the weights were fitted to. Make your own with train-upscaler.",
        )
        self._file = FileEdit(name="table_file", label="File", filter="*.npz")
        self.rows: list[Widget] = [self._choice, self._file]
        self._choice.changed.connect(on_change)
        self._file.changed.connect(on_change)

    def show(self, method: str | None) -> None:
        """Show the rows and the choices that apply to a method."""
        if method in SHIPPED and method != self.method:
            self.method = method
            self._choice.reset_choices()
        set_shown(self._choice, method in SHIPPED)
        set_shown(self._file, method in SHIPPED and self._choice.value == _OWN)

    def list_changes(self, method: str) -> list[str]:
        """Name a method's table, if the user has chosen it."""
        if method not in SHIPPED or self._choice.value == _AUTOMATIC:
            return []
        is_own = self._choice.value == _OWN
        name = Path(str(self._file.value)).name if is_own else self._choice.current_choice
        return [f"Table {name}"]

    def reset(self) -> None:
        """Go back to the table that suits the layer."""
        self._choice.value = _AUTOMATIC
        self._file.line_edit.value = ""

    @property
    def parameters(self) -> dict[str, str]:
        """The table's name or path, unless it is to suit the layer."""
        if self._choice.value == _AUTOMATIC:
            return {}
        is_own = self._choice.value == _OWN
        return {"table": str(self._file.value if is_own else self._choice.value)}
