"""What both docks do: choose layers, follow the viewer, remember settings, and clean up."""

import contextlib
import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import Container, Widget
from napari.layers import Layer, Shapes
from napari.settings import get_settings
from napari.viewer import Viewer
from qtpy.QtCore import QTimer

from .._model import temporary
from .._model.layers import is_source
from .._model.pixels import Pixels
from .._model.publishing import saving
from .._model.view import View
from .forms.controls import Group, Scroller, SteadyBox, align_labels, note, set_note
from .job_bar import JobBar
from .window import WindowWatcher
from .worker import Worker

_FORMAT = 1

NO_LAYER = "Open an image, or try File > Open Sample > Contour Stencils."
_SELECTED = "selected"
# After these events, a picture of the layer would be out of place or out of date.
_REPLACED = {"data", "scale", "translate", "rotate", "shear", "affine", "units"}
_EDITED = {"set_data", "paint"}
_RESTYLED = {
    *("colormap", "contrast_limits", "gamma", "interpolation2d", "blending", "opacity"),
    *("contour", "selected_label", "show_selected_label", "axis_labels", "projection_mode"),
}


class Memory:
    """Store and restore a dock's settings. A value that no longer suits its control is skipped."""

    def __init__(self, name: str, controls: Mapping[str, Any]) -> None:
        own = get_settings().config_path
        self._path = Path(own).with_name(f"contour-stencils-{name}.json") if own else None
        self._controls = controls
        self._defaults = self._values()
        stored: dict[str, Any] = {}
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            found = json.loads(self._path.read_bytes()) if self._path else {}
            stored = dict(found["settings"]) if found["format"] == _FORMAT else {}
        for key, control in controls.items():
            with contextlib.suppress(KeyError, ValueError, TypeError, OverflowError):
                setattr(control, _attribute(control), stored[key])
        self._saved = self._values()

    def _values(self) -> dict[str, Any]:
        return {key: getattr(each, _attribute(each)) for key, each in self._controls.items()}

    def reset(self, keep: Collection[str]) -> None:
        """Give the controls the values that they were made with, but for those named in `keep`."""
        for key, control in self._controls.items():
            if key not in keep:
                setattr(control, _attribute(control), self._defaults[key])

    def save(self) -> None:
        """Write the settings, if they have changed."""
        if self._path and (values := self._values()) != self._saved:
            self._saved = values
            with contextlib.suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_text(json.dumps({"format": _FORMAT, "settings": values}, indent=1))


def _attribute(control: Any) -> str:
    return "setting" if hasattr(type(control), "setting") else "value"


class Dock(Container[Widget]):
    """A dock with a live picture of the chosen layers.

    Events only ask for a refresh, which comes once for a whole burst of them, and after napari
    has finished changing its layer list.
    """

    _title: str  # the name under which the dock's settings are remembered
    _takes_several = False

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(labels=False)
        # napari's proxy wraps each layer afresh, and layers are told apart by identity here.
        self._viewer = viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._known: dict[Layer, Pixels] = {}
        self._selection: list[Layer] = []
        saving.guard(viewer.layers)
        self._edits = 0  # Counts changes to the values of the chosen layers.
        self._asked: Any = None  # the request behind the latest live picture
        self._live = Worker(self.native, self._show_waiting)
        self._status = note("status")
        self._jobs = JobBar(self._ask_refresh)
        self._layer = SteadyBox(name="layer", label="Layer", choices=self._choices)
        self._layer.native.setSizeAdjustPolicy(
            self._layer.native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self._form = Group(self._layer)
        self._forms = [self._form]
        self._is_connected = False
        self._timer = QTimer(self.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._refresh_all)
        self._layer.changed.connect(self._on_replaced)

        camera, dims = viewer.scene.camera.events, viewer.dims.events
        moves = [camera.center, camera.zoom, viewer.canvas.events.size, dims.axis_labels]
        slices = [dims.point, dims.order, dims.ndisplay, dims.margin_left, dims.margin_right]
        self._watcher = WindowWatcher(
            self.native, self._connect, self._on_closed, self._stop, self._ask_refresh
        )
        self._links = [
            (viewer.layers.events.removing, self._watcher.select_canvas),
            (viewer.layers.events, self._on_layer_event),
            (viewer.layers.selection.events.changed, self._ask_refresh),
            *((emitter, self._ask_refresh) for emitter in moves),
            *((emitter, self._on_slice) for emitter in slices),
        ]
        self._slice = self._slice_state()

    def _lay_out(
        self, *widgets: Widget, foot: Sequence[Widget] = (), remembered: Mapping[str, Any]
    ) -> None:
        """Put the form and then `widgets` in the dock, above a `foot` that never scrolls away."""
        self._memory = Memory(self._title, remembered)
        body = Container[Widget](widgets=[self._form, *widgets], labels=False)
        body.native.layout().addStretch()
        self.append(body)
        self.margins = (0, 0, 0, 0)
        self.native.layout().addWidget(Scroller(body.native), 1)
        if foot:
            self.append(last := Container[Widget](widgets=foot, labels=False))
            self.native.layout().addWidget(last.native)  # magicgui does not count the scroller.
        self._connect()
        self._refresh_all()

    # For each dock to fill in.

    def _accepts(self, layer: Layer) -> bool:
        return is_source(layer)

    def _refresh(self) -> None:
        """Bring the controls and the live picture up to date."""
        raise NotImplementedError

    def _blank(self) -> None:
        """Hide the live picture and drop its work, at once."""
        self._live.cancel()
        self._asked = None
        self._hide()

    def _hide(self) -> None:
        """Hide the live picture."""
        raise NotImplementedError

    def _switch_off(self) -> None:
        """Take the live picture out of the viewer."""
        raise NotImplementedError

    def _restyle(self) -> None:
        """Follow a change in how a chosen layer looks."""

    def _follow_slice(self) -> None:
        """Answer at once when another plane is shown."""
        self._blank()

    # The chosen layers.

    def _choices(self, widget: Widget | None = None) -> list[tuple[str, Any]]:
        layers = [layer for layer in reversed(self._viewer.layers) if self._accepts(layer)]
        choices: list[tuple[str, Any]] = [(layer.name, layer) for layer in layers]
        if self._takes_several and (count := len(self._list_selected())) > 1:
            choices.append((f"The {count} selected layers", _SELECTED))
        return choices

    def _list_selected(self) -> list[Layer]:
        layers = self._viewer.layers
        # To draw a region, the user must select a shapes layer, but still means the earlier layers.
        is_drawing = {type(each) for each in layers.selection} == {Shapes}
        selected = self._selection if is_drawing else layers.selection
        return [layer for layer in layers if layer in selected and self._accepts(layer)]

    def _list_chosen(self) -> list[Layer]:
        value = self._layer.value
        if isinstance(value, str):
            return self._list_selected()
        return [value] if value is not None and value in self._viewer.layers else []

    def _pixels(self, layer: Layer) -> Pixels:
        if layer not in self._known:
            self._known[layer] = Pixels(layer)
        return self._known[layer]

    def _view(self, layer: Layer) -> View:
        return View.of(self._viewer, layer, self._pixels(layer).shape)

    # Events.

    def _connect(self) -> None:
        self._is_connected = True
        for emitter, callback in self._links:
            emitter.connect(callback)
        self._ask_refresh()

    def _stop(self) -> None:
        """End all work and stop listening. The widgets may be gone already."""
        self._is_connected = False
        self._live.cancel()
        self._jobs.stop()
        for emitter, callback in self._links:
            emitter.disconnect(callback)
        for layer in self._viewer.layers:
            layer.events.disconnect(self._on_layer_event)

    def _on_closed(self) -> None:
        self._jobs.cancel()
        self._switch_off()
        self._stop()
        self._known, self._selection = {}, []
        self._timer.stop()

    def _ask_refresh(self) -> None:
        if self._is_connected:
            self._timer.start(0)

    def _refresh_all(self) -> None:
        if self._watcher.is_hidden:
            self._switch_off()
            return
        # A layer list passes its layers' events on, but napari 0.9 can fail to connect the first.
        for layer in self._viewer.layers:
            if is_source(layer) or isinstance(layer, Shapes):
                layer.events.connect(self._on_layer_event)
        self._layer.reset_choices()
        selected = self._list_selected()
        if selected != self._selection:
            self._selection = selected
            if selected:
                is_several = self._takes_several and len(selected) > 1
                self._layer.value = _SELECTED if is_several else selected[-1]
        self._layer.enabled = bool(self._layer.choices)
        self._refresh()
        align_labels(*self._forms)
        self._memory.save()

    def _show_waiting(self) -> None:
        if self._live.is_slow:
            set_note(self._status, "Working… The very first run compiles for some seconds.")

    def _on_replaced(self) -> None:
        self._blank()
        self._ask_refresh()

    def _slice_state(self) -> tuple[Any, ...]:
        dims = self._viewer.dims
        slices = [
            (dims.point[at], dims.margin_left[at], dims.margin_right[at])
            for at in dims.not_displayed
        ]
        return dims.displayed, slices

    def _on_slice(self) -> None:
        # A temporary layer can move the point along a displayed axis, which changes no picture.
        if (state := self._slice_state()) != self._slice:
            is_same_way, self._slice = state[0] == self._slice[0], state
            self._follow_slice() if is_same_way else self._blank()
            self._ask_refresh()

    def _on_layer_event(self, event: Any) -> None:
        layer = event.sources[0]
        if event.type == "removed":
            event.value.events.disconnect(self._on_layer_event)
            self._known.pop(event.value, None)
            self._jobs.drop(event.value)
            self._live.cancel()
            self._edits += 1
        elif event.type == "data":
            self._known.pop(layer, None)
        if event.type in ("inserted", "removed", "moved", "name") or (
            isinstance(layer, Shapes) and event.type in (*_REPLACED, "highlight")
        ):
            self._ask_refresh()
        elif event.type in _REPLACED | _EDITED | _RESTYLED and layer in self._list_chosen():
            if event.type in _REPLACED:
                self._blank()
            elif event.type in _RESTYLED:
                self._restyle()
            # A multiscale layer is sliced again at every move of the camera.
            elif event.type == "paint" or not (layer.multiscale or temporary.own_change.depth):
                self._edits += 1
            self._ask_refresh()
