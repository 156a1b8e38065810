"""Upscale the planes of frames that are all of one kind, with their chroma in its true place."""

import functools
import threading
from collections.abc import Sequence
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils.internal import (
    SHIPPED,
    Array,
    ArraySettings,
    MethodChoice,
    OutputSize,
    Runner,
    chroma,
    parallel,
)
from contour_stencils_common.choosing import MOST_FIXED_BITS
from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import KeptFilters
from .._ffmpeg.versions import chroma_tag
from .._media.colour import SITINGS
from .._media.pixel_formats import (
    FLOAT_BITS,
    peak_of,
    plane_arrays,
    subsampling,
    without_subsampling,
)
from .reuse import Reusing

#: Where the first chroma sample lies, across and down, in luma pixels.
Siting = tuple[float, float]

_SIDE = 16  # of a miniature that has a frame's tags
_SLOPE = 12  # of a ramp across it, which must fit eight bits
_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND


class Planes(NamedTuple):
    """How a planar format holds a picture."""

    bits: int
    sharp: tuple[int, ...]  # the planes that take the method, as RGB or luma, and then any alpha
    has_alpha: bool
    subsampling: Size | None  # of the planes 1 and 2, if they are chroma


class PlaneUpscaler:
    """Upscale a frame's planes, given as arrays. Threads may share it."""

    def __init__(
        self,
        planes: Planes,
        sizes: tuple[Size, Size],
        method: MethodChoice,
        threads: int | None,
        new_siting: Siting | None = None,
    ) -> None:
        """`sizes` are those before and after. By default the chroma keeps its siting."""
        self._planes, self._sizes, self._new_siting = planes, sizes, new_siting
        self._peak = peak_of(planes.bits)
        # The other methods are for measuring, so each of their planes depends on itself alone.
        self._guidance = chroma.BOLD if method.name in SHIPPED else None
        if method.is_fitted:
            self._guidance = chroma.CAREFUL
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
        sharp = self._planes.sharp
        if len(sharp) == 1:
            self._upscale(sources[0][np.newaxis], targets[0][np.newaxis], chores)
        else:
            out = np.empty((len(sharp), *targets[0].shape), targets[0].dtype)
            self._upscale(np.array([sources[at] for at in sharp]), out, chores)
            for at, plane in zip(sharp, out, strict=True):
                targets[at][...] = plane
        if 8 < self._planes.bits < 16:
            for target in targets:
                # NumPy vectorises a comparison with a row, but not with a number.
                np.minimum(target, np.full(target.shape[1], self._peak, target.dtype), out=target)

    def _chroma_chores(
        self, sources: Sequence[Array], targets: Sequence[Array], siting: Siting
    ) -> list[parallel.Chore]:
        if (steps := self._planes.subsampling) is None:
            return []
        layout, new = (*self._sizes, steps, siting), self._new_siting
        if self._guidance and steps != (1, 1):
            guided = guided_filter(*layout, self._peak, self._guidance, new)
            return [functools.partial(guided.fill, sources[0], sources[1:3], targets[1:3])]
        plain = plain_filter(*layout, new)
        return [functools.partial(plain.fill, sources[at], targets[at]) for at in (1, 2)]


def locate_siting(name: str, steps: Size) -> Siting:
    """Return where the first sample lies for a siting that has FFmpeg's name."""
    across, down = SITINGS[name]
    return across * (steps[0] - 1), down * (steps[1] - 1)


def _axes(
    source: Size, size: Size, steps: Size, siting: Siting, new_siting: Siting | None
) -> list[chroma.ChromaAxis]:
    """Place the output's chroma samples down the source, and then across."""
    axes = []
    sides = zip(source, size, steps, siting, new_siting or siting, strict=True)
    for before, after, step, first, new_first in sides:
        wanted = (np.arange(0, after, step) + new_first + 0.5) * before / after - 0.5
        axes.append(chroma.ChromaAxis(before, step, first, wanted))
    return axes[::-1]


@functools.lru_cache(maxsize=8)
def plain_filter(
    source: Size, size: Size, steps: Size, siting: Siting, new_siting: Siting | None = None
) -> chroma.PlaneEnlarger:
    """Return what enlarges a chroma plane by itself."""
    rows, columns = _axes(source, size, steps, siting, new_siting)
    shape = rows.samples, columns.samples
    return chroma.PlaneEnlarger(shape, rows.wanted_among_samples, columns.wanted_among_samples)


@functools.lru_cache(maxsize=8)
def guided_filter(
    source: Size,
    size: Size,
    steps: Size,
    siting: Siting,
    peak: int,
    guidance: chroma.Guidance,
    new_siting: Siting | None = None,
) -> chroma.GuidedEnlarger:
    """Return what enlarges both chroma planes along the edges of luma."""
    rows, columns = _axes(source, size, steps, siting, new_siting)
    return chroma.GuidedEnlarger(rows, columns, peak, guidance)


class SitingProbe:
    """Ask swscale where the chroma of frames lies. They have one planar YUV format.

    A table of the tags would do, but PyAV 18 does not show a frame's tag.
    """

    def __init__(self) -> None:
        corner = "crop=min(iw,4):min(ih,4):0:0:exact=1"
        self._miniature = KeptFilters(corner, f"pad={_SIDE}:{_SIDE}", "setfield=prog")
        self._prober = VideoReformatter()
        self._known: dict[int | None, Siting] = {}
        self._lock = threading.Lock()

    def __call__(self, frame: av.VideoFrame) -> Siting:
        """Return the siting. Where PyAV does not show a frame's tag, each frame is probed."""
        tag = chroma_tag(frame)
        if tag is not None and tag in self._known:
            return self._known[tag]
        with self._lock:
            siting = self._known[tag] = self._probe(frame)
        return siting

    def _probe(self, frame: av.VideoFrame) -> Siting:
        """Draw a ramp along each axis of a miniature, and see where swscale takes it to lie."""
        miniature = self._miniature(frame)
        u, v = plane_arrays(miniature)[1:3]
        v[...], u[...] = _SLOPE * np.indices(u.shape)
        name, middle = without_subsampling(miniature.format), _SIDE // 2
        full = self._prober.reformat(miniature, format=name, interpolation=_EXACT, threads=1)
        across, down = (
            middle - step * int(plane_arrays(full)[index][middle, middle]) / _SLOPE
            for index, step in enumerate(subsampling(miniature.format), 1)
        )
        return round(2 * across) / 2, round(2 * down) / 2
