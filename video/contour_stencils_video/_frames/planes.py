"""Upscale the planes of frames that are all of one kind, wherever they come from."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contour_stencils.internal import (
    SHIPPED,
    Array,
    ArraySettings,
    MethodChoice,
    OutputSize,
    Runner,
    parallel,
)
from contour_stencils_common.choosing import MOST_FIXED_BITS
from contour_stencils_common.sizes import Size

from .._media.pixel_formats import FLOAT_BITS, peak_of
from .chroma import Siting, guided_filter, plain_filter
from .reuse import Reusing


class Planes(NamedTuple):
    """How a planar format holds a picture."""

    bits: int
    sharp: tuple[int, ...]  # the planes that take the method, as RGB or luma, and then any alpha
    has_alpha: bool
    subsampling: Size | None  # of the planes 1 and 2, if they are chroma


class PlaneUpscaler:
    """Threads may share it."""

    def __init__(
        self,
        planes: Planes,
        sizes: tuple[Size, Size],
        method: MethodChoice,
        threads: int | None,
    ) -> None:
        """`sizes` are those before and after."""
        self.planes, self.sizes = planes, sizes
        self._peak = peak_of(planes.bits)
        # The other methods are for measuring, so each of their planes depends on itself alone.
        self._guides_chroma = method.name in SHIPPED and planes.subsampling != (1, 1)
        settings = ArraySettings(
            method=method,
            size=OutputSize(lengths=sizes[1][::-1]),
            channel_axis=0,
            alpha=planes.has_alpha,
            data_range=self._peak,
            fast=planes.bits <= MOST_FIXED_BITS and not method.is_safe,
            threads=threads,
        )
        # With alpha or floats, a rectangle can depend on the range of the whole frame.
        self._upscale = Reusing(
            Runner(settings), planes.bits != FLOAT_BITS and not planes.has_alpha
        )

    def __call__(self, sources: Sequence[Array], targets: Sequence[Array], siting: Siting) -> None:
        """Fill each target from its source. They may have any strides."""
        chores = self._chroma_chores(sources, targets, siting)
        sharp = self.planes.sharp
        if len(sharp) == 1:
            self._upscale(sources[0][np.newaxis], targets[0][np.newaxis], chores)
        else:
            out = np.empty((len(sharp), *targets[0].shape), targets[0].dtype)
            self._upscale(np.array([sources[at] for at in sharp]), out, chores)
            for at, plane in zip(sharp, out, strict=True):
                targets[at][...] = plane
        if 8 < self.planes.bits < 16:
            for target in targets:
                np.minimum(target, self._peak, out=target)

    def _chroma_chores(
        self, sources: Sequence[Array], targets: Sequence[Array], siting: Siting
    ) -> list[parallel.Chore]:
        if (steps := self.planes.subsampling) is None:
            return []
        if self._guides_chroma:
            guided = guided_filter(*self.sizes, steps, siting, self._peak)
            return [functools.partial(guided.fill, sources[0], sources[1:3], targets[1:3])]
        plain = plain_filter(*self.sizes, steps, siting)
        return [functools.partial(plain.fill, sources[at], targets[at]) for at in (1, 2)]
