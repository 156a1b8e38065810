"""Upscale a layer, or a region of it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from numpy.typing import DTypeLike

from contour_stencils.internal import Progress, checks
from contour_stencils_common.records import Step

from . import layers, lazy_levels, recording
from .pixels import Pixels
from .regions import checked_region
from .settings import LayerSettings
from .sizing import checked_size
from .traits import Origin


class _Default(int):
    """A default that can be told from the same number when it is given."""


_TWO = _Default(2)


class Run:
    """The upscaling of one layer. Only `compute` may be called off the GUI thread."""

    def __init__(
        self, layer: Layer, pixels: Pixels, settings: LayerSettings, is_lazy: bool, has_levels: bool
    ) -> None:
        self._source, self._pixels, self._settings = layer, pixels, settings
        self._is_lazy, self._has_levels = is_lazy, has_levels

    def compute(self, progress: Progress) -> tuple[Any, Step]:
        """Return the result's values, and the record of how they were made."""
        pixels, settings = self._pixels, self._settings
        settings.make_runner(pixels)  # Bad settings are refused before any value is read.
        is_in_parts = self._is_lazy or settings.region
        data_range = settings.find_range(pixels, progress) if is_in_parts else None
        return self._values(data_range, progress), recording.step_for(pixels, settings, data_range)

    def _values(self, data_range: float | None, progress: Progress) -> Any:
        """Return an array, a lazy one, or a list of lazy levels."""
        pixels, settings = self._pixels, self._settings
        if self._is_lazy:
            levels = lazy_levels.make_lazy_levels(pixels, settings, data_range)
            return levels if self._has_levels else levels[0]
        if settings.region:
            return settings.compute_part(pixels, settings.outputs(pixels), progress)
        source = pixels.load(progress, settings.result_bytes(pixels))
        source, runner = settings.shrink_first(pixels, source, progress=progress)
        if runner is None:
            return np.asarray(source)
        return runner.fill(checks.real_array("the layer", source), progress=progress)

    def layer_of(self, computed: tuple[Any, Step]) -> Layer:
        """Wrap what was computed in a layer that lies on its source."""
        source, pixels, settings = self._source, self._pixels, self._settings
        data, steps = computed[0], recording.steps_after(source, computed[1])
        ratios = np.divide(settings.whole_shape(pixels), pixels.shape)
        shift = [span.start for span in settings.outputs(pixels)] / ratios
        layer = layers.layer_like(
            source,
            data,
            multiscale=isinstance(data, list),
            metadata=recording.metadata_of(steps),
            **layers.placement(source, ratios, shift),
        )
        layer.name = recording.name_for(source, layer, steps)
        layers.copy_rest(source, layer)
        return layer


def upscale_layer(
    layer: Layer,
    factor: float | Sequence[float] = _TWO,
    method: str = "geometric",
    *,
    output_shape: Sequence[int] | Layer | None = None,
    pixel_size: float | str | None = None,
    isotropic: bool = False,
    axes: Sequence[int] = (-2, -1),
    region: Shapes | Sequence[slice] | None = None,
    dtype: DTypeLike | None = None,
    conserve: bool = False,
    enhance: bool | Mapping[str, float | None] = False,
    pixel_art: bool = False,
    lazy: bool = False,
    progress: Progress | None = None,
    **parameters: Any,
) -> Layer:
    """Upscale a napari layer as the dock does. It needs neither a viewer nor Qt.

    Parameters
    ----------
    layer : napari.layers.Image or napari.layers.Labels
        Of a multiscale layer, the finest level is used.
    output_shape : two or three ints, or napari.layers.Layer, optional
        In place of `factor`: the new lengths of the whole layer, or a layer whose grid to take.
    pixel_size : float or str, optional
        In place of `factor`: the size of a new pixel, in the layer's own unit, or as text such as
        ``"250nm"``. As with `output_shape`, an axis may get fewer pixels.
    isotropic : bool
        Make the voxels cubes. Their side is `pixel_size`, or else the layer's finest spacing,
        divided by `factor` if that is given.
    axes : two or three ints
        Axes of the layer, of which colour is not one. With three factors or lengths, and with
        `isotropic`, the default means the last three.
    region : napari.layers.Shapes or tuple of slices, optional
        Enlarge only the pixels in a layer's selected or only rectangle, through all planes; or
        those in some slices along the last axes. The result is that part of the whole one.
    lazy : bool
        Return at once a multiscale layer whose tiles are computed when they are shown.
    factor, method, dtype, conserve, enhance, pixel_art, progress, **parameters
        As for `contour_stencils.upscale`. The method "auto", and a table that you leave out, are
        chosen as the commands choose them. Labels take no method, and warn of one.

    Returns
    -------
    napari.layers.Layer
        A new layer that lies on `layer` and looks like it. Every step that made it is listed in
        ``metadata["contour_stencils"]["steps"]``.

    Examples
    --------
    >>> big = upscale_layer(Image(np.zeros((10, 10)), scale=(0.5, 0.5)))
    >>> big.data.shape, big.scale.tolist(), big.translate.tolist()
    ((20, 20), [0.25, 0.25], [-0.125, -0.125])
    """
    if not isinstance(layer, Image | Labels):
        raise TypeError(f"layer must be an Image or Labels layer, not {type(layer).__name__}")
    given = None if factor is _TWO else factor
    size = checked_size(layer, given, output_shape, pixel_size, isotropic, axes)
    box = checked_region(layer, region)
    plain = LayerSettings(**size._asdict(), origin=Origin.of(layer), region=box)
    settings = replace(
        plain,
        method=method,
        dtype=dtype,
        conserve=conserve,
        parameters=parameters,
        enhance=enhance,
        pixel_art=pixel_art,
    )
    pixels = Pixels(layer)
    if pixels.is_labels and settings != plain:
        warnings.warn("labels take only a size and a region; the rest is not used", stacklevel=2)
    run = Run(layer, pixels, settings, bool(lazy), has_levels=True)
    return run.layer_of(run.compute(progress or (lambda done, total: None)))
