"""The kernels of `guided`: fit a line from luma to chroma around each pixel, and apply it."""

from typing import Any

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.separable import LANES
from .._kernels.vector import Vector, load, round_to, store

#: In squared 8-bit levels, the variances of luma and of chroma below which a fit is not believed.
LUMA_FLOOR, CHROMA_FLOOR = 20.0, 4.0
_AROUND = [(down, across) for down in range(3) for across in range(3) if (down, across) != (1, 1)]


def _total(vectors: list[Vector]) -> Vector:
    return sum(vectors[1:], vectors[0])


def _steps(plane: Array, y: int, x: int) -> list[Vector]:
    """Return how far each neighbour lies above the middle. Flat then stays exactly flat."""
    middle = load(plane, (y + 1, x + 1), LANES)
    return [load(plane, (y + down, x + across), LANES) - middle for down, across in _AROUND]


def _covariance(first: list[Vector], second: list[Vector]) -> Vector:
    products = _total([a * b for a, b in zip(first, second, strict=True)])
    return (products - _total(first) * _total(second) * (1 / 9)) * (1 / 9)


@unrolled
def _slope(luma: Array, chroma: Array, y: int, x: int, unit: Any) -> Vector:
    """Weigh the slope by the squared correlation, so that colour of its own is left alone."""
    ys, cs = _steps(luma, y, x), _steps(chroma, y, x)
    both, spread, own = (_covariance(*pair) * unit for pair in ((ys, cs), (ys, ys), (cs, cs)))
    doubt = (spread + LUMA_FLOOR) * (spread + 0.01) * (own + CHROMA_FLOOR)
    return both * both * both / doubt


def _sharpen(plane: Array, y: int, x: int, share: Any) -> Vector:
    steps = _steps(plane, y, x)
    sides = [steps[_AROUND.index(place)] for place in ((0, 1), (1, 0), (1, 2), (2, 1))]
    return load(plane, (y + 1, x + 1), LANES) - _total(sides) * share


@unrolled
def _line(
    luma: Array, chroma: Array, slopes: Array, y: int, x: int, sharpening: Any, lines: Array
) -> None:
    around = [load(slopes, (y + j, x + i), LANES) for j in range(3) for i in range(3)]
    slope = _total(around) * (1 / 9)
    store(lines, (0, y, x), slope)
    offset = _sharpen(chroma, y + 1, x + 1, sharpening) - slope * _sharpen(
        luma, y + 1, x + 1, sharpening
    )
    store(lines, (1, y, x), offset)


@kernel
def fit(
    luma: Array,
    chroma: Array,
    level: float,
    trust: float,
    sharpening: float,
    slopes: Array,
    lines: Array,
) -> None:
    """Fill `lines` with slopes and offsets. `level` is what one 8-bit level is in the planes.

    The planes have a border of two pixels, `slopes` has one, and each has a spare vector for it.
    """
    unit = np.float32(1 / level**2)
    for y in range(slopes.shape[0]):
        for x in range(0, slopes.shape[1], LANES):
            store(slopes, (y, x), _slope(luma, chroma, y, x, unit) * trust)
    for y in range(lines.shape[1]):
        for x in range(0, lines.shape[2], LANES):
            _line(luma, chroma, slopes, y, x, sharpening, lines)


@kernel
def apply(lines: Array, luma: Array, out: Array) -> None:
    """Fill `out` with the chroma that each pixel's line gives for its luma."""
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            value = load(lines, (0, y, x), LANES) * load(luma, (y, x), LANES)
            store(out, (y, x), round_to(value + load(lines, (1, y, x), LANES), out.dtype.type))
