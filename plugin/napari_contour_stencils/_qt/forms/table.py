"""Controls for the table of the method "trained"."""

from collections.abc import Callable

from magicgui.widgets import ComboBox, FileEdit, Widget
from napari.layers import Layer

from ..._model.video_export import source_of
from .controls import set_shown

_AUTOMATIC, _OWN = "automatic", "own"


class TableForm:
    """One of the shipped tables, or a file."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._choice = ComboBox(
            name="table",
            label="Table",
            choices=[
                ("To suit the layer", _AUTOMATIC),
                ("Clean images", "clean"),
                ("Compressed video", "compressed"),
                ("My own", _OWN),
            ],
            tooltip="What the filters were fitted to. Make your own with train-upscaler.",
        )
        self._file = FileEdit(name="table_file", label="File", filter="*.npz")
        self.rows: list[Widget] = [self._choice, self._file]
        self._choice.changed.connect(on_change)
        self._file.changed.connect(on_change)

    def show(self, is_shown: bool) -> None:
        """Show the rows that apply, or none."""
        set_shown(self._choice, is_shown)
        set_shown(self._file, is_shown and self._choice.value == _OWN)

    def value_for(self, layers: list[Layer]) -> str:
        """Return the table's name or path."""
        if self._choice.value == _AUTOMATIC:
            videos = [layer for layer in layers if source_of(layer)]
            return str(videos[0].data.table) if videos else "clean"
        return str(self._file.value if self._choice.value == _OWN else self._choice.value)
