"""Make empty frames with another frame's tags, and find where its chroma lies.

PyAV copies tags only in passing, when it scales a frame, and does not show the siting. Both go
through a miniature of the frame, which costs next to nothing.
"""

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils_files._commands.sizes import Size

from .._media.pixel_formats import plane_array, subsampling, without_subsampling
from .chroma import Siting

_SIDE = 16  # of a miniature, give or take the four pixels of the widest chroma sample
_SLOPE = 12  # of a ramp across it, which must fit eight bits
_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND


class EmptyFrames:
    """It serves one thread at a time."""

    def __init__(self) -> None:
        self._shrinker, self._grower, self._prober = (VideoReformatter() for _ in range(3))

    def __call__(self, frame: av.VideoFrame, size: Size) -> tuple[av.VideoFrame, Siting | None]:
        """Return a frame like the planar `frame` but for size and content, and any siting."""
        # At an unchanged size, PyAV would return the frame itself.
        width = next(w for w in (_SIDE, _SIDE - 4, _SIDE + 4) if w not in (frame.width, size[0]))
        point = Interpolation.POINT
        miniature = self._shrinker.reformat(frame, width, _SIDE, interpolation=point, threads=1)
        blank = self._grower.reformat(miniature, *size, interpolation=point, threads=1)
        has_chroma = len(frame.planes) > 2 and not frame.format.is_rgb
        return blank, self._siting(miniature) if has_chroma else None

    def _siting(self, miniature: av.VideoFrame) -> Siting:
        """Draw a ramp along each axis, and see where swscale takes it to lie."""
        u, v = plane_array(miniature, 1), plane_array(miniature, 2)
        v[...], u[...] = _SLOPE * np.indices(u.shape)
        name, middle = without_subsampling(miniature.format), _SIDE // 2
        full = self._prober.reformat(miniature, format=name, interpolation=_EXACT, threads=1)
        across, down = (
            middle - step * int(plane_array(full, index)[middle, middle]) / _SLOPE
            for index, step in enumerate(subsampling(miniature.format), 1)
        )
        return round(2 * across) / 2, round(2 * down) / 2
