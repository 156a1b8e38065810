"""The Upscale dock."""

import functools
import weakref
from dataclasses import replace
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, PushButton, RadioButtons
from napari.layers import Layer
from napari.utils.notifications import show_error
from napari.viewer import Viewer
from qtpy.QtCore import QTimer

import contour_stencils as cs
from contour_stencils.internal import Progress
from contour_stencils_common.automatic import AUTO, DESCRIPTION

from .._model import lazy_levels, ranking, temporary
from .._model.layers import is_see_through, shown_range
from .._model.method_choice import chosen_for
from .._model.outlook import cannot_conserve, summary_of
from .._model.preview import Preview, Request, affordable, draw
from .._model.preview_layers import PreviewLayers
from .._model.settings import Settings
from .._model.upscaling import Run
from .._model.view import NotShown, View
from .dock import NO_LAYER, Dock
from .forms.controls import Fold, group, note, set_note, set_shown
from .forms.noise import NoiseForm
from .forms.parameters import ParameterForm
from .forms.ranking import RankingForm
from .forms.region import RECTANGLE, VIEW, WHOLE, RegionBox
from .forms.results import ResultsForm
from .forms.size import SizeForm
from .forms.table import TableForm
from .forms.video import VideoForm
from .job_bar import Job

_DTYPES = ("float32", "float64", "uint8", "uint16", "int16", "int32")
_ENHANCE = "enhance"
_UPSCALED, _BICUBIC, _ORIGINAL = "Upscaled", "Bicubic", "Original"
# While planes are browsed, the last preview stays for this long at most, so that none flickers.
_STALE_MILLISECONDS = 250


class UpscaleWidget(Dock):
    """The dock that upscales image and labels layers, with a live preview.

    Parameters
    ----------
    napari_viewer : napari.Viewer
        The viewer whose layers it works on.
    """

    _title, _takes_several = "upscale", True

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._previews = PreviewLayers(self._viewer)
        self._size = SizeForm(self._viewer, self._ask_refresh)
        self._region = RegionBox((WHOLE, VIEW, RECTANGLE), self._ask_refresh)
        self._noise = NoiseForm(self._ask_refresh, self._use_method)
        self._saving = ResultsForm(self._jobs.start)
        self._parameters = ParameterForm(cs.METHODS, self._ask_refresh)
        self._enhancement = ParameterForm({_ENHANCE: cs.ENHANCEMENT}, self._ask_refresh)
        self._enhance = CheckBox(
            name=_ENHANCE,
            text="Enhance first",
            tooltip="Sharpen edges and remove noise, and specks with it.\n"
            "At factor 1 nothing else is done.",
        )
        self._table = TableForm(self._ask_refresh)
        self._video = VideoForm(self._jobs.start)
        self._ranking = RankingForm(self._rank, self._adopt)
        self._advices = {name: entry.description for name, entry in cs.METHODS.items()}
        self._advices[AUTO] = DESCRIPTION
        self._method = ComboBox(
            name="method",
            label="Method",
            choices=list(self._advices),
            tooltip="\n".join(f"{name}: {advice}" for name, advice in self._advices.items()),
        )
        self._advice = note("advice")
        self._dtype = ComboBox(
            name="dtype",
            label="Result type",
            choices=[("As the source", ""), *((name, name) for name in _DTYPES)],
            tooltip="Values are rounded and clipped to it, never rescaled.\n"
            "A float keeps the undershoot that an unsigned type clips at zero.",
        )
        self._conserve = CheckBox(
            name="conserve",
            text="Conserve intensity",
            tooltip="The new pixels inside each old one average to it exactly,\n"
            "so mean intensities can be measured. It needs whole factors.",
        )
        defaults = PushButton(name="defaults", text="Defaults", tooltip="Reset the parameters.")
        self._pixel_art = CheckBox(
            name="pixel_art",
            text="Pixel art",
            tooltip="Follow the contours with crisp edges, in the layer's own colours only.",
        )
        self._is_previewing = CheckBox(
            name="preview", text="Live preview", tooltip="Upscale what is on screen as you go."
        )
        self._shown = RadioButtons(
            name="shown",
            choices=[_UPSCALED, _BICUBIC, _ORIGINAL],
            orientation="horizontal",
            tooltip="Click one, then flip with the arrow keys.",
        )
        self._shown.value = _UPSCALED
        self._summary = note("summary")
        self._run = PushButton(name="run", text="Upscale")
        self._for_images: list[Any] = [self._method, self._dtype, self._conserve]
        self._for_images += [self._enhance, self._ranking]
        self._form.extend([*self._size.rows, self._region, self._method])
        self._fold = Fold("more", "More settings", "Show or hide them.", self._ask_refresh)
        more = group(*self._table.rows, *self._parameters.rows)
        more.extend([self._enhance, *self._enhancement.rows, self._dtype, self._conserve, defaults])
        self._forms.append(more)
        self._more = group(more, self._ranking, labels=False)
        self._planned: dict[Layer, Settings] = {}
        self._results = weakref.WeakSet[Layer]()  # of the latest run
        self._staleness = QTimer(self.native)
        self._staleness.setSingleShot(True)
        self._staleness.timeout.connect(self._hide)

        for widget in (self._method, self._dtype, self._conserve, self._is_previewing, self._shown):
            widget.changed.connect(self._ask_refresh)
        self._enhance.changed.connect(self._ask_refresh)
        defaults.changed.connect(self._use_defaults)
        self._pixel_art.changed.connect(self._ask_refresh)
        self._run.changed.connect(self._start)
        preview = [self._is_previewing, self._shown, self._status]
        body: list[Any] = [self._advice, self._noise, self._pixel_art, *preview]
        body += [self._video, self._fold, self._more]
        own = [*self._size.remembered, self._method, self._enhance, self._dtype, self._conserve]
        remembered = {each.name: each for each in (*own, self._pixel_art, self._fold)}
        self._lay_out(
            *body,
            foot=[self._summary, self._run, self._saving, self._jobs],
            remembered=remembered | self._parameters.remembered | self._enhancement.remembered,
        )

    def _use_defaults(self) -> None:
        if self._method.value != AUTO:
            self._parameters.reset(self._method.value, {})
        self._enhancement.reset(_ENHANCE, {})

    def _use_method(self, method: str) -> None:
        self._method.value = method

    def _stop(self) -> None:
        self._noise.worker.cancel()
        super()._stop()

    def _settings(self, layer: Layer) -> Settings:
        region = self._region.box_for(self._viewer, layer)
        plain = Settings(**self._size.size_for(layer)._asdict(), region=region)
        if self._pixel_art.value:
            return replace(plain, pixel_art=True)
        method, dtype = self._method.value, self._dtype.value or None
        enhance = self._enhance.value and self._enhancement.values(_ENHANCE)
        conserve = self._conserve.value and not enhance
        parameters: dict[str, Any]
        if is_chosen := method == AUTO:
            method, parameters = chosen_for(layer, is_measuring=bool(conserve or dtype))
        else:
            parameters = dict(self._parameters.values(method))
            if "table" in cs.METHODS[method].keywords:
                parameters["table"] = self._table.value_for(self._chosen())
        return replace(
            plain,
            method=method,
            dtype=dtype,
            conserve=conserve,
            parameters=parameters,
            enhance=enhance,
            is_chosen=is_chosen,
        )

    def _refresh(self) -> None:
        layers = self._chosen()
        sources = [self._pixels(layer) for layer in layers]
        has_image = not sources or not all(pixels.is_labels for pixels in sources)
        set_shown(self._pixel_art, has_image)
        has_image = has_image and not self._pixel_art.value  # Which is when a method applies.
        self._size.show(layers)
        named = self._method.value if has_image and self._method.value != AUTO else None
        self._parameters.show(named)
        self._table.show(named)
        self._enhancement.show(_ENHANCE if has_image and self._enhance.value else None)
        self._conserve.enabled = not self._enhance.value  # It would undo the enhancement.
        self._ranking.show_for(self._ranked_layer(), self._jobs.is_running)
        set_note(self._advice, self._advices[self._method.value] if has_image else "")
        for widget in self._for_images:
            set_shown(widget, has_image)
        set_shown(self._more, self._fold.setting and has_image)
        set_shown(self._fold, has_image)
        try:
            settings = self._planned = {layer: self._settings(layer) for layer in layers}
            jobs = list(zip(sources, settings.values(), strict=True))
            summary = f"{summary_of(jobs)}\n{self._size.remark()}".strip() if jobs else NO_LAYER
        except ValueError as why:
            settings = self._planned = {}
            jobs, summary = [], f"This cannot be done yet: {why}."
        first, is_busy = next(iter(settings.values()), None), self._jobs.is_running
        set_shown(self._video, self._video.show_for(layers, first, is_busy))
        set_note(self._summary, summary)
        self._run.text = f"Upscale {len(layers)} layers" if len(layers) > 1 else "Upscale"
        is_possible = bool(jobs) and not any(cannot_conserve(*job) for job in jobs)
        self._run.enabled = is_possible and not is_busy
        self._noise.show_for(jobs)
        self._saving.show_for(layers, is_busy)
        if self._previews.was_deleted:
            self._switch_off()
        self._shown.enabled = self._is_previewing.value
        self._refresh_preview(settings if self._is_previewing.value else {})

    # The preview.

    def _refresh_preview(self, layers: dict[Layer, Settings]) -> None:
        self._previews.clear(keep=tuple(layers))
        self._previews.keep_above_sources()
        requests, reason = {}, ""
        for layer in layers if self._shown.value != _ORIGINAL else []:
            try:
                requests[layer] = self._request(layer, layers[layer])
            except NotShown as why:
                reason = str(why)
        self._previews.hide(keep=tuple(requests))
        asked = (requests, self._edits)
        if asked == self._asked and requests:
            return
        if not self._asked or requests.keys() != self._asked[0].keys():
            self._live.cancel()
        self._asked = asked
        for layer, request in requests.items():
            if (drawn := request.settings.factor_text) != layers[layer].factor_text:
                reason = f"Previewed at {drawn}. Zoom in for {layers[layer].factor_text}."
        if not requests:
            set_note(self._status, reason)
            return

        def work(progress: Progress) -> dict[Layer, Preview]:
            return {layer: draw(each, progress) for layer, each in requests.items()}

        self._live.submit(work, functools.partial(self._show_previews, reason), self._show_failure)

    def _request(self, layer: Layer, settings: Settings) -> Request:
        pixels, is_bicubic = self._pixels(layer), self._shown.value == _BICUBIC
        if pixels.is_labels and is_bicubic:
            raise NotShown("Labels have no bicubic form, and show as they are.")
        if is_bicubic and len(settings.axes) == 3:
            raise NotShown("Bicubic is shown only for two axes.")
        view = View.of(self._viewer, layer, pixels.shape)
        estimate = 1.0 if pixels.is_scanned or pixels.is_labels else shown_range(layer)
        settings = affordable(settings, pixels, view, len(self._chosen()))
        return Request(pixels, settings, view, is_bicubic, estimate)

    def _show_previews(self, remark: str, previews: dict[Layer, Preview]) -> None:
        self._staleness.stop()
        set_note(self._status, remark)
        for layer, preview in previews.items():
            self._previews.show(layer, preview)

    def _show_failure(self, message: str) -> None:
        self._previews.hide()
        set_note(self._status, f"No preview: {message}.")

    def _hide(self) -> None:
        self._previews.hide()

    def _follow_slice(self) -> None:
        self._live.cancel()
        self._asked = None
        self._previews.follow_slice()
        if not self._staleness.isActive():
            self._staleness.start(_STALE_MILLISECONDS)

    def _restyle(self) -> None:
        self._previews.restyle()
        self._edits += 1  # Whether the source shows through may have changed.

    def _switch_off(self) -> None:
        self._blank()
        self._previews.clear()
        self._is_previewing.value = False

    # The ranking.

    def _ranked_layer(self) -> Layer | None:
        return next((each for each in self._chosen() if not self._pixels(each).is_labels), None)

    def _rank(self, blur: float) -> None:
        if (layer := self._ranked_layer()) is None or layer not in self._planned:
            return
        pixels = self._pixels(layer)
        try:
            view = View.of(self._viewer, layer, pixels.shape)
        except NotShown as why:
            show_error(f"Cannot rank the methods on {layer.name!r}: {why}")
            return
        work = functools.partial(
            ranking.rank,
            pixels,
            view,
            max(*self._planned[layer].factors[-2:], 1),
            blur,
            self._table.value_for(self._chosen()),
        )
        deliver = functools.partial(self._ranking.fill, layer)
        self._jobs.start([Job(layer, "rank the methods on", work, deliver)])

    def _adopt(self, score: cs.metrics.Score) -> None:
        self._method.value = score.method
        self._parameters.reset(score.method, score.parameters)

    # The run.

    def _start(self) -> None:
        self._refresh_all()
        self._results.clear()
        jobs = []
        for layer, settings in self._planned.items():
            pixels = self._pixels(layer)
            has_levels = lazy_levels.needs_levels(pixels, settings)
            run = Run(layer, pixels, settings, settings.is_lazy_for(pixels), has_levels)
            deliver = functools.partial(self._add_result, layer, run)
            jobs.append(Job(layer, "upscale", run.compute, deliver))
        self._jobs.start(jobs)

    def _add_result(self, source: Layer, run: Run, computed: Any) -> None:
        self._switch_off()
        layers, result = self._viewer.layers, run.layer_of(computed)
        temporary.insert(self._viewer, result, above=source)
        self._results.add(result)
        layers.selection.clear()
        layers.selection.update([each for each in layers if each in self._results])
        if is_see_through(source):
            source.visible = False  # Together they would be twice as bright.
