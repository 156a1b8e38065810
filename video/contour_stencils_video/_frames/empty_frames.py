"""Make black frames that have another frame's timing, tags and side data.

PyAV copies those only in passing, when it filters or scales a frame. The filter `pad` is the
cheapest way: it reuses its buffers, and knows what black is in each format and range.
"""

import threading
from typing import NamedTuple

import av
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils.internal import Array
from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import KeptFilters
from .._media.pixel_formats import FLOAT_BITS, depth, plane_arrays, subsampling


class Place(NamedTuple):
    """Where a picture lies in its frame. Its corner is that of a chroma sample."""

    size: Size
    frame_size: Size
    corner: Size = (0, 0)


class EmptyFrames:
    """Make frames of one planar format and size. Threads may share it."""

    def __init__(
        self, pixel_format: av.VideoFormat, place: Place, siting: str | None = None
    ) -> None:
        self._size, self._is_float = place.frame_size, depth(pixel_format) == FLOAT_BITS
        across, down = steps = subsampling(pixel_format)
        width, height = place.frame_size
        whole = width + -width % across, height + -height % down  # `pad` would round down.
        filters = ["pad={}:{}:{}:{}".format(*whole, *place.corner)]
        if whole != place.frame_size:
            filters.append(f"crop={width}:{height}:0:0:exact=1")
        if siting:
            filters.append(f"setparams=chroma_location={siting}")
        self._padded = KeptFilters(*filters)
        self._has_bars = place.size != place.frame_size
        self._windows = [
            _window(place, steps if plane in (1, 2) else (1, 1))
            for plane in range(len(pixel_format.components))
        ]
        # PyAV alters a frame's tags while it scales it, and one frame may be passed twice.
        self._lock = threading.Lock()

    def __call__(self, frame: av.VideoFrame) -> tuple[av.VideoFrame, list[Array]]:
        """Return a frame like a smaller one, and the parts of its planes that are not bars."""
        empty = self._of_floats(frame) if self._is_float else self._padded(frame)
        planes = plane_arrays(empty)
        if self._has_bars:
            planes = [plane[window] for plane, window in zip(planes, self._windows, strict=True)]
        return empty, planes

    def _of_floats(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Scale instead, since `pad` would turn floats into integers."""
        # At an unchanged size, PyAV would return the frame itself.
        width = next(each for each in (8, 12, 16) if each not in (frame.width, self._size[0]))
        with self._lock:
            for size in (width, 8), self._size:
                frame = VideoReformatter().reformat(
                    frame, *size, interpolation=Interpolation.POINT, threads=1
                )
        for part in frame.format.components:
            plane_arrays(frame)[part.plane][...] = 1 if part.is_alpha else 0
        return frame


def _window(place: Place, steps: Size) -> tuple[slice, slice]:
    columns, rows = (
        slice(start // step, -(-(start + length) // step))
        for start, length, step in zip(place.corner, place.size, steps, strict=True)
    )
    return rows, columns
