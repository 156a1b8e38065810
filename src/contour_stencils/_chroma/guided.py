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
from .._kernels.recipe import KernelCall, Recipe
from .._kernels.scratch import Scratch
from .._kernels.taps import CUBIC, LANCZOS, Filter, Taps, reducing

_BORDER = 2
# The output is made in bands of so many rows, whose floats stay in the cache.
_BAND = 32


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


class Guidance(NamedTuple):
    """How closely chroma follows luma."""

    trust: float  # the share of each fitted slope that is used
    #: The share of the second differences that is taken off, to undo the blur of subsampling.
    sharpening: float
    filter: Filter  # enlarges the lines


#: This suits crisp colours, but sharpens their noise.
BOLD = Guidance(1, 0.07, CUBIC)
#: A camera's colours are softer than its luma. This does no worse than Lanczos's filter there.
CAREFUL = Guidance(0.35, -0.001, LANCZOS)


class _Prepared(NamedTuple):
    luma: Array
    chroma: list[Placement]
    recipe: Recipe


class GuidedEnlarger:
    """Enlarge both chroma planes along luma's edges. Nothing is checked; threads may share it."""

    def __init__(
        self, rows: ChromaAxis, columns: ChromaAxis, peak: float, guidance: Guidance
    ) -> None:
        self._axes = rows, columns
        self._fitting = (peak / 255, float(guidance.trust), guidance.sharpening)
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
            Taps.at(axis.wanted_among_samples, guidance.filter, axis.samples) for axis in self._axes
        ]

    def fill(
        self, luma: Array, planes: Sequence[Array], outs: Sequence[Array], scratch: Scratch
    ) -> None:
        """Fill each of `outs` from its plane. They are ``uint8``, ``uint16`` or ``float32``."""
        prepared = scratch.prepare(self._prepare, luma.dtype.newbyteorder("="), len(planes))
        prepared.luma[...] = luma
        for plane, placement in zip(planes, prepared.chroma, strict=True):
            placement.inner[0] = plane
            placement.repeat_edges()
        for out, result in zip(outs, prepared.recipe.run(), strict=True):
            out[...] = result

    def _prepare(self, dtype: np.dtype[Any], count: int, scratch: Scratch) -> _Prepared:
        from .._kernels.separable import LANES, filter_step
        from .lines_of_fit import apply, fit

        def planes(name: str, shape: Sequence[int], spare: int = 0, dtype: Any = "f4") -> Array:
            *others, width = shape
            return scratch.array(name, (*others, width + -width % LANES + spare * LANES), dtype)

        def filtering(source: Array, taps: Sequence[Taps], top: int, out: Array) -> KernelCall:
            down = Taps(*(part[top : top + len(out)] for part in taps[0]))
            return filter_step(source, down, taps[1], 1, out, scratch)

        rows, columns = self._axes
        height, width = rows.samples, columns.samples
        tall, wide = len(rows.wanted), len(columns.wanted)
        guide_dtype = np.int16 if dtype == np.uint8 else np.float32
        luma = planes("guide", (rows.length, columns.length), dtype=guide_dtype)
        coarse, *chroma = planes("coarse planes", (1 + count, height + 2 * _BORDER, width), spare=2)
        slopes = planes("slopes", (height + 2, width), spare=1)
        lines = planes("lines", (count, 2, height, width))
        results = planes("guided", (count, tall, wide), dtype=dtype)
        steps = [filtering(luma, self._to_coarse, 0, coarse)]
        for plane, own in zip(chroma, lines, strict=True):
            steps.append(functools.partial(fit, coarse, plane, *self._fitting, slopes, own))
        for top in range(0, tall, _BAND):
            band = planes("band of lines", (3, min(_BAND, tall - top), wide))
            fine_lines, fine_luma = band[:2], band[2]
            steps.append(filtering(luma, self._to_fine, top, fine_luma))
            for own, result in zip(lines, results[:, top : top + _BAND], strict=True):
                steps += [filtering(own[at], self._enlarging, top, fine_lines[at]) for at in (0, 1)]
                steps.append(functools.partial(apply, fine_lines, fine_luma, result))
        corner = (-_BORDER, -_BORDER)
        placements = [Placement.of(each[np.newaxis], corner, (height, width)) for each in chroma]
        return _Prepared(luma[:, : columns.length], placements, Recipe(steps, results[..., :wide]))


def _reading_luma(
    axes: Sequence[ChromaAxis], places: Sequence[Array], spacings: Sequence[float]
) -> list[Taps]:
    """Read luma at places that lie so far apart, without aliasing."""
    reach = 2 * math.ceil(max(*spacings, 1) - 0.05) - 1
    return [
        Taps.at(at, reducing(min(1 / spacing, 1), reach), axis.length)
        for axis, at, spacing in zip(axes, places, spacings, strict=True)
    ]
