"""Settle what is removed from each frame, and remove it before the frame is enlarged.

With "auto", a frame's cleaning follows from a window of the frames around it, as far as those
belong to its scene. So it is the same in one go, in a pipe and in segments.
"""

import collections
import functools
from collections.abc import Iterable, Iterator
from typing import Literal, TypeVar

import av

from contour_stencils.internal import cleaning
from contour_stencils_common.choosing.cleaning import Denoising, choose_removal, is_strong

from .._ffmpeg.filters import kind_of
from .._media.handover import FrameCleaning, SourceFrame
from .._media.pixel_formats import (
    FLOAT_BITS,
    as_planar,
    depth,
    is_grey,
    is_rgb,
    peak,
    plane_arrays,
)
from .empty_frames import EmptyFrames, Place

# The window has so many frames before a frame, and so many after it unless the job is live.
_BEHIND, _AHEAD = 36, 12
# A frame is averaged with so many others. More would gain little.
_NEIGHBOURS = 2
# A scene counts as worn for so many frames after one was cleaned strongly. So a strength that
# wavers with the keyframes cannot make the table flicker.
_HELD = 24
#: How many earlier frames can change a frame's cleaning.
EARLIER_FRAMES = _HELD + _BEHIND + cleaning.LOOK_BACK

_Other = TypeVar("_Other")


def plan_cleaning(
    items: Iterable[SourceFrame | _Other],
    denoising: Denoising | Literal["auto"] | None,
    is_live: bool = False,
) -> Iterator[SourceFrame | _Other]:
    """Give each frame its cleaning. Other items pass at once, and so may overtake frames."""
    if not denoising:
        yield from items
        return
    planner = _Following(0 if is_live else _AHEAD) if denoising == "auto" else _Fixed(denoising)
    for item in items:
        if isinstance(item, SourceFrame):
            # Frames are made planar here, as threads will share them.
            yield from planner.feed(item._replace(frame=as_planar(item.frame)))
        else:
            yield item
    yield from planner.drain()


class _Fixed:
    """Clean all frames alike, with the help of those before them."""

    def __init__(self, denoising: Denoising) -> None:
        self._denoising = denoising
        count = _NEIGHBOURS if denoising.averages_frames else 0
        self._earlier: collections.deque[av.VideoFrame] = collections.deque(maxlen=count)

    def feed(self, picture: SourceFrame) -> Iterator[SourceFrame]:
        frame = picture.frame
        if self._earlier and kind_of(self._earlier[0]) != kind_of(frame):
            self._earlier.clear()
        removal = self._denoising.make_removal(is_rgb(frame.format))
        yield picture._replace(cleaning=FrameCleaning(removal, tuple(self._earlier)))
        self._earlier.appendleft(frame)

    def drain(self) -> Iterator[SourceFrame]:
        return iter(())


class _Following:
    """Clean each frame as its scene needs, once some frames after it have been measured."""

    def __init__(self, ahead: int) -> None:
        self._ahead, self._watcher = ahead, cleaning.Watcher()
        # Both queues end with the latest frame, of which so many have yet to be yielded.
        self._readings: collections.deque[cleaning.Reading] = collections.deque()
        self._pictures: collections.deque[SourceFrame] = collections.deque()
        self._waiting = 0
        # For each of the latest frames, its scene if it was cleaned strongly.
        self._worn: collections.deque[int | None] = collections.deque(maxlen=_HELD)

    def feed(self, picture: SourceFrame) -> Iterator[SourceFrame]:
        pixel_format = picture.frame.format
        planes = plane_arrays(picture.frame)[: 1 if is_grey(pixel_format) else 3]
        if depth(pixel_format) == FLOAT_BITS:  # An image among others may have floats.
            yield from self.drain()
            yield picture
            return
        self._readings.append(self._watcher.read(planes, depth(pixel_format)))
        self._pictures.append(picture)
        self._waiting += 1
        if self._waiting > self._ahead:
            yield self._take()

    def drain(self) -> Iterator[SourceFrame]:
        while self._waiting:
            yield self._take()

    def _take(self) -> SourceFrame:
        readings, pictures, at = self._readings, self._pictures, -self._waiting
        for queue, kept in ((readings, _BEHIND), (pictures, _NEIGHBOURS)):
            while len(queue) > kept + self._waiting:
                queue.popleft()
        self._waiting -= 1
        picture, scene = pictures[at], readings[at].scene
        wear = cleaning.pool_readings(readings, scene)
        removal = choose_removal(wear, is_rgb(picture.frame.format))
        self._worn.append(scene if removal and is_strong(removal.strengths) else None)
        if not removal:
            return picture
        nearest = (at - 1, at + 1, at - 2, at + 2) if removal.averages_frames else ()
        neighbours = [
            pictures[other].frame
            for other in nearest
            if -len(pictures) <= other < 0 and readings[other].scene == scene
        ]
        planned = FrameCleaning(removal, tuple(neighbours[:_NEIGHBOURS]), scene in self._worn)
        return picture._replace(cleaning=planned)


class Cleaner:
    """Clean frames as was planned for them. Threads may share it."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._empty_frames = functools.lru_cache(2)(_empty_frames)

    def denoise(self, source: SourceFrame) -> SourceFrame:
        """Return a new frame, unless there is nothing to remove. Its alpha stays as it is."""
        frame = source.frame
        if source.cleaning is None or depth(frame.format) == FLOAT_BITS:
            return source
        removal, neighbours, _ = source.cleaning
        result, targets = self._empty_frames(frame.format.name, frame.width, frame.height)(frame)
        around = [plane_arrays(each) for each in neighbours]
        levels, white = removal.levels * 2 ** (depth(frame.format) - 8), peak(frame.format)
        work = []
        for at, (plane, target) in enumerate(zip(plane_arrays(frame), targets, strict=True)):
            if at < len(levels) and levels[at].any():
                others = [each[at] for each in around]
                work.append(cleaning.Cleaning(plane, others, levels[at], white, target))
            else:
                target[...] = plane
        cleaning.denoise(work, self._threads)
        return SourceFrame(result, source.aspect)


def _empty_frames(format_name: str, width: int, height: int) -> EmptyFrames:
    return EmptyFrames(av.VideoFormat(format_name), Place((width, height), (width, height)))
