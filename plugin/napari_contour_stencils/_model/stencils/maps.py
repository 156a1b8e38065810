"""Stencils and angles that outlast the view: maps for measurement, and drawings."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Layer

import contour_stencils as cs
from contour_stencils.internal import Array, Progress

from .. import layers
from ..pixels import Pixels
from ..view import View
from . import overlay

_MOST_DRAWN = 2**19
# A pixel of the maps takes a byte for its stencil's index, and four for its angle.
_BYTES_PER_PIXEL = 5
# A measured pixel takes four bytes each for its angle, its coherence and its strength.
_BYTES_PER_MEASURED_PIXEL = 12


def measure_stencils(
    pixels: Pixels, axes: tuple[int, int], stencils: overlay.StencilChoice, progress: Progress
) -> tuple[Array, Array]:
    """Return every pixel's stencil index, and its angle in degrees."""
    image = pixels.load(progress, _BYTES_PER_PIXEL * math.prod(pixels.shape))
    contours = cs.estimate_contours(
        image, axes=axes, progress=progress, **pixels.channels, **stencils.arguments
    )
    # Most angles are multiples of 180/32 degrees, which then come out exactly.
    degrees = np.degrees(cs.Contours.every(stencils.method).angle, dtype=float).round(3)
    return contours.index, degrees.astype(np.float32)[contours.index]


def make_stencil_layers(
    source: Layer, axes: tuple[int, int], stencils: overlay.StencilChoice, maps: tuple[Array, Array]
) -> list[Layer]:
    """Wrap the maps in layers that lie on their source."""
    every = cs.Contours.every(stencils.method)
    shift = np.isin(np.arange(source.ndim), axes) * every.offset
    made_with = {"method": stencils.method, "parameters": {stencils.parameter: stencils.value}}
    looks = [("stencil index", "turbo", len(every.index) - 1), ("stencil angle (°)", "hsv", 180)]
    return _make_layers(source, maps, looks, shift, axes=axes, **made_with)


def measure_angles(
    pixels: Pixels,
    axes: tuple[int, int],
    sigma: float,
    spacing: tuple[float, float],
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """Return every pixel's measured angle in degrees, its coherence and its strength."""
    image = pixels.load(progress, _BYTES_PER_MEASURED_PIXEL * math.prod(pixels.shape))
    found = cs.measure_orientation(
        image,
        sigma,
        spacing=spacing,
        **pixels.channels,
        axes=axes,
        progress=progress,
    )
    return np.degrees(found.angle, out=found.angle), found.coherence, found.strength


def make_angle_layers(
    source: Layer, axes: tuple[int, int], sigma: float, maps: tuple[Array, Array, Array]
) -> list[Layer]:
    """Wrap measured angles in layers that lie on their source."""
    strongest = float(np.fmax.reduce(maps[2], axis=None, initial=0)) or 1
    looks = [("angle (°)", "hsv", 180), ("coherence", "gray", 1), ("strength", "gray", strongest)]
    made_with = {"method": "measured", "parameters": {"sigma": sigma}}
    return _make_layers(source, maps, looks, 0, axes=axes, **made_with)


def _make_layers(
    source: Layer,
    maps: Sequence[Array],
    looks: Sequence[tuple[str, str, float]],
    shift: Array | float,
    **made_with: Any,
) -> list[Layer]:
    """Make a layer of each map. A look is its name, its colormap and its highest value."""
    return [
        Image(
            data,
            rgb=False,
            name=f"{source.name} {name}",
            colormap=colormap,
            contrast_limits=(0, highest),
            projection_mode="none",  # A mean of indices or angles means nothing.
            metadata={layers.KEY: {"version": cs.__version__, "source": source.name, **made_with}},
            **layers.placement(source, shift=shift),
        )
        for data, (name, colormap, highest) in zip(maps, looks, strict=True)
    ]


def make_shader(layer: Layer) -> Callable[[Array], Array]:
    """Return what turns the layer's values into its colours on screen, for any thread."""
    low, high = layer.contrast_limits
    gamma, colormap, is_rgb = layer.gamma, layer.colormap, layer.rgb

    def shade(values: Array) -> Array:
        shares = np.nan_to_num((values.astype(float) - low) / (high - low)).clip(0, 1) ** gamma
        colours = shares if is_rgb else colormap.map(shares.ravel()).reshape(*shares.shape, 4)
        return np.asarray(np.rint(255 * colours), np.uint8)

    return shade


def check_drawable(view: View) -> None:
    """Refuse a view whose drawing no program could show."""
    if view.area > _MOST_DRAWN:
        raise ValueError(
            f"zoom in: {view.area:,} pixels are in view, and the limit is {_MOST_DRAWN:,}"
        )


def draw(
    pixels: Pixels,
    view: View,
    choice: overlay.StencilFilter,
    shade: Callable[[Array], Array],
    path: Path,
    progress: Progress,
) -> Path:
    """Write the glyphs in the view, on the image."""
    field = overlay.find(pixels, view, 1, choice, progress)
    progress(1, 2)
    cs.Glyphs(field.contours, field.is_shown).save(path, background=shade(field.image))
    return path
