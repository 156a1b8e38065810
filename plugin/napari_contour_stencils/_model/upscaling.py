"""Upscale a whole layer."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from numpy.typing import DTypeLike

import contour_stencils as cs
from contour_stencils.internal import Array, OutputSize, Progress
from contour_stencils_common.automatic import until_chosen

from . import layers, lazy_levels
from .method_choice import chosen_for
from .pixels import Pixels
from .settings import Settings


def upscale_pixels(pixels: Pixels, settings: Settings, progress: Progress) -> Array:
    """Do the slow part, on any thread."""
    settings.check(pixels)
    source = pixels.load(progress, settings.result_bytes(pixels))
    source, upscaler = settings.shrunk_first(pixels, source, progress=progress)
    return upscaler(source, progress=progress) if upscaler else np.asarray(source)


def lazy_work(
    layer: Layer, pixels: Pixels, settings: Settings, has_levels: bool = True
) -> Callable[[Progress], Any]:
    """Return what makes a lazy result, as a list of levels or as one array, on any thread."""
    estimate = 1.0 if pixels.is_labels else layers.shown_range(layer)
    return lambda _: lazy_levels.levels(pixels, settings, estimate)[
        slice(None) if has_levels else 0
    ]


def result_layer(
    source: Layer, pixels: Pixels, settings: Settings, data: Array | list[Any]
) -> Layer:
    """Wrap the result, or its levels, in a layer that lies on its source."""
    finest = data[0] if isinstance(data, list) else data
    made_with: dict[str, Any] = {"factor": settings.factors, "axes": settings.axes_of(pixels)}
    if pixels.is_labels:
        made_with["method"] = "labels"
    elif settings.pixel_art:
        made_with["method"] = "pixel art"
    else:
        made_with |= {
            "method": settings.method,
            "parameters": _completed(cs.METHODS[settings.method], settings.parameters),
            "conserve": settings.conserve,
            "dtype": finest.dtype.name,
        }
        if not isinstance(data, np.ndarray):
            made_with["data_range"] = pixels.data_range(layers.shown_range(source))
        if settings.enhance is not False:
            given = {} if settings.enhance is True else settings.enhance
            made_with["enhance"] = _completed(cs.ENHANCEMENT, given)
    layer = layers.layer_like(
        source,
        data,
        multiscale=isinstance(data, list),
        name=f"{source.name} {settings.factor_text}",
        metadata=layers.record(source, **made_with),
        **layers.placement(source, np.divide(finest.shape[: source.ndim], pixels.shape)),
    )
    layers.copy_rest(source, layer)
    return layer


def _completed(entry: cs.Method, given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {name: parameter.default for name, parameter in entry.parameters.items()}
    return defaults | {name: value for name, value in given.items() if value is not None}


def upscale_layer(
    layer: Layer,
    factor: float | Sequence[float] = 2,
    method: str = "geometric",
    *,
    axes: Sequence[int] = (-2, -1),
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
    axes : two or three ints
        Axes of the layer, of which colour is not one. With three factors, the default means the
        last three.
    lazy : bool
        Return at once a multiscale layer whose tiles are computed when they are shown.
    factor, method, dtype, conserve, enhance, pixel_art, progress, **parameters
        As for `contour_stencils.upscale`. The method "auto" is a network for a photograph in colour
        or a video, and otherwise "geometric". Labels use only `factor` and `progress`, and warn of
        the rest.

    Returns
    -------
    napari.layers.Layer
        A new layer that lies on `layer` and looks like it. Its metadata has the settings
        under ``"contour_stencils"``.

    Examples
    --------
    >>> big = upscale_layer(Image(np.zeros((10, 10)), scale=(0.5, 0.5)))
    >>> big.data.shape, big.scale.tolist(), big.translate.tolist()
    ((20, 20), [0.25, 0.25], [-0.125, -0.125])
    """
    if not isinstance(layer, Image | Labels):
        raise TypeError(f"layer must be an Image or Labels layer, not {type(layer).__name__}")
    if np.shape(factor) == (3,) and np.array_equal(axes, (-2, -1)):
        axes = (-3, -2, -1)
    every = range(-layer.ndim, layer.ndim)
    if np.shape(axes) not in ((2,), (3,)) or any(axis not in every for axis in axes):
        raise ValueError(f"axes must be two or three of the layer's {layer.ndim} axes, not {axes}")
    factors = OutputSize.checked(factor, None, axes).factors
    own = tuple(int(axis) % layer.ndim - layer.ndim for axis in axes)
    is_measuring = bool(conserve or pixel_art) or dtype is not None
    if until_chosen(method, parameters) != method:
        method, parameters = chosen_for(layer, is_measuring)
    settings = Settings(factors, own, method, dtype, conserve, parameters, enhance, pixel_art)
    pixels = Pixels(layer)
    if pixels.is_labels and settings != Settings(factors, own):
        warnings.warn("labels take only factor and axes; the rest is not used", stacklevel=2)
    work = (
        lazy_work(layer, pixels, settings)
        if lazy
        else functools.partial(upscale_pixels, pixels, settings)
    )
    data = work(progress or (lambda done, total: None))
    return result_layer(layer, pixels, settings, data)
