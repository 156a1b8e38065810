"""Upscale only what is on screen, and show it in temporary layers."""

import dataclasses
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from PIL import Image

from contour_stencils.internal import Array, Progress

from . import temporary
from .layers import copy_look, is_see_through, layer_like
from .pixels import Crop, Pixels
from .settings import LayerSettings, covering
from .view import NotShown, View

_MOST_INPUTS = 2**21
_MOST_OUTPUTS = 5 * 2**20
# Alpha, conserving intensity and a fractional factor each add about this share to a preview's time.
_SLOWER = 0.7
_BICUBIC_REACH = 3


class PreviewRequest(NamedTuple):
    """Everything that a preview depends on."""

    pixels: Pixels
    settings: LayerSettings
    view: View
    is_bicubic: bool


class Preview(NamedTuple):
    """A piece of the result, one plane thick, with all of the layer's axes."""

    data: Array
    affine: Array


def affordable(
    settings: LayerSettings, pixels: Pixels, view: View, layer_count: int
) -> LayerSettings:
    """Lower the factors of the displayed axes until the view is quick to draw."""
    if view.area > _MOST_INPUTS:
        raise NotShown("Zoom in to preview.")
    is_shown = [axis in view.axes for axis in settings.axes_of(pixels)]
    most = math.ceil(max(settings.factors))
    has_alpha, conserves = pixels.has_alpha, settings.conserve and not pixels.is_labels
    while True:
        pairs = zip(settings.factors, is_shown, strict=True)
        factors = tuple(min(factor, most) if shown else factor for factor, shown in pairs)
        outputs = view.area * math.prod(itertools.compress(factors, is_shown))
        slowness = 1 + _SLOWER * (has_alpha + conserves + any(f % 1 for f in factors[-2:]))
        if outputs * slowness * layer_count <= _MOST_OUTPUTS or most <= 2:
            return dataclasses.replace(settings, factors=factors, region=())
        most -= 1


def draw(request: PreviewRequest, progress: Progress) -> Preview:
    """Compute the result in the view, or its bicubic rival on the same grid."""
    pixels, settings, view, is_bicubic = request
    axes, shape = settings.axes_of(pixels), settings.whole_shape(pixels)
    ratios = np.divide(shape, pixels.shape)
    outputs = covering(view.box, pixels.shape, shape)
    for axis in set(axes) - set(view.axes):  # The new plane that is nearest to the one on screen.
        middle = math.floor((view.box[axis].start + 0.5) * ratios[axis])
        outputs[axis] = range(middle, middle + 1)

    if is_bicubic:
        box = [range(n) if at in axes else view.box[at] for at, n in enumerate(pixels.shape)]
        strip = Crop(pixels.finest, box)
        rows, columns = (slice(outputs[axis].start, outputs[axis].stop) for axis in axes)
        dtype = settings.result_dtype(pixels)
        data = _bicubic(strip, axes, (rows, columns), ratios[list(axes)], dtype)
    else:
        data = settings.compute_part(pixels, outputs, progress)
    spacing = [1 / ratios[axis] for axis in view.axes]
    first = [(outputs[axis].start + 0.5) / ratios[axis] - 0.5 for axis in view.axes]
    return Preview(data, view.place_grid(first, spacing))


def _bicubic(
    strip: Crop,
    axes: tuple[int, ...],
    outputs: tuple[slice, slice],
    ratios: Array,
    dtype: np.dtype[Any],
) -> Array:
    window, edges = [slice(None)] * strip.ndim, []
    for axis, span, ratio in zip(axes, outputs, ratios, strict=True):
        start = max(math.floor(span.start / ratio) - _BICUBIC_REACH, 0)
        stop = min(math.ceil(span.stop / ratio) + _BICUBIC_REACH, strip.shape[axis])
        window[axis] = slice(start, stop)
        edges.append((span.start / ratio - start, min(span.stop / ratio, stop) - start))
    (top, bottom), (left, right) = edges
    height, width = (span.stop - span.start for span in outputs)
    planes = np.moveaxis(strip[tuple(window)], axes, (-2, -1)).astype(np.float32, order="C")
    shape = list(strip.shape)
    shape[axes[0]], shape[axes[1]] = height, width
    # Wider integers stay floats, which look the same and cannot wrap.
    out = np.empty(shape, dtype if dtype.kind != "f" and dtype.itemsize <= 2 else np.float32)
    out_planes, box = np.moveaxis(out, axes, (-2, -1)), (left, top, right, bottom)
    for index in np.ndindex(planes.shape[:-2]):
        plane = Image.fromarray(planes[index])
        values = np.array(plane.resize((width, height), Image.Resampling.BICUBIC, box))
        if dtype.kind != "f":
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
            np.fmin(np.fmax(np.rint(values, out=values), low, out=values), high, out=values)
        out_planes[index] = values
    return out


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
