"""Share out closed captions among pictures that come at another rate than the stored frames.

Captions are a stream of characters, of which each frame carries a few. PyAV cannot write them, but
FFmpeg's `fps` takes them from every frame that goes in, and spreads them over those that come out.
"""

from fractions import Fraction

import av

from .._ffmpeg.filters import Chain, kept_filters, kind_of
from .._media.side_data import new_kinds

_CAPTIONS = "A53_CC"


class CaptionSharer:
    """Takes frames in order."""

    def __init__(self) -> None:
        self._chain: Chain | None = None
        self._rate, self._count = Fraction(0), 0

    def share(self, frame: av.VideoFrame, count: int, rate: Fraction) -> list[av.VideoFrame]:
        """Return the frame for each of its `count` pictures, with that picture's captions."""
        if self._chain and (self._rate, self._chain.kind) != (rate, kind_of(frame)):
            self._chain = None
        if not (self._chain or _CAPTIONS in new_kinds(frame, ())):
            return [frame] * count
        full = kept_filters("null")(frame)
        bare = kept_filters(f"sidedata=delete:{_CAPTIONS}")(frame)
        full.time_base = bare.time_base = 1 / rate
        if not self._chain:
            self._chain, self._rate, self._count = Chain(full, f"fps={rate}"), rate, 0
        # The filter lets a frame out when a later one comes, and drops one whose time is taken.
        shared: list[av.VideoFrame] = []
        for number, each in enumerate([full, *[bare] * count], self._count):
            each.pts = number
            shared += self._chain.feed(each)
        self._count += count
        return shared
