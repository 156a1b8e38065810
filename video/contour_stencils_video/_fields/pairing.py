"""Choose the fields that make the picture which shows at some place in a judged frame."""

import functools
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import av

from contour_stencils.internal import Array

from .._ffmpeg.filters import unmark
from .._media.handover import SourceFrame
from .._media.pixel_formats import as_planar, has_floats, repack
from .judging import Verdict
from .pictures import Field, Weave

# A picture is named by the frames that hold its earlier and its later field, counted from this one.
_OWN, _NEXT, _FROM_BEFORE, _INTO_NEXT = (0, 0), (1, 1), (-1, 0), (0, 1)
# By a frame's place in a film's cycle: the picture that is nearest in time before a turning point,
# that point in fields from the frame's start, and the picture that is nearest after it.
_NEAREST = (
    (_OWN, 1.25, _NEXT),
    (_OWN, 0, _OWN),
    (_INTO_NEXT, 0, _INTO_NEXT),
    (_FROM_BEFORE, 0.25, _NEXT),
    (_OWN, 0.75, _NEXT),
)
_SECOND_FIELD = 0.75  # Times are rounded, so the second field may seem to begin so early.


@dataclass
class Stored:
    """A frame as the file holds it. Later stages change the times in the frame itself."""

    source: SourceFrame
    start: int
    duration: int
    signs: Array  # between the frame before and this one

    @functools.cached_property
    def planar(self) -> av.VideoFrame:
        """The frame, unmarked, as planes of integers."""
        frame = unmark(self.source.frame)
        return repack(frame, "gbrap16le") if has_floats(frame.format) else as_planar(frame)


class Judged(NamedTuple):
    """A frame between its neighbours, with the verdicts on it and on the next."""

    before: Stored | None
    own: Stored
    after: Stored | None
    verdict: Verdict
    following: Verdict | None
    #: Whether the frame's own fields must not be woven, although its state would do so.
    is_combed: bool

    @property
    def joins_before(self) -> bool:
        """Whether the cadence runs on from the frame before."""
        return bool(self.before and self.verdict.follows)

    @property
    def joins_after(self) -> bool:
        """Whether the cadence runs on into the next frame."""
        return bool(self.following and self.following.follows)

    @property
    def holds_picture(self) -> bool:
        """Whether the frame's two fields make one picture."""
        kind, _, phase = self.verdict.state
        return kind == "whole" or (kind == "film" and _NEAREST[phase][0] == _OWN)

    def choose(self, place: Fraction) -> Weave | Field:
        """Return the picture for a place, in fields from the frame's start."""
        kind, first, phase = self.verdict.state
        if kind == "video":
            return self._take_field(is_second=place > _SECOND_FIELD)
        nearest = _FROM_BEFORE if kind == "shifted" else _OWN
        if kind == "film":
            early, turn, late = _NEAREST[phase]
            nearest = early if place < turn else late
        if nearest in (_NEXT, _INTO_NEXT) and not self.joins_after:
            if not self.holds_picture:
                return self._take_field(is_second=True)
            nearest = _OWN
        is_orphan = nearest == _FROM_BEFORE and not self.joins_before
        if is_orphan or (nearest == _OWN and self.is_combed):
            return self._take_field(is_second=False)
        frames = {-1: self.before or self.own, 0: self.own, 1: self.after or self.own}
        # A picture that spans two frames has the second field of one and the first of the next.
        earlier, later = (frames[offset].planar for offset in nearest)
        return Weave(earlier, later) if first else Weave(later, earlier)

    def _take_field(self, is_second: bool) -> Field:
        """At either end, the neighbour on the field's own side also stands in for the other."""
        before, after = self.before, self.after
        if is_second:
            before = before or after
        else:
            after = after or before
        parity = self.verdict.state.first ^ is_second
        return Field((before or self.own).planar, (after or self.own).planar, parity, is_second)
