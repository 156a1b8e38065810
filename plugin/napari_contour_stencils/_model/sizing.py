"""Turn a wanted pixel size, a shape or another layer's grid into factors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Labels, Layer

from contour_stencils.internal import Array, OutputSize, checks
from contour_stencils_common.sizes import lengths_at_spacing
from contour_stencils_files.internal import Sampling

from .view import pixel_spacing

_SAME = 1e-3  # Two edges coincide if they differ by less than this share of a pixel.


class LayerSize(NamedTuple):
    """The factors along some axes, which are negative."""

    factors: tuple[float, ...]
    axes: tuple[int, ...]
    # As the command takes it, if the factors follow from a true length.
    pixel_size: str | None = None


def check_size(
    layer: Layer, factor: Any, output_shape: Any, pixel_size: Any, isotropic: Any, axes: Any
) -> LayerSize:
    """Check the arguments of `upscale_layer`. `factor` is None unless it was given."""
    if sum(each is not None for each in (factor, output_shape, pixel_size)) > 1:
        raise ValueError("give only one of factor, output_shape and pixel_size")
    if is_isotropic := checks.flag("isotropic", isotropic):
        if output_shape is not None or np.ndim(factor):
            raise ValueError("isotropic goes with a pixel_size or one factor, or with neither")
        if layer.ndim < 3 or not (np.shape(axes) == (3,) or np.array_equal(axes, (-2, -1))):
            raise ValueError("isotropic needs three axes")
    if isinstance(output_shape, Layer):
        if not isinstance(output_shape, Image | Labels) or not np.array_equal(axes, (-2, -1)):
            raise ValueError("as output_shape, give an Image or Labels layer, and no axes")
        return like(layer, output_shape)
    has_three = is_isotropic or (3,) in (np.shape(factor), np.shape(output_shape))
    own = _check_axes(layer, axes, has_three)
    if output_shape is not None:
        lengths = OutputSize.checked(None, output_shape, own).lengths
        return LayerSize(tuple((lengths / _shape(layer)[list(own)]).tolist()), own)
    if isinstance(pixel_size, str):
        micrometres = Sampling.checked(pixel_size, False).pixel_size or 0
        if layer.units[-1] == "pixel":
            raise ValueError("the layer has no unit, so give pixel_size as a number")
        return at_spacing(layer, own, micrometres, type(layer.units[-1])("micrometer"))
    if pixel_size is not None:
        return at_spacing(
            layer, own, checks.number("pixel_size", pixel_size, 1e-30), layer.units[-1]
        )
    if is_isotropic:
        times = 1 if factor is None else checks.number("factor", factor, 1)
        return at_spacing(layer, own, finest_spacing(layer, own) / times, layer.units[-1])
    return LayerSize(OutputSize.checked(2 if factor is None else factor, None, own).factors, own)


def _check_axes(layer: Layer, axes: Any, has_three: bool) -> tuple[int, ...]:
    if has_three and np.array_equal(axes, (-2, -1)):
        axes = (-3, -2, -1)
    every = range(-layer.ndim, layer.ndim)
    if np.shape(axes) not in ((2,), (3,)) or any(axis not in every for axis in axes):
        raise ValueError(f"axes must be two or three of the layer's {layer.ndim} axes, not {axes}")
    return tuple(int(axis) % layer.ndim - layer.ndim for axis in axes)


def finest_spacing(layer: Layer, axes: Sequence[int]) -> float:
    """Return the shortest step along some axes, in the unit of the last."""
    return float(pixel_spacing(layer)[list(axes)].min())


def at_spacing(layer: Layer, axes: tuple[int, ...], spacing: float, unit: Any) -> LayerSize:
    """Return the size whose pixels are as near to one length as the extent allows."""
    factors = _factors_for_spacing(layer, axes, spacing, unit)
    if not layer.units[-1].is_compatible_with("micrometer"):
        return LayerSize(factors, axes)
    return LayerSize(factors, axes, f"{(spacing * unit).m_as('micrometer'):.10g}um")


def like(layer: Layer, other: Layer) -> LayerSize:
    """Match another layer's last two axes, and the one before them if its planes differ too."""
    has_depth = min(layer.ndim, other.ndim) > 2
    if has_depth and layer.units[-3].is_compatible_with(layer.units[-1]):
        factors = _factors_to_match(layer, (-3, -2, -1), other)
        if factors[0] != 1:
            return LayerSize(factors, (-3, -2, -1))
    return LayerSize(_factors_to_match(layer, (-2, -1), other), (-2, -1))


def _shape(layer: Layer) -> Array:
    return np.array(layer.level_shapes[0])


def _is_only_scaled(layer: Layer) -> bool:
    """Tell whether a layer has a scale and no unit, and so lies as if it had the others' unit."""
    return bool(layer.units[-1] == "pixel" and (pixel_spacing(layer) != 1).any())


def _unit_beside(layer: Layer, other_unit: Any) -> Any:
    return other_unit if _is_only_scaled(layer) else layer.units[-1]


def _in_unit(spacing: Any, own: Any, wanted: Any) -> Any:
    if not own.is_compatible_with(wanted):
        raise ValueError(f"one layer is measured in {own}s and another in {wanted}s")
    return spacing * (1 * own).m_as(wanted)


def _factors_for_spacing(
    layer: Layer, axes: tuple[int, ...], spacing: Array | float, unit: Any
) -> tuple[float, ...]:
    """Return the factors that come nearest to a spacing, with whole lengths over one extent."""
    for own in (layer.units[axis] for axis in axes):
        if not own.is_compatible_with(layer.units[-1]):
            raise ValueError(f"its axes are measured in {own}s and in {layer.units[-1]}s")
    lengths, wanted = _shape(layer)[list(axes)], _in_unit(spacing, unit, _unit_beside(layer, unit))
    new = lengths_at_spacing(lengths, pixel_spacing(layer)[list(axes)], wanted)
    return tuple((new / lengths).tolist())


def _factors_to_match(layer: Layer, axes: tuple[int, ...], other: Layer) -> tuple[float, ...]:
    """Return the factors for another layer's spacing, or for its shape if neither is calibrated."""
    chosen = list(axes)
    if all(
        (pixel_spacing(each) == 1).all() and each.units[-1] == "pixel" for each in (layer, other)
    ):
        return tuple((_shape(other)[chosen] / _shape(layer)[chosen]).tolist())
    unit = _unit_beside(other, layer.units[-1])
    return _factors_for_spacing(layer, axes, pixel_spacing(other)[chosen], unit)


def covers_the_same(layer: Layer, other: Layer) -> bool:
    """Tell whether two layers have one extent, so that equal lengths make their pixels coincide."""
    count = min(layer.ndim, other.ndim, 3)
    ends = [
        np.array([each.data_to_world(at - 0.5) for at in (0 * _shape(each), _shape(each))])
        for each in (layer, other)
    ]
    unit = _unit_beside(other, layer.units[-1])
    theirs = _in_unit(ends[1][:, -count:], unit, _unit_beside(layer, unit))
    return bool(np.allclose(ends[0][:, -count:], theirs, 0, _SAME * pixel_spacing(layer).min()))
