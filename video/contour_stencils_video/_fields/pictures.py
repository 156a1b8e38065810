"""Make a picture's pixels from the fields that hold it."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import av

from contour_stencils.internal import deinterlacing

from .._concurrency import ordered_map
from .._ffmpeg.filters import kept_filters
from .._media.handover import SourceFrame
from .._media.pixel_formats import can_be_made, peak, plane_arrays, repack

_Other = TypeVar("_Other")


class Weave(NamedTuple):
    """A picture of which both fields exist, in these planar frames."""

    top: av.VideoFrame
    bottom: av.VideoFrame


class Field(NamedTuple):
    """A picture of which one field exists, in a frame that lies between these planar ones."""

    before: av.VideoFrame
    after: av.VideoFrame
    parity: int
    is_second: bool


@dataclass
class Picture:
    """One frame of the output, which has a time but costs nothing until it is made."""

    source: SourceFrame  # the stored frame in whose time it lies
    scan: str  # what that frame was found to be, as a value of `scan`
    pts: int
    duration: int
    #: How to make it, and the source's frame as planes. Without them it is that frame itself.
    recipe: tuple[Weave | Field, av.VideoFrame] | None = None
    is_thinned: bool = False  # Whether pictures near it are dropped, to keep one rate.

    def make(self) -> SourceFrame:
        """Return a progressive frame. Threads may make pictures of the same frames at once."""
        frame = self._compose(*self.recipe) if self.recipe else self.source.frame
        frame.pts, frame.duration = self.pts, self.duration
        return self.source._replace(frame=frame)

    def _compose(self, recipe: Weave | Field, own: av.VideoFrame) -> av.VideoFrame:
        frame = kept_filters("null")(own)
        if recipe != (own, own):
            frame.make_writable()  # It has shared the pixels of its own frame so far.
        if isinstance(recipe, Field):
            before, after, parity, is_second = recipe
            white = peak(own.format)
            for planes in zip(*map(plane_arrays, (before, own, after, frame)), strict=True):
                earlier, plane, later, out = planes
                deinterlacing.fill_field(earlier, plane, later, parity, is_second, white, out)
        else:
            for parity, other in enumerate(recipe):
                if other is not own:
                    for plane, out in zip(plane_arrays(other), plane_arrays(frame), strict=True):
                        out[parity::2] = plane[parity::2]
        stored = self.source.frame.format.name
        return repack(frame, stored) if can_be_made(stored) else frame


def make_pictures(
    items: Iterable[Picture | _Other], workers: int
) -> Generator[SourceFrame | _Other, None, None]:
    """Make the pictures among some items, in order. One worker is the caller's own thread."""

    def make(item: Picture | _Other) -> SourceFrame | _Other:
        return item.make() if isinstance(item, Picture) else item

    if workers > 1:
        return ordered_map(make, items, workers, 2 * workers)
    return (make(item) for item in items)
