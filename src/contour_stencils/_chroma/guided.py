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
from .._kernels.recipe import KernelCall
from .._kernels.scratch import Scratch
from .._kernels.taps import CUBIC, Taps, reducing

_BORDER = 2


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
        from .lines_of_fit import apply, fit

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
