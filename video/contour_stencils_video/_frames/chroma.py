"""Find where chroma lies, and enlarge it there."""

import functools
import threading

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils.internal import chroma
from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import KeptFilters
from .._ffmpeg.versions import chroma_tag
from .._media.pixel_formats import plane_array, subsampling, without_subsampling

#: Where the first chroma sample lies, across and down, in luma pixels.
Siting = tuple[float, float]

_SIDE = 16  # of a miniature that has a frame's tags
_SLOPE = 12  # of a ramp across it, which must fit eight bits
_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND


def _axes(source: Size, size: Size, steps: Size, siting: Siting) -> list[chroma.ChromaAxis]:
    """Place the output's chroma samples, at the same siting, down the source and then across."""
    axes = []
    for before, after, step, first in zip(source, size, steps, siting, strict=True):
        wanted = (np.arange(0, after, step) + first + 0.5) * before / after - 0.5
        axes.append(chroma.ChromaAxis(before, step, first, wanted))
    return axes[::-1]


@functools.lru_cache(maxsize=8)
def plain_filter(source: Size, size: Size, steps: Size, siting: Siting) -> chroma.PlaneEnlarger:
    """Return what enlarges a chroma plane by itself."""
    rows, columns = _axes(source, size, steps, siting)
    shape = rows.samples, columns.samples
    return chroma.PlaneEnlarger(shape, rows.wanted_among_samples, columns.wanted_among_samples)


@functools.lru_cache(maxsize=8)
def guided_filter(
    source: Size, size: Size, steps: Size, siting: Siting, peak: int
) -> chroma.GuidedEnlarger:
    """Return what enlarges both chroma planes along the edges of luma."""
    rows, columns = _axes(source, size, steps, siting)
    return chroma.GuidedEnlarger(rows, columns, peak)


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
            siting = self._known[tag] = self._probed(frame)
        return siting

    def _probed(self, frame: av.VideoFrame) -> Siting:
        """Draw a ramp along each axis of a miniature, and see where swscale takes it to lie."""
        miniature = self._miniature(frame)
        u, v = plane_array(miniature, 1), plane_array(miniature, 2)
        v[...], u[...] = _SLOPE * np.indices(u.shape)
        name, middle = without_subsampling(miniature.format), _SIDE // 2
        full = self._prober.reformat(miniature, format=name, interpolation=_EXACT, threads=1)
        across, down = (
            middle - step * int(plane_array(full, index)[middle, middle]) / _SLOPE
            for index, step in enumerate(subsampling(miniature.format), 1)
        )
        return round(2 * across) / 2, round(2 * down) / 2
