"""Layers that a dock shows for a while, and the user's layers around them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Vectors

from contour_stencils.internal import Array

from .layers import KEY


class _Activity(contextlib.ContextDecorator):
    """Whether either dock is changing a layer of its own.

    That can make napari slice every layer again, which must not pass for new values: the docks
    would answer each other for ever.
    """

    depth = 0

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *error: object) -> None:
        self.depth -= 1


own_change = _Activity()


@own_change
def insert(viewer: ViewerModel, layer: Layer, above: Layer | None) -> None:
    """Add a layer just above another, or on top, and leave the selection as it is."""
    layers = viewer.layers
    with _selection_kept(viewer):
        layers.append(layer)  # Inserting in the middle makes napari's layer list print warnings.
        if above is not None:
            move(viewer, layer, above)


@own_change
def move(viewer: ViewerModel, layer: Layer, above: Layer) -> None:
    """Put a layer just above another, and leave the selection as it is."""
    layers = viewer.layers
    if layer in layers and above in layers and layers.index(layer) != layers.index(above) + 1:
        with _selection_kept(viewer):
            layers.move(layers.index(layer), layers.index(above) + 1)


@contextlib.contextmanager
def _selection_kept(viewer: ViewerModel) -> Iterator[None]:
    selection = viewer.layers.selection
    before = list(selection)
    yield
    kept = [layer for layer in before if layer in viewer.layers]
    if len(kept) == 1:
        selection.active = kept[0]
    elif set(selection) != set(kept):
        selection.clear()
        selection.update(kept)


@own_change
def set_visible(layer: Layer, is_visible: bool) -> None:
    """Show or hide a layer, which makes napari draw it again even if nothing changes."""
    if layer.visible != is_visible:
        layer.visible = is_visible


def arguments(source: Layer, name: str, affine: Array) -> dict[str, Any]:
    """Return what every temporary layer is made with."""
    return {
        "name": name,
        "affine": affine,
        "units": source.units,
        "axis_labels": source.axis_labels,
        "metadata": {KEY: "temporary"},
    }


class Slot:
    """A place for one temporary layer."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layer: Layer | None = None

    @property
    def was_deleted(self) -> bool:
        """Whether the user has removed the layer."""
        return self.layer is not None and self.layer not in self._viewer.layers

    def fits(self, source: Layer) -> bool:
        """Tell whether there is a layer, and it can be updated to lie on `source`."""
        layer = self.layer
        if layer is None:
            return False
        return bool(layer.units == source.units and layer.axis_labels == source.axis_labels)

    def fill(self, layer: Layer, above: Layer | None = None) -> None:
        """Put a new layer in the viewer."""
        self.clear()
        insert(self._viewer, layer, above)
        self.layer = layer

    @own_change
    def update(self, affine: Array, **properties: Any) -> None:
        """Move and change the layer, and show it."""
        if (layer := self.layer) is None:
            return
        # A hidden layer is not drawn again after each property. But hidden vectors keep the
        # numbers of those last shown, and fail on a shorter list.
        set_visible(layer, isinstance(layer, Vectors))
        if not np.array_equal(affine, layer.affine.affine_matrix):
            layer.affine = affine
        for name, value in properties.items():
            if np.ndim(value) or value != getattr(layer, name):
                setattr(layer, name, value)
        set_visible(layer, True)

    def hide(self) -> None:
        """Hide the layer, which is quicker to undo than `clear`."""
        if self.layer is not None:
            set_visible(self.layer, False)

    @own_change
    def clear(self) -> None:
        """Take the layer out of the viewer."""
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            with _selection_kept(self._viewer):
                self._viewer.layers.remove(layer)
