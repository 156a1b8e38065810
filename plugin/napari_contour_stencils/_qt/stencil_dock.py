"""The dock that shows contour stencils."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, FloatSlider, PushButton
from napari.layers import Image, Layer, Vectors
from napari.settings import get_settings
from napari.utils.notifications import show_error
from napari.viewer import Viewer

import contour_stencils as cs
from contour_stencils.internal import Array, Progress

from .._model import temporary
from .._model.stencils import angles, overlay
from .._model.stencils.maps import (
    check_drawable,
    draw,
    make_angle_layers,
    make_shader,
    make_stencil_layers,
    measure_angles,
    measure_stencils,
)
from .._model.view import NotShown, View, displayed_axes, pixel_spacing
from .dock import NO_LAYER, Dock
from .forms.angles import AnglesForm
from .forms.controls import Group, announce, ask_for_path, compact, note, set_note, set_shown
from .forms.parameters import ParameterControl
from .job_bar import DockTask
from .legend import angle_key, kind_switch

_STROKE = 0.11  # In the layer's pixels.
_THINNEST, _THICKEST = 1.3, 3  # In screen pixels.
_COMFORTABLE_ZOOM = 18
_MEASURED = "measured"
_DRAWINGS = {"SVG": [".svg"], "PNG": [".png"]}
_NO_HOVER = "Point at a pixel\nto name its stencil."


class StencilWidget(Dock):
    """The dock that draws each pixel's stencil over an image layer, or measures its angles.

    Parameters
    ----------
    napari_viewer : napari.Viewer
        The viewer whose layers it works on.
    """

    _title = "stencils"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._slots = [temporary.Slot(self._viewer) for _ in range(3)]
        self._glyphs, self._shade, self._map = self._slots
        self._source: Layer | None = None
        self._field: overlay.Field | None = None
        self._is_on = CheckBox(name="overlay", text="Show the overlay", value=True)
        self._is_dimmed = CheckBox(
            name="dim", text="Dim the image", tooltip="Darken what lies under the glyphs."
        )
        self._threshold = FloatSlider(
            name="threshold",
            label="Hide below, %",
            value=8,
            max=50,
            step=0.1,
            tooltip="Hide flat regions: pixels whose 3 × 3 neighbourhood spans\n"
            "less than this share of the layer's contrast limits.",
        )
        self._method = ComboBox(
            name="method",
            label="Show",
            choices=[
                ("57 geometric stencils", "geometric"),
                ("12 line stencils", "lines"),
                ("Measured angles", _MEASURED),
            ],
            tooltip="Line stencils lie between the pixels.\nMeasured angles favour no direction.",
        )
        self._settings = {
            method: ParameterControl(name, cs.METHODS[method].parameters[name], self._ask_refresh)
            for method, name in (("geometric", "psf_sigma"), ("lines", "rho"))
        }
        self._kinds = {kind: kind_switch(kind, self._ask_refresh) for kind in cs.Kind}
        self._angle_key, self._angles = angle_key(), AnglesForm(self._ask_refresh, self._add_angles)
        caution = note("caution")
        caution.value = "Stencils favour multiples of 45°. To count angles, show Measured angles."
        self._hover = note("hover")
        self._zoom = PushButton(name="zoom", text="Zoom in to the glyphs")
        self._add = PushButton(
            name="add_maps",
            text="Add maps",
            tooltip="Add the stencil index and the angle of every pixel as layers.",
        )
        self._export = PushButton(
            name="export", text="Export view…", tooltip="Save the glyphs in view as SVG or PNG."
        )
        self._buttons = Group(self._add, self._export, layout="horizontal", labels=False)
        self._form.extend([self._method, compact(self._threshold), *self._settings.values()])
        self._form.extend(self._angles.rows)

        for widget in (self._is_on, self._method, self._is_dimmed, self._threshold):
            widget.changed.connect(self._ask_refresh)
        self._zoom.changed.connect(self._zoom_in)
        self._add.changed.connect(self._add_maps)
        self._export.changed.connect(self._export_view)
        self._links.append((self._viewer.cursor.events.position, self._name_stencil))
        self._name_stencil()
        legend = Group(*self._kinds.values(), labels=False)
        legend.native.layout().setSpacing(2)
        key = (self._status, self._angle_key, self._zoom)
        switches = Group(self._is_on, self._is_dimmed, layout="horizontal", labels=False)
        own: list[Any] = [self._method, self._threshold, self._is_dimmed]
        own += [*self._settings.values(), *self._kinds.values(), self._angles.window]
        for_stencils = [legend, self._hover, self._buttons, caution]
        self._for_stencils = [*for_stencils, self._threshold]
        body = [switches, *for_stencils, self._angles, self._jobs, *key]
        self._lay_out(*body, remembered={each.name: each for each in own})

    def _accepts(self, layer: Layer) -> bool:
        return isinstance(layer, Image) and super()._accepts(layer)

    def _filter(self, layer: Layer) -> overlay.StencilFilter:
        kinds = frozenset(kind for kind, switch in self._kinds.items() if switch.value)
        control = self._settings[self._method.value]
        stencils = overlay.StencilChoice(self._method.value, control.name, control.setting or 0.0)
        threshold = round(self._threshold.value, 1) / 100
        low, high = layer.contrast_limits
        return overlay.StencilFilter(stencils, kinds, threshold, float(high - low))

    # The overlay.

    def _refresh(self) -> None:
        layers = self._list_chosen()
        for method, control in self._settings.items():
            set_shown(control, method == self._method.value)
        is_measured = self._method.value == _MEASURED
        for widget in self._for_stencils:
            set_shown(widget, not is_measured)
        for widget in (self._angles, *self._angles.rows):
            set_shown(widget, is_measured)
        for kind, switch in self._kinds.items():
            switch.enabled = is_measured or kind in cs.Contours.every(self._method.value).kind
        self._buttons.enabled = self._angles.add.enabled = (
            bool(layers) and not self._jobs.is_running
        )
        if not layers or not self._is_on.value:
            self._switch_off()
            self._say("" if layers else NO_LAYER)
            return
        if any(slot.was_deleted for slot in self._slots):
            is_source_kept = self._source in self._viewer.layers
            self._switch_off()
            if is_source_kept:
                self._is_on.value = False
                return
        layer = self._source = layers[0]
        try:
            if is_measured:
                self._refresh_angles(layer)
            else:
                self._refresh_stencils(layer)
        except NotShown as why:
            self._blank()
            self._say(str(why))

    def _refresh_angles(self, layer: Layer) -> None:
        view = self._view(layer)
        try:
            view = angles.within(view, self._angles.region.box_for(self._viewer, layer))
        except ValueError as why:
            raise NotShown(f"Nothing is measured yet: {why}.") from None
        down, across = pixel_spacing(layer)[list(view.axes)].tolist()
        sigma = self._angles.window.value
        request = angles.AngleRequest(self._pixels(layer), view, sigma, (down, across), layer.name)
        if (asked := (request, self._is_dimmed.value, self._edits)) == self._asked:
            return
        self._asked = asked

        def deliver(found: angles.Angles) -> None:
            self._field = None
            self._say("")
            self._angles.fill(found)
            self._glyphs.hide()
            self._place_map(layer, found.picture, found.affine)
            self._dim(layer, view, under=self._map)

        self._live.submit(functools.partial(angles.measure, request), deliver, self._show_failure)

    def _refresh_stencils(self, layer: Layer) -> None:
        view = self._view(layer)
        pixels, choice = self._pixels(layer), self._filter(layer)
        side, has_glyphs = overlay.block_side(view), overlay.shows_glyphs(view)
        # Strokes are in pixels of the layer, so they are drawn again as the zoom changes.
        stroke = (
            min(max(_STROKE, _THINNEST / view.zoom), _THICKEST / view.zoom) if has_glyphs else 0
        )
        asked = (pixels, view, side, stroke, choice, self._is_dimmed.value, self._edits)
        if asked == self._asked:
            return
        self._asked = asked

        def work(progress: Progress) -> tuple[overlay.Field, Any]:
            field = overlay.find(pixels, view, side, choice, progress)
            return field, (overlay.glyph_vectors if has_glyphs else overlay.orientation_map)(field)

        def deliver(result: tuple[overlay.Field, Any]) -> None:
            self._field, picture = result
            if has_glyphs:
                self._show_glyphs(layer, self._field, picture[0], picture[1], stroke)
            else:
                self._show_map(layer, self._field, picture)
            self._name_stencil()

        self._live.submit(work, deliver, self._show_failure)

    def _show_glyphs(
        self, source: Layer, field: overlay.Field, vectors: Array, colours: Array, stroke: float
    ) -> None:
        self._say("")
        self._map.hide()
        if not len(vectors):  # napari cannot draw an empty 2D Vectors layer in 3D.
            self._glyphs.hide()
        elif self._glyphs.layer is not None and self._glyphs.fits(source):
            if get_settings().experimental.async_:
                # A slice of the old, longer list may still be on its way, so repeat the last.
                count = max(len(vectors), len(self._glyphs.layer.data))
                places = np.arange(count).clip(max=len(vectors) - 1)
                vectors, colours = vectors[places], colours[places]
            self._glyphs.update(field.affine, data=vectors, edge_width=stroke, edge_color=colours)
        else:
            arguments = temporary.arguments(source, "Stencil glyphs", field.affine)
            look = {"edge_width": stroke, "edge_color": colours, "vector_style": "line"}
            self._glyphs.fill(Vectors(vectors, opacity=1, **look, **arguments))
        self._dim(source, field.view, under=self._glyphs)

    def _dim(self, source: Layer, view: View, under: temporary.Slot) -> None:
        """If the user asks for it, cover the whole layer with one dark pixel."""
        if not self._is_dimmed.value:
            self._shade.clear()
            return
        size = np.array(self._pixels(source).shape)[list(view.axes)]
        affine, layers = view.place_grid(list((size - 1) / 2), list(size)), self._viewer.layers
        top = len(layers) if under.layer is None else layers.index(under.layer)
        if self._shade.fits(source) and layers.index(self._shade.layer) < top:
            self._shade.update(affine)
            return
        self._shade.clear()
        arguments = temporary.arguments(source, "Stencil shade", affine)
        shade = Image(
            np.zeros((1,) * source.ndim), contrast_limits=(0, 1), opacity=0.55, **arguments
        )
        top = len(layers) if under.layer is None else layers.index(under.layer)
        self._shade.fill(shade, above=layers[max(top - 1, 0)])

    def _show_map(self, source: Layer, field: overlay.Field, picture: Array) -> None:
        rows, columns = field.cell
        blocks = f" in blocks of {rows:.3g} × {columns:.3g} pixels" if max(field.cell) > 1 else ""
        self._say(f"The direction of contours{blocks}:", has_map=True)
        self._glyphs.hide()
        self._shade.hide()
        self._place_map(source, picture, field.affine)

    def _place_map(self, source: Layer, picture: Array, affine: Array) -> None:
        if self._map.fits(source):
            self._map.update(data=picture, affine=affine)
        else:
            arguments = temporary.arguments(source, "Stencil orientation", affine)
            self._map.fill(Image(picture, rgb=True, opacity=0.8, **arguments))

    def _show_failure(self, message: str) -> None:
        self._hide()
        self._say(f"No overlay: {message}.")

    def _say(self, text: str, has_map: bool = False) -> None:
        set_note(self._status, text)
        set_shown(self._angle_key, has_map)
        set_shown(self._zoom, has_map)

    def _name_stencil(self) -> None:
        position, field = self._viewer.cursor.position, self._field
        text = field.describe(position) if field and len(position) >= len(field.view.box) else ""
        self._hover.value = text or _NO_HOVER

    def _zoom_in(self) -> None:
        if self._field:
            view = self._field.view
            crowding = np.sqrt(2 * np.prod(self._viewer.canvas.size) / overlay.MOST_GLYPHS)
            self._viewer.scene.camera.zoom *= max(_COMFORTABLE_ZOOM, crowding) / view.zoom

    def _hide(self) -> None:
        self._field = None
        self._angles.fill(None)
        for slot in self._slots:
            slot.hide()
        self._name_stencil()

    def _switch_off(self) -> None:
        self._source = None
        self._blank()
        for slot in self._slots:
            slot.clear()

    # Maps and drawings.

    def _add_maps(self) -> None:
        for layer in self._list_chosen():
            first, second = sorted(displayed_axes(self._viewer, layer.ndim))
            settings = ((first, second), self._filter(layer).stencils)
            work = functools.partial(measure_stencils, self._pixels(layer), *settings)
            wrap = functools.partial(make_stencil_layers, layer, *settings)
            deliver = functools.partial(self._insert_maps, layer, wrap)
            self._jobs.start([DockTask(layer, "map the stencils of", work, deliver)])

    def _add_angles(self) -> None:
        for layer in self._list_chosen():
            first, second = sorted(displayed_axes(self._viewer, layer.ndim))
            settings = ((first, second), self._angles.window.value)
            down, across = pixel_spacing(layer)[[first, second]].tolist()
            work = functools.partial(measure_angles, self._pixels(layer), *settings, (down, across))
            wrap = functools.partial(make_angle_layers, layer, *settings)
            deliver = functools.partial(self._insert_maps, layer, wrap)
            self._jobs.start([DockTask(layer, "map the angles of", work, deliver)])

    def _insert_maps(self, source: Layer, wrap: Callable[[Any], list[Layer]], maps: Any) -> None:
        for layer in reversed(wrap(maps)):
            temporary.insert(self._viewer, layer, above=source)

    def _export_view(self) -> None:
        for layer in self._list_chosen():
            try:
                view = self._view(layer)
                check_drawable(view)
            except (NotShown, ValueError) as why:
                show_error(f"Cannot draw the stencils of {layer.name!r}: {why}")
                return
            state = (self._pixels(layer), view, self._filter(layer), make_shader(layer))
            if path := ask_for_path(self.native, "Export the view", "stencils.svg", _DRAWINGS):
                work = functools.partial(draw, *state, path)
                self._jobs.start([DockTask(layer, "draw the stencils of", work, announce)])
