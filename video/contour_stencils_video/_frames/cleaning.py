"""Clean a frame before it is enlarged: its noise and blocks, and the steps in its gradients."""

import collections
import functools
from collections.abc import Iterable, Iterator
from typing import TypeVar

import av

from contour_stencils.internal import cleaning
from contour_stencils_common.choosing import Denoising

from .._ffmpeg.filters import KeptFilters, kind_of
from .._media.colour import Colour, convert_frame
from .._media.handover import SourceFrame
from .._media.pixel_formats import (
    deeper_format,
    depth,
    is_rgb,
    peak,
    planar_format,
    plane_arrays,
    repack,
)
from .empty_frames import EmptyFrames, Place

#: How many earlier frames are averaged in. Later ones would gain little, and delay a live job.
EARLIER_FRAMES = 2
#: A gradient is smoothed in at least so many bits, and dithered if the output has fewer.
DEBANDING_BITS = 10
# A pixel takes the mean of four distant ones if that moves it by less than 1.5 levels of 255.
_DEBANDING = "deband=1thr=0.006:2thr=0.006:3thr=0.006:4thr=0.00003:range=24"

_Other = TypeVar("_Other")


def with_earlier_frames(items: Iterable[SourceFrame | _Other]) -> Iterator[SourceFrame | _Other]:
    """Give each frame those before it. They are made planar here, as threads will share them."""
    earlier: collections.deque[av.VideoFrame] = collections.deque(maxlen=EARLIER_FRAMES)
    for item in items:
        if not isinstance(item, SourceFrame):
            yield item
            continue
        frame = repack(item.frame, planar_format(item.frame.format.name))
        if earlier and kind_of(earlier[0]) != kind_of(frame):
            earlier.clear()
        yield SourceFrame(frame, item.aspect, tuple(earlier))
        earlier.appendleft(frame)


class Cleaner:
    """Threads may share it."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._empty_frames = functools.lru_cache(2)(_empty_frames)
        self._debanding = functools.lru_cache(2)(KeptFilters)

    def denoise(self, source: SourceFrame, strengths: Denoising) -> SourceFrame:
        """Return a new planar frame. Its alpha stays as it is."""
        frame = repack(source.frame, planar_format(source.frame.format.name))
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

    def remove_banding(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Smooth the gradients of a deep planar frame."""
        return self._debanding(_DEBANDING, f"format={frame.format.name}")(frame)


def deepen(frame: av.VideoFrame, bits: int) -> av.VideoFrame:
    """Give a planar frame at least so many bits, which what is done to it can then fill."""
    if depth(frame.format) >= bits:
        return frame
    deep = av.VideoFormat(deeper_format(frame.format.name, bits))
    return convert_frame(frame, deep, Colour.of(frame))


def _empty_frames(format_name: str, width: int, height: int) -> EmptyFrames:
    return EmptyFrames(av.VideoFormat(format_name), Place((width, height), (width, height)))
