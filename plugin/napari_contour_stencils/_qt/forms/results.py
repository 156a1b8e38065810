"""Controls that save the chosen layers, and tell how one was made."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from magicgui.widgets import PushButton
from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QDialog, QGridLayout, QLabel, QPlainTextEdit, QPushButton

from ..._model.pixels import Pixels
from ..._model.publishing import repeating, saving
from ..._model.recording import steps_in
from ..job_bar import DockTask
from .controls import Group, announce, ask_for_path

_KINDS = {
    "OME-TIFF": (".ome.tif", ".ome.tiff"),
    "OME-Zarr": (".ome.zarr", ".zarr"),
    "ImageJ TIFF": (".tif", ".tiff"),
}
_DIALOG_SIZE = (760, 540)


class ResultsForm(Group):
    """Two buttons in a row."""

    def __init__(self, start: Callable[[list[DockTask]], None]) -> None:
        self._save = PushButton(
            name="save",
            text="Save…",
            tooltip="Save the chosen layers with their pixel size and their record.",
        )
        self._record = PushButton(
            name="record",
            text="How it was made…",
            tooltip="A sentence for a methods section, and how to repeat the work on a folder.",
        )
        super().__init__(self._save, self._record, layout="horizontal", labels=False)
        self._start = start
        self._layers: list[Layer] = []
        self._folder = Path()
        self._save.changed.connect(self._ask_and_save)
        self._record.changed.connect(self._show_record)

    def show_for(self, layers: list[Layer], is_busy: bool) -> None:
        """Follow the chosen layers."""
        self._layers = layers
        self._save.enabled = bool(layers) and not is_busy
        self._record.enabled = any(steps_in(layer.metadata) for layer in layers)

    def _ask_and_save(self) -> None:
        layers = self._layers
        name = re.sub(r"[^\w .×()-]", "_", layers[0].name) + _KINDS["OME-TIFF"][0]
        if path := ask_for_path(self.native, "Save the layers", str(self._folder / name), _KINDS):
            self._folder = path.parent
            data = [layer.as_layer_data_tuple() for layer in layers]
            work = functools.partial(saving.save_as, path, data)
            self._start([DockTask(layers[0], "save", work, functools.partial(announce, path))])

    def _show_record(self) -> None:
        layer = next(layer for layer in self._layers if steps_in(layer.metadata))
        dialog = QDialog(self.native)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(f"How {layer.name} was made")
        grid = QGridLayout(dialog)
        texts = repeating.account(steps_in(layer.metadata), Pixels(layer).has_alpha)
        for row, (heading, text) in enumerate(texts.items()):
            box, copy = QPlainTextEdit(), QPushButton("Copy")
            box.setPlainText(text)
            box.setReadOnly(True)
            copy.clicked.connect(functools.partial(_copy, text))
            grid.addWidget(QLabel(heading), 2 * row, 0)
            grid.addWidget(copy, 2 * row, 1)
            grid.addWidget(box, 2 * row + 1, 0, 1, 2)
            grid.setRowStretch(2 * row + 1, 2 + text.count("\n"))
        grid.setColumnStretch(0, 1)
        dialog.resize(*_DIALOG_SIZE)
        dialog.show()


def _copy(text: str, *_: Any) -> None:
    if clipboard := QApplication.clipboard():
        clipboard.setText(text)
