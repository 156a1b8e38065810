"""Interpolation along diffused gradient orientations.

Hao Jiang and Cecilia Moloney, "A new direction adaptive scheme for image interpolation", 2002.

Their equation 9 is the direction of the neighbours' summed gradients. With g₁ and g₂ its parts
along the two diagonals of four neighbours, equation 14 gives the pair on the first diagonal the
weight g₂²/(g₁² + g₂²). So no angle is ever computed.

As it is printed, equation 15 averages across a diagonal edge, so we take the opposite sign. The
gradients' squares are summed over the channels, so that opposite edges in two do not cancel.
"""

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.scratch import Scratch
from .._kernels.vector import full, item, load, multiply_add, store
from .doubling.pyramid import BELOW, CENTRE, OWN, RIGHT, SOURCE, PyramidPlan
from .doubling.raster import LANES, Raster, bound_steps, mean_at, sum_at
from .interface import Tile

#: Gradients well below this, for intensities that span 1, have no direction.
FAINTEST = 1e-5

_AXES = np.array([[1, 0], [0, 1]], np.float32)
_DIAGONALS = np.array([[1, 1], [1, -1]], np.float32) * np.float32(0.5**0.5)
# Each new plane: two pairs of neighbours as (plane, row, column), and the pairs' directions.
_STEPS = {
    CENTRE: ([(OWN, 0, 0), (OWN, 1, 1), (OWN, 0, 1), (OWN, 1, 0)], _DIAGONALS),
    RIGHT: ([(CENTRE, -1, 0), (CENTRE, 0, 0), (OWN, 0, 0), (OWN, 0, 1)], _AXES),
    BELOW: ([(OWN, 0, 0), (OWN, 1, 0), (CENTRE, 0, -1), (CENTRE, 0, 0)], _AXES),
}


class OrientationPlan(PyramidPlan):
    """The method `orientation`. Bilinear resampling keeps it free of overshoot."""

    def __init__(self) -> None:
        super().__init__(2, is_cubic=False)

    def double(self, tile: Tile, raster: Raster, planes: Array, scratch: Scratch) -> None:
        """Fill in the centres of the cells, and then the same turned by 45°."""
        # Two rows for each channel, down and across; the gradients of the last planes are unused.
        gradients = raster.allocate(scratch, "gradients", 2 * len(planes), CENTRE + 1)
        raster.view(planes, OWN)[...] = raster.view(planes, SOURCE)
        _differentiate(planes, tile.scales, gradients, raster.at(OWN), raster.pitch, raster.size)
        for plane, (neighbours, directions) in _STEPS.items():
            places, start = np.array([raster.at(*each) for each in neighbours]), raster.at(plane)
            _step(planes, gradients, places, directions, start, raster.size, plane == CENTRE)


@kernel
def _differentiate(
    planes: Array, scales: Array, gradients: Array, start: int, pitch: int, size: int
) -> None:
    for row in range(len(gradients)):
        channel, step = row // 2, 1 if row & 1 else pitch
        for at in range(start, start + size, LANES):
            rise = load(planes, (channel, at + step), LANES)
            rise = rise - load(planes, (channel, at - step), LANES)
            store(gradients, (row, at), bound_steps(rise * 0.5 * item(scales, (channel,))))


@kernel
def _step(
    planes: Array,
    gradients: Array,
    places: Array,
    directions: Array,
    start: int,
    size: int,
    keeps_gradients: bool,
) -> None:
    for at in range(0, size, LANES):
        first = second = full(np.float32(FAINTEST**2), LANES)
        for channel in range(len(planes)):
            down = sum_at(gradients, 2 * channel, at, places, LANES) * 0.25
            across = sum_at(gradients, 2 * channel + 1, at, places, LANES) * 0.25
            if keeps_gradients:
                store(gradients, (2 * channel, start + at), down)
                store(gradients, (2 * channel + 1, start + at), across)
            # Squares add up over the channels, so opposite edges in two of them do not cancel.
            part = down * directions[0, 0] + across * directions[0, 1]
            first = multiply_add(part, part, first)
            part = down * directions[1, 0] + across * directions[1, 1]
            second = multiply_add(part, part, second)
        weight = second / (first + second)
        for channel in range(len(planes)):
            along = mean_at(planes, channel, at + places[0], at + places[1])
            other = mean_at(planes, channel, at + places[2], at + places[3])
            store(planes, (channel, start + at), multiply_add(along - other, weight, other))
