"""Enlarge chroma with swscale's Lanczos filter, which honours each frame's chroma siting."""

from typing import Any

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter
from numpy.typing import NDArray

from ._filters import filtered, kind_of
from ._pixels import plane_array, subsampling, without_subsampling
from ._sizes import Size


class ChromaScaler:
    """Make output frames whose chroma is done and whose other planes are still to be written.

    It serves one thread at a time.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._reformatter, self._quick = VideoReformatter(), VideoReformatter()
        # The latest frame's kind and chroma and, if that had not changed, what was made of it.
        self._latest: tuple[Any, list[NDArray[Any]], list[NDArray[Any]]] = (None, [], [])

    def __call__(self, frame: av.VideoFrame, size: Size) -> av.VideoFrame:
        """Return a new frame with the timing, tags and side data of a planar `frame`."""
        source = (frame.width, frame.height)
        if size == source or frame.format.is_rgb or len(frame.planes) < 3:
            return _blank_like(frame, size)
        whole_source, whole_size = (_whole_samples(each, frame.format) for each in (source, size))
        if (whole_source, whole_size) == (source, size):
            return self._scale_or_repeat(frame, size)

        # swscale stretches the last, partly covered chroma sample over the picture, so chroma
        # would drift by up to a pixel. At full resolution the excess can be cut off first.
        full_format = without_subsampling(frame.format)
        full = self._scale(_recut(frame, whole_source), whole_source, full_format)
        full = self._scale(_recut(full, source), size, full_format)
        return _recut(self._scale(_recut(full, whole_size), whole_size, frame.format.name), size)

    def _scale_or_repeat(self, frame: av.VideoFrame, size: Size) -> av.VideoFrame:
        kind, chroma = (kind_of(frame), size), [plane_array(frame, index) for index in (1, 2)]
        latest_kind, before, made = self._latest
        is_same = kind == latest_kind and all(map(np.array_equal, chroma, before))
        if is_same and made:  # The quickest filter serves only to carry the tags over.
            big = self._quick.reformat(
                frame, *size, interpolation=Interpolation.FAST_BILINEAR, threads=1
            )
            for index, plane in enumerate(made, 1):
                plane_array(big, index)[...] = plane
            return big
        big = self._reformatter.reformat(
            frame, *size, interpolation=Interpolation.LANCZOS, threads=self._threads
        )
        made = [plane_array(big, index).copy() for index in (1, 2) if is_same]
        self._latest = (kind, [plane.copy() for plane in chroma], made)
        return big

    def _scale(self, frame: av.VideoFrame, size: Size, pixel_format: str) -> av.VideoFrame:
        # Fast rounding is biased in the long filters that subsample.
        exact = Interpolation.LANCZOS | Interpolation.ACCURATE_RND
        return self._reformatter.reformat(
            frame, *size, pixel_format, interpolation=exact, threads=1
        )


def _whole_samples(size: Size, pixel_format: av.VideoFormat) -> Size:
    across, down = subsampling(pixel_format)
    return size[0] + -size[0] % across, size[1] + -size[1] % down


def _blank_like(frame: av.VideoFrame, size: Size) -> av.VideoFrame:
    """Return a frame of its own with the same properties; at the same size, a full copy."""
    # PyAV copies a frame's properties only in passing, when it scales or filters one.
    if size != (frame.width, frame.height):
        return VideoReformatter().reformat(
            frame, *size, interpolation=Interpolation.POINT, threads=1
        )
    copy = filtered(frame, "null")
    copy.make_writable()
    return copy


def _recut(frame: av.VideoFrame, size: Size) -> av.VideoFrame:
    """Crop or extend the chroma planes at the right and bottom, without moving them."""
    if size == (frame.width, frame.height):
        return frame
    result = _blank_like(frame, size)
    for index in (1, 2):
        target = plane_array(result, index)
        extended = np.pad(plane_array(frame, index), (0, 3), "edge")
        target[...] = extended[: target.shape[0], : target.shape[1]]
    return result
