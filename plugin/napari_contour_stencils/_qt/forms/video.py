"""Controls that export a video layer's file with the dock's settings."""

import functools
from collections.abc import Callable
from typing import Any

from magicgui.widgets import PushButton, TextEdit
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from ..._model.layers import source_video
from ..._model.publishing import video_export
from ..._model.settings import LayerSettings
from ..job_bar import DockTask
from .controls import Group, announce


class VideoForm(Group):
    """A button, and the command that would do the same."""

    def __init__(self, start: Callable[[list[DockTask]], None]) -> None:
        self._button = PushButton(
            name="export_video",
            text="Export video…",
            tooltip="Upscale the whole file with these settings, sound and all.",
        )
        self._command = TextEdit(name="command", tooltip="The same, to copy into a terminal.")
        super().__init__(self._button, self._command, labels=False, name="video")
        self._command.read_only = True
        self._command.native.setFixedHeight(5 * self.native.fontMetrics().height())
        self._start = start
        self._offer: tuple[Layer, str, dict[str, Any]] | None = None
        self._destinations: dict[str, str] = {}
        self._button.changed.connect(self._export)

    def show_for(self, layers: list[Layer], settings: LayerSettings | None, is_busy: bool) -> bool:
        """Follow the settings, and tell whether the one chosen layer is a video."""
        self._offer = None
        if len(layers) != 1 or not settings or not (source := source_video(layers[0])):
            return False
        try:
            options = video_export.options_for(settings)
        except ValueError as why:
            text = str(why)
        else:
            self._offer = layers[0], source, options
            text = video_export.command_for(source, self._destination(source), options)
        # Setting the same text again would clear what the user has selected in it.
        if text != self._command.value:
            self._command.value = text
        self._button.enabled = self._offer is not None and not is_busy
        return True

    def _destination(self, source: str) -> str:
        return self._destinations.get(source) or video_export.default_output(source)

    def _export(self) -> None:
        if self._offer is None:
            return
        layer, source, options = self._offer
        kinds = "Video (*.mp4 *.mkv *.mov *.webm)"
        path, _ = QFileDialog.getSaveFileName(
            self.native, "Export the video", self._destination(source), kinds
        )
        if path:
            self._destinations[source] = path
            work = functools.partial(video_export.export, source, path, options)
            self._start([DockTask(layer, "export", work, functools.partial(announce, path))])
