"""Enlarge subsampled chroma with luma as its guide, so that colours end where their shapes do.

Around each chroma sample, a line is fitted from luma to chroma. The lines are enlarged, and read at
the finer luma (He, Sun and Tang, "Guided Image Filtering", 2010).
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._basics.types import Array
from .._engine.placement import Placement
from .._kernels.jit import kernel
from .._kernels.operations import unrolled
from .._kernels.recipe import KernelCall
from .._kernels.scratch import Scratch
from .._kernels.separable import LANES
from .._kernels.taps import CUBIC, Taps, reducing
from .._kernels.vector import Vector, load, round_to, store

_BORDER = 2

#: In squared 8-bit levels, the variances of luma and of chroma below which a fit is not believed.
LUMA_FLOOR, CHROMA_FLOOR = 20.0, 4.0
#: The share of the second differences that is taken off, to undo the blur of subsampling.
SHARPENING = 0.07
_AROUND = [(down, across) for down in range(3) for across in range(3) if (down, across) != (1, 1)]


class ChromaAxis(NamedTuple):
    """Where the chroma samples lie along one axis, in the source's luma pixels."""

    length: int  # the length of the source's luma
    step: int  # from one of the source's samples to the next
    first: float  # where the source's first sample lies
    wanted: Array  # where the output's samples lie

    @property
    def samples(self) -> int:
        """The number of the source's samples."""
        return -(-self.length // self.step)

    @property
    def wanted_among_samples(self) -> Array:
        """Where the output's samples lie, counted in the source's."""
        return (self.wanted - self.first) / self.step


class _Prepared(NamedTuple):
    luma: Array
    guiding: list[KernelCall]  # the calls that resample luma for both chroma planes
    chroma: Placement
    enlarging: list[KernelCall]
    result: Array


class GuidedEnlarger:
    """Enlarge both chroma planes along luma's edges. Nothing is checked; threads may share it."""

    def __init__(self, rows: ChromaAxis, columns: ChromaAxis, peak: float) -> None:
        self._axes, self._level = (rows, columns), peak / 255
        # The border repeats the edge samples, as that of the chroma does.
        own = [
            np.arange(-_BORDER, axis.samples + _BORDER).clip(0, axis.samples - 1) * axis.step
            + axis.first
            for axis in self._axes
        ]
        self._to_coarse = _reading_luma(self._axes, own, [axis.step for axis in self._axes])
        spacings = [axis.length / len(axis.wanted) for axis in self._axes]
        self._to_fine = _reading_luma(self._axes, [rows.wanted, columns.wanted], spacings)
        self._enlarging = [
            Taps.at(axis.wanted_among_samples, CUBIC, axis.samples) for axis in self._axes
        ]

    def fill(
        self, luma: Array, planes: Sequence[Array], outs: Sequence[Array], scratch: Scratch
    ) -> None:
        """Fill each of `outs` from its plane. They are ``uint8``, ``uint16`` or ``float32``."""
        prepared = scratch.prepare(self._prepare, luma.dtype.newbyteorder("="))
        prepared.luma[...] = luma
        for step in prepared.guiding:
            step()
        for plane, out in zip(planes, outs, strict=True):
            prepared.chroma.inner[0] = plane
            prepared.chroma.repeat_edges()
            for step in prepared.enlarging:
                step()
            out[...] = prepared.result

    def _prepare(self, dtype: np.dtype[Any], scratch: Scratch) -> _Prepared:
        from .._kernels.separable import LANES, filter_step

        def planes(name: str, shape: Sequence[int], spare: int = 0, dtype: Any = "f4") -> Array:
            *others, width = shape
            return scratch.array(name, (*others, width + -width % LANES + spare * LANES), dtype)

        def filtering(source: Array, taps: Sequence[Taps], out: Array) -> KernelCall:
            return filter_step(source, taps[0], taps[1], 1, out, scratch)

        rows, columns = self._axes
        height, width = rows.samples, columns.samples
        size = len(rows.wanted), len(columns.wanted)
        luma, fine = planes("guide", (rows.length, columns.length)), planes("fine guide", size)
        coarse, chroma = planes("coarse planes", (2, height + 2 * _BORDER, width), spare=2)
        slopes = planes("slopes", (height + 2, width), spare=1)
        lines, fine_lines = planes("lines", (2, height, width)), planes("fine lines", (2, *size))
        result = planes("guided", size, dtype=dtype)
        return _Prepared(
            luma[:, : columns.length],
            [filtering(luma, self._to_coarse, coarse), filtering(luma, self._to_fine, fine)],
            Placement.of(chroma[np.newaxis], (-_BORDER, -_BORDER), (height, width)),
            [
                functools.partial(fit, coarse, chroma, self._level, slopes, lines),
                *(filtering(lines[at], self._enlarging, fine_lines[at]) for at in range(2)),
                functools.partial(apply, fine_lines, fine, result),
            ],
            result[:, : size[1]],
        )


def _reading_luma(
    axes: Sequence[ChromaAxis], places: Sequence[Array], spacings: Sequence[float]
) -> list[Taps]:
    """Read luma at places that lie so far apart, without aliasing."""
    reach = 2 * math.ceil(max(*spacings, 1) - 0.05) - 1
    return [
        Taps.at(at, reducing(min(1 / spacing, 1), reach), axis.length)
        for axis, at, spacing in zip(axes, places, spacings, strict=True)
    ]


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


def _sharpen(plane: Array, y: int, x: int) -> Vector:
    steps = _steps(plane, y, x)
    sides = [steps[_AROUND.index(place)] for place in ((0, 1), (1, 0), (1, 2), (2, 1))]
    return load(plane, (y + 1, x + 1), LANES) - _total(sides) * SHARPENING


@unrolled
def _line(luma: Array, chroma: Array, slopes: Array, y: int, x: int, lines: Array) -> None:
    around = [load(slopes, (y + j, x + i), LANES) for j in range(3) for i in range(3)]
    slope = _total(around) * (1 / 9)
    store(lines, (0, y, x), slope)
    offset = _sharpen(chroma, y + 1, x + 1) - slope * _sharpen(luma, y + 1, x + 1)
    store(lines, (1, y, x), offset)


@kernel
def fit(luma: Array, chroma: Array, level: float, slopes: Array, lines: Array) -> None:
    """Fill `lines` with slopes and offsets. `level` is what one 8-bit level is in the planes.

    The planes have a border of two pixels, `slopes` has one, and each has a spare vector for it.
    """
    unit = np.float32(1 / level**2)
    for y in range(slopes.shape[0]):
        for x in range(0, slopes.shape[1], LANES):
            store(slopes, (y, x), _slope(luma, chroma, y, x, unit))
    for y in range(lines.shape[1]):
        for x in range(0, lines.shape[2], LANES):
            _line(luma, chroma, slopes, y, x, lines)


@kernel
def apply(lines: Array, luma: Array, out: Array) -> None:
    """Fill `out` with the chroma that each pixel's line gives for its luma."""
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            value = load(lines, (0, y, x), LANES) * load(luma, (y, x), LANES)
            store(out, (y, x), round_to(value + load(lines, (1, y, x), LANES), out.dtype.type))
