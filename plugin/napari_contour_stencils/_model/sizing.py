"""Turn a wanted pixel size, or another layer's grid, into factors."""

from typing import Any

import numpy as np
from napari.layers import Layer

from contour_stencils.internal import Array

from .view import pixel_spacing

_SAME = 1e-3  # of a pixel


def _shape(layer: Layer) -> Array:
    return np.array(layer.level_shapes[0])


def _in_unit(spacing: Any, own: Any, wanted: Any) -> Any:
    if not own.is_compatible_with(wanted):
        raise ValueError(f"one layer is measured in {own}s and another in {wanted}s")
    return spacing * (1 * own).m_as(wanted)


def factors_for_spacing(
    layer: Layer, axes: tuple[int, ...], spacing: Array | float, unit: Any
) -> tuple[float, ...]:
    """Return those that come nearest to a spacing, with whole lengths over the same extent."""
    for own in (layer.units[axis] for axis in axes):
        if not own.is_compatible_with(layer.units[-1]):
            raise ValueError(f"its axes are measured in {own}s and in {layer.units[-1]}s")
    lengths, wanted = _shape(layer)[list(axes)], _in_unit(spacing, unit, layer.units[-1])
    new = np.rint(lengths * pixel_spacing(layer)[list(axes)] / wanted).clip(1)
    return tuple((new / lengths).tolist())


def axes_to_match(layer: Layer, other: Layer) -> tuple[int, ...]:
    """Return the last two axes, and the one before them if its planes differ too."""
    has_depth = min(layer.ndim, other.ndim) > 2 and layer.units[-3].is_compatible_with(
        layer.units[-1]
    )
    is_deep = has_depth and factors_to_match(layer, (-3, -2, -1), other)[0] != 1
    return (-3, -2, -1) if is_deep else (-2, -1)


def factors_to_match(layer: Layer, axes: tuple[int, ...], other: Layer) -> tuple[float, ...]:
    """Return those for another layer's spacing; for its shape, if neither is calibrated."""
    chosen = list(axes)
    if all(
        (pixel_spacing(each) == 1).all() and each.units[-1] == "pixel" for each in (layer, other)
    ):
        return tuple((_shape(other)[chosen] / _shape(layer)[chosen]).tolist())
    return factors_for_spacing(layer, axes, pixel_spacing(other)[chosen], other.units[-1])


def covers_the_same(layer: Layer, other: Layer) -> bool:
    """Tell whether two layers have one extent, so that equal lengths make their pixels coincide."""
    count = min(layer.ndim, other.ndim, 3)
    ends = [
        np.array([each.data_to_world(at - 0.5) for at in (0 * _shape(each), _shape(each))])
        for each in (layer, other)
    ]
    theirs = _in_unit(ends[1][:, -count:], other.units[-1], layer.units[-1])
    return bool(np.allclose(ends[0][:, -count:], theirs, 0, _SAME * pixel_spacing(layer).min()))
