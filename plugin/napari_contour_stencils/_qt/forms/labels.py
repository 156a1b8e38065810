"""The notice that an image layer seems to hold labels."""

import functools
import weakref
from collections.abc import Callable, Mapping

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_error

from ..._model import temporary
from ..._model.label_guess import convert_to_labels, holds_labels
from ..._model.pixels import Pixels
from ..worker import Worker
from .controls import Group, note, set_note, set_shown


class LabelsForm(Group):
    """A line and a button. Each layer is looked at once, off the GUI thread."""

    def __init__(self, viewer: ViewerModel, on_change: Callable[[], None]) -> None:
        self._text = note("labels_notice")
        button = PushButton(
            name="as_labels",
            text="Treat as labels",
            tooltip="Put a labels layer with the same values in its place.",
        )
        super().__init__(self._text, button, labels=False)
        self.worker = Worker(self.native, lambda: None)
        self._viewer, self._on_change = viewer, on_change
        self._known = weakref.WeakKeyDictionary[Pixels, bool]()
        self._suspects: list[Layer] = []
        button.changed.connect(self._convert)

    def show_for(self, layers: Mapping[Layer, Pixels]) -> None:
        """Show the notice if any of some layers seems to hold labels."""
        for pixels in layers.values():
            if pixels not in self._known and not self.worker.is_busy:
                self._examine(pixels)
        self._suspects = [layer for layer, pixels in layers.items() if self._known.get(pixels)]
        names = " and ".join(repr(layer.name) for layer in self._suspects)
        subject = names if len(layers) > 1 else "this layer"
        set_note(self._text, f"The values of {subject} look like labels, whose IDs would blend.")
        set_shown(self, bool(self._suspects))

    def _examine(self, pixels: Pixels) -> None:
        def learn(is_labels: bool) -> None:
            self._known[pixels] = is_labels
            self._on_change()

        # If the layer cannot be read, the preview or the run will say why.
        self.worker.submit(functools.partial(holds_labels, pixels), learn, lambda _: learn(False))

    def _convert(self) -> None:
        layers = self._viewer.layers
        selected = set(layers.selection)
        for source in self._suspects:
            try:
                labels = convert_to_labels(source)
            except ValueError as why:
                show_error(f"Cannot treat {source.name!r} as labels: {why}")
                continue
            temporary.insert(self._viewer, labels, above=source)
            layers.remove(source)
            # While both layers were in the viewer, napari added a number to the new one's name.
            labels.name = source.name
            selected = (selected if source in selected else set()) | {labels}
        layers.selection.clear()
        layers.selection.update([each for each in layers if each in selected])
