"""Upscale a layer or a region of it, at once or only where it is looked at."""

import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from numpy.typing import DTypeLike

from contour_stencils.internal import Progress, checks
from contour_stencils_common.records import Step

from . import layers, recording
from .pixels import Crop, Pixels
from .settings import LayerSettings, covering
from .sizing import check_size
from .traits import Origin
from .view import check_region

_TILE = 1024  # This is about a screen's side. Coarser levels are added until one fits into a tile.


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
            levels = _make_lazy_levels(pixels, settings, data_range)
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
            metadata=recording.metadata_of(steps, pixels.no_data),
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
    size = check_size(layer, given, output_shape, pixel_size, isotropic, axes)
    box = check_region(layer, region)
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


def _make_lazy_levels(
    pixels: Pixels, settings: LayerSettings, data_range: float | None
) -> list[Any]:
    """Return the result and ever coarser copies of it, as Dask arrays. No value is read.

    Below the source's own resolution, its levels stand in, or else every second pixel of them.
    """
    import dask.array

    axes, dtype = settings.axes_of(pixels)[-2:], settings.result_dtype(pixels)
    chunks = [_TILE if axis in axes else 1 for axis in range(len(pixels.shape))]
    chunks += pixels.colour_shape
    # A Dask array is sliced as it is, and so stays part of the graph. But a volume's blocks would
    # then be many planes thick, and one plane on screen would wait for them all.
    stays_in_graph = dask.is_dask_collection(pixels.finest) and len(settings.axes) == 2
    source = pixels.finest if stays_in_graph else Crop(pixels.finest, [])
    region = settings.region
    # Coarser levels do not conserve intensity, which must not change what "auto" stands for.
    method = settings.choose_method(pixels).name if settings.conserve else settings.method
    result: list[Any] = []
    while not result or (max(settings.factors[-2:]) >= 2 and not settings.shrinks):
        small, runner = settings.shrink_first(pixels, source, data_range)
        small = small if stays_in_graph or small is source or not runner else Crop(small, [])
        result.append(runner.lazy(small, chunks) if runner else small)
        factors = tuple(max(factor / 2, min(factor, 1)) for factor in settings.factors)
        settings = replace(settings, factors=factors, conserve=False, method=method)

    halved = tuple(slice(None, None, 1 + (axis in axes)) for axis in range(len(pixels.shape)))
    for level in pixels.levels:
        if not dask.is_dask_collection(level):
            level = dask.array.from_array(Crop(level, []), chunks, name=False, fancy=False)
        is_smaller = all(map(operator.le, level.shape, result[-1].shape))
        if is_smaller and any(level.shape[axis] < result[-1].shape[axis] for axis in axes):
            result.append(level.astype(dtype))
    for number, level in enumerate(result if region else []):
        box = covering(region, pixels.shape, level.shape)
        result[number] = level[tuple(slice(span.start, span.stop) for span in box)]
    while len(result) < 2 or max(result[-1].shape[axis] for axis in axes) > _TILE:
        result.append(result[-1][halved])
    return result


def needs_levels(pixels: Pixels, settings: LayerSettings) -> bool:
    """Tell whether a plane of the result is too large to be computed whole for the screen."""
    shape = settings.result_shape(pixels)
    return max(shape[axis] for axis in (-2, -1, *settings.axes[-2:])) > 2 * _TILE
