"""Give an xarray back as one. xarray is never imported here: whoever has one has done that."""

import sys
from typing import Any

import numpy as np

from .._basics.grid import AxisMap
from .._basics.types import Array, Grid


def is_xarray(image: Any) -> bool:
    """Tell whether an array is a `DataArray`."""
    return isinstance(image, getattr(sys.modules.get("xarray"), "DataArray", ()))


def number_axes(image: Any, axes: Any) -> Any:
    """Replace the names of a `DataArray`'s dimensions by their numbers, in one axis or several."""
    if not is_xarray(image):
        return axes
    if isinstance(axes, tuple | list):
        return [number_axes(image, each) for each in axes]
    return image.get_axis_num(axes) if isinstance(axes, str) and axes != "auto" else axes


def like(image: Any, values: Any, grid: Grid) -> Any:
    """Wrap a result, with each coordinate at the new pixels' centres.

    A coordinate that is no number or time has no value there, and is left out.
    """
    xarray, lengths = sys.modules["xarray"], dict(zip(image.dims, values.shape, strict=True))
    changed = {name for name in image.dims if image.sizes[name] != lengths[name]}
    coordinates = {}
    for name, old in image.coords.items():
        if changed.isdisjoint(old.dims):
            coordinates[name] = old.variable
        elif old.dtype.kind in "iufmM":
            new = old.to_numpy()
            for axis, dimension in enumerate(old.dims):
                new = _at_centres(new, axis, lengths[dimension], grid)
            coordinates[name] = xarray.Variable(old.dims, new, old.attrs)
    return xarray.DataArray(values, coordinates, image.dims, image.name, image.attrs)


def _at_centres(values: Array, axis: int, length: int, grid: Grid) -> Array:
    """Interpolate linearly, and go on past the ends with the outermost steps."""
    count = values.shape[axis]
    if count == length:
        return values
    positions = AxisMap.between(count, length, grid).positions(range(length), 0)
    places = positions.source.start + positions.anchors + positions.offsets
    before = np.floor(places).astype(np.intp).clip(0, max(count - 2, 0))
    values = np.moveaxis(values, axis, -1)
    kind = values.dtype.kind
    values = values.astype(f"{kind}8[ns]" if kind in "mM" else np.result_type(values, float))
    steps = values[..., np.minimum(before + 1, count - 1)] - values[..., before]
    return np.asarray(np.moveaxis(values[..., before] + steps * (places - before), -1, axis))
