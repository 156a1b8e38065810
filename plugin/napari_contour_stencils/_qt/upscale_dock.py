"""The Upscale dock."""

import functools
import weakref
from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, PushButton, RadioButtons
from napari.layers import Layer
from napari.utils.notifications import show_error
from napari.viewer import Viewer
from qtpy.QtCore import QTimer

import contour_stencils as cs
from contour_stencils.internal import SHIPPED, Progress
from contour_stencils_common.choosing import AUTO, DESCRIPTIONS
from contour_stencils_common.records import is_safe_default

from .._model import means, ranking, temporary
from .._model.layers import is_see_through
from .._model.outlook import cannot_conserve, summary_of
from .._model.pixels import Pixels
from .._model.preview import Preview, PreviewLayers, PreviewRequest, affordable, draw
from .._model.settings import LayerSettings, factor_text
from .._model.traits import Origin
from .._model.upscaling import Run, needs_levels
from .._model.view import NotShown
from .dock import NO_LAYER, Dock
from .forms.controls import (
    RECTANGLE,
    VIEW,
    WHOLE,
    Fold,
    Group,
    RegionBox,
    note,
    set_note,
    set_shown,
)
from .forms.labels import LabelsForm
from .forms.means import MeansNote
from .forms.parameters import ParameterForm
from .forms.ranking import RankingForm
from .forms.results import ResultsForm
from .forms.size import SizeForm
from .forms.table import TableForm
from .forms.video import VideoForm
from .job_bar import DockTask

_DTYPES = ("float32", "float64", "uint8", "uint16", "int16", "int32")
_ENHANCE, _GEOMETRIC = "enhance", "geometric"
_PAPER_ADVICE = "As published. It overshoots, and draws contours in noise."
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
        self._label_notice = LabelsForm(self._viewer, self._ask_refresh)
        self._means = MeansNote()
        self._saving = ResultsForm(self._jobs.start)
        self._parameters = ParameterForm(cs.METHODS, self._ask_refresh)
        self._enhancement = ParameterForm({_ENHANCE: cs.ENHANCEMENT}, self._ask_refresh)
        self._paper = CheckBox(
            name="paper",
            text="The paper's arithmetic",
            tooltip="The published method and its parameters, without the default's safeguards.\n"
            "It draws contours in noise, overshoots, and can change a dim image's mean.",
        )
        self._enhance = CheckBox(
            name=_ENHANCE,
            text="Enhance first",
            tooltip="Sharpen edges and remove noise, and specks with it.\n"
            "At factor 1 nothing else is done.",
        )
        self._table = TableForm(self._ask_refresh)
        self._video = VideoForm(self._jobs.start)
        self._ranking = RankingForm(self._rank, self._adopt)
        self._method = ComboBox(
            name="method",
            label="Method",
            choices=list(DESCRIPTIONS),
            tooltip="\n".join(f"{name}: {advice}" for name, advice in DESCRIPTIONS.items()),
        )
        self._advice = note("advice")
        self._dtype = ComboBox(
            name="dtype",
            label="Result type",
            choices=[("As the source", ""), *((name, name) for name in _DTYPES)],
            tooltip="Values are rounded and clipped to it, never rescaled.\n"
            "A float keeps the fractions that an integer rounds.",
        )
        self._conserve = CheckBox(
            name="conserve",
            text="Conserve intensity",
            tooltip="The new pixels inside each old one average to it exactly.\n"
            "It needs whole factors.",
        )
        defaults = PushButton(name="defaults", text="Defaults", tooltip="Reset every setting.")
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
        self._changes, self._summary = note("changes"), note("summary")
        self._changes.native.setStyleSheet("font-weight: bold")
        self._run = PushButton(name="run", text="Upscale")
        self._for_images: list[Any] = [self._method, self._dtype, self._conserve]
        self._for_images += [self._enhance, self._ranking]
        self._form.extend([*self._size.rows, self._region, self._method])
        self._fold = Fold("more", "More settings", "Show or hide them.", self._ask_refresh)
        more = Group(self._paper, *self._table.rows, *self._parameters.rows, self._enhance)
        more.extend([*self._enhancement.rows, self._dtype, self._conserve, self._pixel_art])
        self._forms.append(more)
        self._more = Group(more, self._ranking, labels=False)
        self._planned: dict[Layer, LayerSettings] = {}
        self._results = weakref.WeakSet[Layer]()  # of the latest run
        self._staleness = QTimer(self.native)
        self._staleness.setSingleShot(True)
        self._staleness.timeout.connect(self._hide)

        own: list[Any] = [self._method, self._enhance, self._dtype, self._conserve]
        own += [self._paper, self._pixel_art]
        for widget in (*own, self._is_previewing, self._shown):
            widget.changed.connect(self._ask_refresh)
        defaults.changed.connect(self._use_defaults)
        self._run.changed.connect(self._start)
        preview = [self._is_previewing, self._shown, self._status]
        body: list[Any] = [self._advice, self._label_notice, *preview, self._video]
        body += [Group(self._fold, defaults, layout="horizontal", labels=False), self._more]
        foot: list[Any] = [
            self._changes,
            self._summary,
            self._means.label,
            self._run,
            self._saving,
            self._jobs,
        ]
        remembered = {each.name: each for each in (*self._size.remembered, *own, self._fold)}
        self._lay_out(
            *body,
            foot=foot,
            remembered=remembered | self._parameters.remembered | self._enhancement.remembered,
        )

    def _use_defaults(self) -> None:
        self._memory.reset(keep=[self._fold.name])
        for form in (self._size, self._table, self._ranking):
            form.reset()
        self._region.value = WHOLE
        self._ask_refresh()

    def _tuned_method(self) -> str | None:
        """Return the method whose parameters are passed, if any are."""
        method: str = self._method.value
        return (
            None if method == AUTO or (method == _GEOMETRIC and not self._paper.value) else method
        )

    def _list_changes(self) -> list[str]:
        """Name all under More settings that changes the result, since it may be out of sight."""
        if self._pixel_art.value:
            return [self._pixel_art.text]
        changes = []
        if method := self._tuned_method():
            changes += [self._paper.text] if method == _GEOMETRIC else []
            changes += self._table.list_changes(method) + self._parameters.list_changes(method)
        if self._enhance.value:
            changes += [self._enhance.text, *self._enhancement.list_changes(_ENHANCE)]
        elif self._conserve.value:
            changes.append(self._conserve.text)
        if self._dtype.value:
            changes.append(f"{self._dtype.label} {self._dtype.value}")
        return changes

    def _stop(self) -> None:
        self._label_notice.worker.cancel()
        self._means.stop()
        super()._stop()

    def _settings(self, layer: Layer) -> LayerSettings:
        region = self._region.box_for(self._viewer, layer)
        size = self._size.size_for(layer)._asdict()
        plain = LayerSettings(**size, origin=Origin.of(layer), region=region)
        if self._pixel_art.value:
            return replace(plain, pixel_art=True)
        method, dtype = self._method.value, self._dtype.value or None
        enhance = self._enhance.value and self._enhancement.values(_ENHANCE)
        conserve = self._conserve.value and not enhance
        parameters: dict[str, Any] = {}
        if self._tuned_method():
            parameters |= self._parameters.values(method)
        if method in SHIPPED:
            parameters |= self._table.parameters
        return replace(
            plain,
            method=method,
            dtype=dtype,
            conserve=conserve,
            parameters=parameters,
            enhance=enhance,
        )

    def _refresh(self) -> None:
        layers = self._list_chosen()
        sources = [self._pixels(layer) for layer in layers]
        has_image = not sources or not all(pixels.is_labels for pixels in sources)
        set_shown(self._more, self._fold.setting and has_image)
        set_shown(self._fold, has_image)
        changes = self._list_changes() if has_image else []
        set_note(self._changes, f"Also set: {', '.join(changes)}." if changes else "")
        has_image = has_image and not self._pixel_art.value  # No method applies to pixel art.
        self._size.show(layers)
        named = self._method.value if has_image and self._method.value != AUTO else None
        set_shown(self._paper, named == _GEOMETRIC)
        self._parameters.show(self._tuned_method() if has_image else None)
        self._table.show(named)
        self._enhancement.show(_ENHANCE if has_image and self._enhance.value else None)
        # Conserving intensity would undo the enhancement.
        self._conserve.enabled = not self._enhance.value
        self._ranking.show_for(next(iter(self._list_images()), None), self._jobs.is_running)
        is_paper = named == _GEOMETRIC and self._paper.value
        advice = _PAPER_ADVICE if is_paper else DESCRIPTIONS[self._method.value]
        set_note(self._advice, advice if has_image else "")
        for widget in self._for_images:
            set_shown(widget, has_image)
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
        images = {layer: self._pixels(layer) for layer in self._list_images()}
        self._label_notice.show_for({} if self._pixel_art.value else images)
        trials = {layer.name: self._plan_trial(layer) for layer in images if is_possible}
        self._means.show_for(trials, self._edits)
        self._saving.show_for(layers, is_busy)
        if self._previews.was_deleted:
            self._switch_off()
        self._shown.enabled = self._is_previewing.value
        self._refresh_preview(settings if self._is_previewing.value else {})

    def _list_images(self) -> list[Layer]:
        return [layer for layer in self._list_chosen() if not self._pixels(layer).is_labels]

    def _plan_trial(self, layer: Layer) -> means.Trial:
        point = layer.world_to_data(self._viewer.dims.point)
        return means.plan_trial(self._pixels(layer), self._planned[layer], point)

    # The preview.

    def _refresh_preview(self, layers: dict[Layer, LayerSettings]) -> None:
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
            drawn = factor_text(request.settings.factors)
            if drawn != (wanted := factor_text(layers[layer].factors)):
                reason = f"Previewed at {drawn}. Zoom in for {wanted}."
        if not requests:
            set_note(self._status, reason)
            return

        def work(progress: Progress) -> dict[Layer, Preview]:
            return {layer: draw(each, progress) for layer, each in requests.items()}

        self._live.submit(work, functools.partial(self._show_previews, reason), self._show_failure)

    def _request(self, layer: Layer, settings: LayerSettings) -> PreviewRequest:
        pixels, is_bicubic = self._pixels(layer), self._shown.value == _BICUBIC
        if pixels.is_labels and is_bicubic:
            raise NotShown("Labels have no bicubic form, and show as they are.")
        if is_bicubic and len(settings.axes) == 3:
            raise NotShown("Bicubic is shown only for two axes.")
        view = self._view(layer)
        settings = affordable(settings, pixels, view, len(self._list_chosen()))
        return PreviewRequest(pixels, settings, view, is_bicubic)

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

    def _rank(self, blur: float) -> None:
        if (layer := next(iter(self._list_images()), None)) is None or layer not in self._planned:
            return
        try:
            view = self._view(layer)
        except NotShown as why:
            show_error(f"Cannot rank the methods on {layer.name!r}: {why}")
            return
        learned = replace(
            self._planned[layer], method=self._table.method, parameters=self._table.parameters
        )
        work = functools.partial(ranking.rank, self._pixels(layer), view, learned, blur)
        deliver = functools.partial(self._ranking.fill, layer)
        self._jobs.start([DockTask(layer, "rank the methods on", work, deliver)])

    def _adopt(self, score: cs.metrics.Score) -> None:
        self._method.value = score.method
        if score.method == _GEOMETRIC:
            self._paper.value = not is_safe_default(score.method, score.parameters)
        self._parameters.reset(score.method, score.parameters)

    # The run.

    def _start(self) -> None:
        self._refresh_all()
        self._results.clear()
        jobs = []
        for layer, settings in self._planned.items():
            pixels = self._pixels(layer)
            has_levels = needs_levels(pixels, settings)
            run = Run(layer, pixels, settings, settings.is_lazy_for(pixels), has_levels)
            work = functools.partial(_compute_and_measure, run, pixels, settings)
            deliver = functools.partial(self._add_result, layer, run)
            jobs.append(DockTask(layer, "upscale", work, deliver))
        self._jobs.start(jobs)

    def _add_result(self, source: Layer, run: Run, outcome: tuple[Any, means.Means | None]) -> None:
        self._switch_off()
        computed, measured = outcome
        layers, result = self._viewer.layers, run.layer_of(computed)
        temporary.insert(self._viewer, result, above=source)
        self._results.add(result)
        if measured:
            self._means.of_results[self._pixels(result)] = measured
        layers.selection.clear()
        layers.selection.update([each for each in layers if each in self._results])
        if is_see_through(source):
            source.visible = False  # The source and its result together would be twice as bright.


def _compute_and_measure(
    run: Run, pixels: Pixels, settings: LayerSettings, progress: Progress
) -> tuple[Any, means.Means | None]:
    values, step = run.compute(progress)
    is_measurable = isinstance(values, np.ndarray) and not pixels.is_labels
    return (values, step), means.measure_means(pixels, settings, values) if is_measurable else None
