"""Keep the preview's layers in the viewer."""

from napari.components import ViewerModel
from napari.layers import Layer

from . import temporary
from .layers import copy_look, is_see_through, layer_like
from .preview import Preview
from .view import NotShown, View


class PreviewLayers:
    """One temporary layer just above each source."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._slots: dict[Layer, temporary.Slot] = {}
        # Sources that would show through their previews, and are hidden until those go.
        self._covered: set[Layer] = set()

    @property
    def was_deleted(self) -> bool:
        """Whether the user has removed a preview and kept its source."""
        layers = self._viewer.layers
        return any(slot.was_deleted and source in layers for source, slot in self._slots.items())

    def show(self, source: Layer, preview: Preview) -> None:
        """Show a new picture over its source."""
        slot = self._slots.setdefault(source, temporary.Slot(self._viewer))
        if not slot.fits(source):
            arguments = temporary.arguments(source, f"{source.name} (preview)", preview.affine)
            slot.fill(layer_like(source, preview.data, **arguments), above=source)
        else:
            slot.update(data=preview.data, affine=preview.affine)
        if not is_see_through(source):
            self._uncover(source)
        elif source.visible:
            self._covered.add(source)
            source.visible = False

    def keep_above_sources(self) -> None:
        """Put each preview back on its source, if the layers have been moved."""
        for source, slot in self._slots.items():
            if slot.layer is not None:
                temporary.move(self._viewer, slot.layer, above=source)

    def follow_slice(self) -> None:
        """Move the pictures to the plane that is now shown, where they stay until the next come."""
        for source, slot in self._slots.items():
            if slot.layer is not None and slot.layer.visible:
                try:
                    view = View.of(self._viewer, source, source.level_shapes[0])
                except NotShown:
                    self.hide()
                    return
                affine = slot.layer.affine.affine_matrix.copy()
                hidden = [axis for axis in range(source.ndim) if axis not in view.axes]
                affine[hidden, -1] = view.matrix[hidden, -1]
                slot.update(affine)

    def restyle(self) -> None:
        """Make each preview look like its source."""
        for source, slot in self._slots.items():
            if slot.layer is not None:
                copy_look(source, slot.layer)

    def hide(self, keep: tuple[Layer, ...] = ()) -> None:
        """Show the sources themselves, but for those in `keep`."""
        for source, slot in self._slots.items():
            if source not in keep:
                slot.hide()
                self._uncover(source)

    def clear(self, keep: tuple[Layer, ...] = ()) -> None:
        """Remove the previews, but for those of the sources in `keep`."""
        for source in [source for source in self._slots if source not in keep]:
            self._slots.pop(source).clear()
            self._uncover(source)

    def _uncover(self, source: Layer) -> None:
        if source in self._covered:
            self._covered.remove(source)
            temporary.set_visible(source, True)
