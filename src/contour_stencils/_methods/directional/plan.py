"""The three steps of a doubling."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import Vector, full, item, load, maximum, multiply_add, store
from ..doubling.pyramid import BELOW, CENTRE, OWN, RIGHT, SOURCE, PyramidPlan
from ..doubling.raster import SUM_LANES, Raster, correlate, measure_distances, sum_at
from ..interface import Tile
from . import kernels


def _lattice(row: int, column: int) -> Array:
    """Return the neighbours of an output pixel in the third step, as (plane, row, column)."""
    cells, parity = np.divmod(kernels.turned_lattice() + (row, column), 2)  # noqa: RUF005
    return np.dstack([np.where(parity[..., 0], CENTRE, OWN), cells])


_SQUARE = np.dstack([np.full((4, 4), SOURCE), *(np.indices((4, 4)) - 1)])
_TURNED = {RIGHT: _lattice(0, 1), BELOW: _lattice(1, 0)}


class DirectionalPlan(PyramidPlan):
    """The method `directional`."""

    def __init__(self, coefficients: kernels.Coefficients) -> None:
        super().__init__(4, is_cubic=True)
        a, b, c = kernels.normalise(coefficients).astype(np.float32)
        used = a[kernels.SHARPENING] != 0
        used[2, 2] = True  # `correlate` needs the centre in the middle.
        self._taps, self._sharpening = np.argwhere(used) - 2, a[kernels.SHARPENING][used]
        self._square, self._turned = (
            np.stack([each[kernels.DIRECTIONAL], each[kernels.DIRECTIONAL][:, ::-1]]).reshape(2, 16)
            for each in (b, c)
        )

    def double(self, tile: Tile, raster: Raster, planes: Array, scratch: Scratch) -> None:
        """Sharpen the pixels, fill in the cells' centres, and then the rest from those two."""
        size, pitch = raster.size, raster.pitch
        taps = raster.at(SOURCE) + self._taps @ (pitch, 1)
        correlate(planes, taps, self._sharpening, planes, raster.at(OWN), size)
        # The steps along a lattice's falling and rising diagonals, in the planes' own places.
        falling, rising = (raster.allocate(scratch, name, 1, CENTRE + 1) for name in "pq")

        def measure(first: int, count: int, *steps: int) -> None:
            start = raster.at(first)
            for step, out in zip(steps, (falling, rising), strict=True):
                measure_distances(tile, planes, (start, start + step), out, start, count * size)

        def fill(plane: int, lattice: Array, weights: Array) -> None:
            places = raster.at(0) + lattice @ (size, pitch, 1)
            p, q = (falling, places[:3, :3].ravel()), (rising, places[:3, 1:].ravel())
            _mix(planes, places.ravel(), weights, *p, *q, raster.at(plane), size)

        measure(SOURCE, 1, pitch + 1, pitch - 1)
        fill(CENTRE, _SQUARE, self._square)
        measure(OWN, 2, pitch, -1)
        for plane, lattice in _TURNED.items():
            fill(plane, lattice, self._turned)


class DcciPlan(DirectionalPlan):
    """The method `dcci`."""

    def __init__(self) -> None:
        super().__init__(kernels.CUBIC)


@unrolled
def _sixth_power(value: Vector) -> Vector:
    cube = value * value * value
    return cube * cube


@kernel
def _mix(
    planes: Array,
    places: Array,
    weights: Array,
    falling: Array,
    falling_places: Array,
    rising: Array,
    rising_places: Array,
    start: int,
    size: int,
) -> None:
    for at in range(0, size, SUM_LANES):
        p = sum_at(falling, 0, at, falling_places, SUM_LANES)
        q = sum_at(rising, 0, at, rising_places, SUM_LANES)
        # The three terms are scaled by the greatest, so that no power overflows.
        unit = full(np.float32(1 / kernels.LEVELS), SUM_LANES)
        scale = full(np.float32(1), SUM_LANES) / maximum(maximum(p, q), unit)
        unit, p, q = _sixth_power(unit * scale), _sixth_power(p * scale), _sixth_power(q * scale)
        weight = (unit + p) / (unit + unit + p + q)
        for channel in range(len(planes)):
            near = load(planes, (channel, at + item(places, (5,))), SUM_LANES)
            first = second = near * 0
            for tap in range(16):
                step = load(planes, (channel, at + item(places, (tap,))), SUM_LANES) - near
                first = multiply_add(step, item(weights, (0, tap)), first)
                second = multiply_add(step, item(weights, (1, tap)), second)
            mixed = multiply_add(first - second, weight, second)
            store(planes, (channel, start + at), near + mixed)
