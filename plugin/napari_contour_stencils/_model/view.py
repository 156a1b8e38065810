"""Turn what the canvas shows, a rectangle or some slices into a box of a layer's pixels."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Shapes
from napari.utils.transforms import CompositeAffine

from contour_stencils.internal import Array

# The box grows outwards to multiples of this, so that the smallest moves need no new picture.
_SNAP = 8

#: The pixels along each axis of a layer.
Region: TypeAlias = tuple[range, ...]

_ROUNDING = 1e-3  # of a pixel; napari keeps corners in single precision


class NotShown(Exception):
    """There is nothing to draw; the message says why."""


@dataclass(frozen=True)
class View:
    """One plane of a layer and the part of it that is on screen."""

    axes: tuple[int, int]  # the displayed ones, in rising order
    box: tuple[range, ...]  # for every axis; one pixel long where it is not displayed
    #: From pixels to the layer's units, flattened onto the screen as napari draws it.
    matrix: Array = field(compare=False)
    to_world: Array = field(compare=False)  # from the layer's units to the viewer's
    zoom: float = field(compare=False)  # screen pixels along the shorter side of a pixel

    @classmethod
    def of(
        cls, viewer: ViewerModel, layer: Layer, shape: Sequence[int], snap: int = _SNAP
    ) -> "View":
        """Describe the view, or raise `NotShown`."""
        dims, ndim = viewer.dims, layer.ndim
        if dims.ndisplay != 2:
            raise NotShown("Switch to the 2D view.")
        shown = displayed_axes(viewer, ndim)
        hidden = [axis for axis in range(ndim) if axis not in shown]
        margins = np.add(dims.margin_left, dims.margin_right)[-ndim:]
        if margins[hidden].any() and layer.projection_mode != "none":
            raise NotShown("The slice is thick. Show one plane at a time.")
        to_world = _unit_ratios(viewer, layer)
        point = np.array(dims.point[-ndim:]) / to_world

        offset = np.array(layer.data_to_world(np.zeros(ndim)))
        linear = _linear_part(layer)
        inverse = np.linalg.inv(linear)
        index = inverse[np.ix_(hidden, hidden)] @ point[hidden] - (inverse @ offset)[hidden]
        box = {
            axis: range(round(at), round(at) + 1) for axis, at in zip(hidden, index, strict=True)
        }

        matrix = np.diag([*layer.extent.step, 1.0])
        matrix[np.ix_(shown, shown)] = linear[np.ix_(shown, shown)]
        matrix[hidden, -1], matrix[shown, -1] = point[hidden], offset[shown]
        on_screen = linear[np.ix_(shown, shown)] * to_world[shown, np.newaxis]
        if np.linalg.matrix_rank(on_screen) < 2:
            raise NotShown("The layer is seen edge-on.")

        camera = viewer.scene.camera
        half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / camera.zoom / 2
        corners = camera.center[-2:] + half * list(itertools.product((-1, 1), repeat=2))
        pixels = np.linalg.solve(on_screen, (corners - (offset * to_world)[shown]).T) + 0.5
        for axis, ends in zip(shown, pixels, strict=True):
            start, stop = math.floor(ends.min() / snap), math.ceil(ends.max() / snap)
            box[axis] = range(start * snap, stop * snap)

        inside = [range(max(box[at].start, 0), min(box[at].stop, n)) for at, n in enumerate(shape)]
        if not all(inside):
            raise NotShown("The layer is out of view.")
        zoom = camera.zoom * np.linalg.norm(on_screen, axis=0).min()
        return cls((min(shown), max(shown)), tuple(inside), matrix, to_world, float(zoom))

    @property
    def area(self) -> int:
        """The number of pixels in the box."""
        return math.prod(map(len, self.box))

    def place_grid(self, first_centre: Sequence[float], spacing: Sequence[float]) -> Array:
        """Return the affine matrix of a grid, given in pixels along the displayed axes."""
        grid = np.eye(len(self.matrix))
        grid[self.axes, self.axes], grid[self.axes, -1] = spacing, first_centre
        return np.asarray(self.matrix @ grid)

    def pixel_at(self, position: Sequence[float]) -> Array:
        """Convert a position in the viewer to coordinates along the displayed axes."""
        physical = np.array(position[-len(self.box) :]) / self.to_world
        return np.asarray(np.linalg.solve(self.matrix, [*physical, 1])[list(self.axes)])


def displayed_axes(viewer: ViewerModel, ndim: int) -> list[int]:
    """Return the axes of a layer that run down and across the screen."""
    missing = max(viewer.dims.ndim - ndim, 0)
    return [axis - missing for axis in viewer.dims.order if axis >= missing][-2:]


def pixel_spacing(layer: Layer) -> Array:
    """Return the length of one step along each axis, in one unit where the units allow it."""
    last = layer.units[-1]
    ratios = [(1 * unit).m_as(last) if unit.is_compatible_with(last) else 1 for unit in layer.units]
    return np.asarray(np.linalg.norm(_linear_part(layer) * np.array(ratios)[:, None], axis=0))


def _linear_part(layer: Layer) -> Array:
    physical = CompositeAffine(layer.scale, rotate=layer.rotate, shear=layer.shear, ndim=layer.ndim)
    return np.asarray(layer.affine.linear_matrix @ physical.linear_matrix)


def _unit_ratios(viewer: ViewerModel, layer: Layer) -> Array:
    world = viewer.layers.units
    if world is None:  # The layers' units disagree, and napari ignores them all.
        return np.ones(layer.ndim)
    pairs = zip(layer.units, world[-layer.ndim :], strict=True)
    return np.array([(1.0 * own).m_as(common) for own, common in pairs])


def check_region(layer: Layer, region: Any) -> Region:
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


def of_view(viewer: ViewerModel, layer: Layer) -> Region:
    """Return what is on screen, through all planes."""
    try:
        view = View.of(viewer, layer, layer.level_shapes[0], snap=1)
    except NotShown as why:
        raise ValueError(str(why)[0].lower() + str(why)[1:].rstrip(".")) from None
    return tuple(
        view.box[axis] if axis in view.axes else whole for axis, whole in enumerate(_whole(layer))
    )


def of_selected_rectangle(viewer: ViewerModel, layer: Layer) -> Region:
    """Take the rectangle from the selected shapes layer, or else from the topmost that has one."""
    layers = viewer.layers
    drawings = [each for each in reversed(layers) if isinstance(each, Shapes)]
    drawings.sort(key=lambda each: (each not in layers.selection, not _rectangles(each)))
    if not drawings:
        raise ValueError("draw a rectangle in a shapes layer")
    # If the units of any layers disagree, napari ignores them all.
    return of_rectangle(layer, drawings[0], heeds_units=layers.units is not None)


def of_rectangle(layer: Layer, shapes: Shapes, heeds_units: bool = True) -> Region:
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


def _whole(layer: Layer) -> Region:
    return tuple(map(range, layer.level_shapes[0]))
