"""The choice of a part of the layers."""

from collections.abc import Callable

from magicgui.widgets import ComboBox
from napari.components import ViewerModel
from napari.layers import Layer

from ..._model import regions

WHOLE, VIEW, RECTANGLE = "whole", "view", "rectangle"
_TITLES = {WHOLE: "The whole layer", VIEW: "The view", RECTANGLE: "The selected rectangle"}


class RegionBox(ComboBox):
    """It is never remembered, so that no run takes only a part by surprise."""

    def __init__(self, choices: tuple[str, ...], on_change: Callable[[], None]) -> None:
        super().__init__(
            name="region",
            label="Region",
            choices=[(_TITLES[each], each) for each in choices],
            tooltip="For a rectangle, add a shapes layer and draw one.",
        )
        self.changed.connect(on_change)

    def box_for(self, viewer: ViewerModel, layer: Layer) -> regions.Box:
        """Return a layer's part, or raise a ValueError that says why there is none."""
        if self.value == WHOLE:
            return ()
        find = regions.of_view if self.value == VIEW else regions.of_selected_rectangle
        return find(viewer, layer)
