"""Remove a frame's noise and blocks before it is enlarged."""

import collections
import functools
from collections.abc import Iterable, Iterator
from typing import TypeVar

import av

from contour_stencils.internal import cleaning
from contour_stencils_common.choosing.cleaning import Denoising

from .._ffmpeg.filters import kind_of
from .._media.handover import SourceFrame
from .._media.pixel_formats import as_planar, depth, is_rgb, peak, plane_arrays
from .empty_frames import EmptyFrames, Place

#: How many earlier frames are averaged in. Later ones would gain little, and delay a live job.
EARLIER_FRAMES = 2

_Other = TypeVar("_Other")


def with_earlier_frames(items: Iterable[SourceFrame | _Other]) -> Iterator[SourceFrame | _Other]:
    """Give each frame those before it. They are made planar here, as threads will share them."""
    earlier: collections.deque[av.VideoFrame] = collections.deque(maxlen=EARLIER_FRAMES)
    for item in items:
        if not isinstance(item, SourceFrame):
            yield item
            continue
        frame = as_planar(item.frame)
        if earlier and kind_of(earlier[0]) != kind_of(frame):
            earlier.clear()
        yield SourceFrame(frame, item.aspect, tuple(earlier))
        earlier.appendleft(frame)


class Cleaner:
    """Denoise frames. Threads may share it."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._empty_frames = functools.lru_cache(2)(_empty_frames)

    def denoise(self, source: SourceFrame, strengths: Denoising) -> SourceFrame:
        """Return a new planar frame. Its alpha stays as it is."""
        frame = as_planar(source.frame)
        result, targets = self._empty_frames(frame.format.name, frame.width, frame.height)(frame)
        planes, earlier = plane_arrays(frame), [plane_arrays(each) for each in source.earlier]
        other = strengths.luma if is_rgb(frame.format) else strengths.chroma
        level, white = 2 ** (depth(frame.format) - 8), peak(frame.format)
        work = []
        for at, strength in enumerate((strengths.luma, other, other, 0)[: len(planes)]):
            if strength:
                others = [each[at] for each in earlier]
                work.append(
                    cleaning.Cleaning(planes[at], others, strength * level, white, targets[at])
                )
            else:
                targets[at][...] = planes[at]
        cleaning.denoise(work, self._threads)
        return SourceFrame(result, source.aspect)


def _empty_frames(format_name: str, width: int, height: int) -> EmptyFrames:
    return EmptyFrames(av.VideoFormat(format_name), Place((width, height), (width, height)))
