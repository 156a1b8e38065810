"""Turn a rectangle, the view or some slices into a box of a layer's pixels."""

import math
from typing import Any, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Shapes

from .view import NotShown, View

#: The pixels along each axis of a layer.
Box: TypeAlias = tuple[range, ...]

_ROUNDING = 1e-3  # of a pixel; napari keeps corners in single precision


def checked_region(layer: Layer, region: Any) -> Box:
    """Check the argument `region` as a user gave it. For None, the box is empty."""
    if region is None:
        return ()
    if isinstance(region, Shapes):
        return of_rectangle(layer, region)
    if not (isinstance(region, tuple | list) and all(isinstance(each, slice) for each in region)):
        raise TypeError(f"region must be a Shapes layer or a tuple of slices, not {region!r}")
    if len(region) > layer.ndim:
        raise ValueError(f"region has {len(region)} slices, and the layer {layer.ndim} axes")
    parts = [slice(None)] * (layer.ndim - len(region)) + list(region)
    box = tuple(whole[part] for whole, part in zip(_whole(layer), parts, strict=True))
    if not all(span and span.step == 1 for span in box):
        raise ValueError(f"region must hold some of the layer's pixels, without steps: {region}")
    return box


def of_view(viewer: ViewerModel, layer: Layer) -> Box:
    """Return what is on screen, through all planes."""
    try:
        view = View.of(viewer, layer, layer.level_shapes[0], snap=1)
    except NotShown as why:
        raise ValueError(str(why)[0].lower() + str(why)[1:].rstrip(".")) from None
    return tuple(
        view.box[axis] if axis in view.axes else whole for axis, whole in enumerate(_whole(layer))
    )


def of_selected_rectangle(viewer: ViewerModel, layer: Layer) -> Box:
    """Take the rectangle from the selected shapes layer, or else from the topmost that has one."""
    layers = viewer.layers
    drawings = [each for each in reversed(layers) if isinstance(each, Shapes)]
    drawings.sort(key=lambda each: (each not in layers.selection, not _rectangles(each)))
    if not drawings:
        raise ValueError("draw a rectangle in a shapes layer")
    # If the units of any layers disagree, napari ignores them all.
    return of_rectangle(layer, drawings[0], heeds_units=layers.units is not None)


def of_rectangle(layer: Layer, shapes: Shapes, heeds_units: bool = True) -> Box:
    """Return the pixels whose centres a rectangle spans, through all planes."""
    if len(found := _rectangles(shapes)) != 1:
        raise ValueError(f"select one rectangle in the layer {shapes.name!r}")
    shared = min(layer.ndim, shapes.ndim)
    corners = np.zeros((4, layer.ndim))
    corners[:, -shared:] = [shapes.data_to_world(each)[-shared:] for each in shapes.data[found[0]]]
    units = list(zip(shapes.units[-shared:], layer.units[-shared:], strict=True))
    if heeds_units and all(theirs.is_compatible_with(own) for theirs, own in units):
        corners[:, -shared:] *= [(1 * theirs).m_as(own) for theirs, own in units]
    places = np.array([layer.world_to_data(each) for each in corners])
    box = []
    for whole, low, high in zip(_whole(layer), places.min(0), places.max(0), strict=True):
        start, stop = math.ceil(low - _ROUNDING), math.floor(high + _ROUNDING) + 1
        box.append(whole[max(start, 0) : max(stop, 0)] if high - low > _ROUNDING else whole)
    if not all(box) or np.count_nonzero(np.ptp(places, axis=0) > _ROUNDING) < 2:
        raise ValueError(f"the rectangle holds no pixel of {layer.name!r}")
    return tuple(box)


def _rectangles(shapes: Shapes) -> list[int]:
    """Return the selected rectangles, or all if nothing is selected."""
    chosen = shapes.selected_data or range(shapes.nshapes)
    return [at for at in chosen if at < shapes.nshapes and shapes.shape_type[at] == "rectangle"]


def _whole(layer: Layer) -> Box:
    return tuple(map(range, layer.level_shapes[0]))
