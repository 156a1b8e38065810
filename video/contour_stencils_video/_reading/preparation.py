"""Make decoded frames progressive, and tag them as players would see them."""

from collections.abc import Iterator
from fractions import Fraction

import av

from .._ffmpeg.filters import Chain, Fork, first_field, hidden_tags, kind_of
from .._ffmpeg.versions import fraction
from .._media.colour import Colour, assumed_siting
from .choice import ReadingChoice
from .telecine import Decimation, film_rate, has_repeats, matching

# FFmpeg's field orders, by the field that is shown first.
_FIRST_FIELD = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
# In these codecs each frame says whether it is interlaced, whatever the container claims.
_SELF_DESCRIBING = ("mpeg2video", "mpeg1video", "h264", "vc1", "dvvideo")
_SMALLEST_SIDE = 8


class Preparation:
    """The first frame decides the tags. Interlacing may come and go.

    Attributes
    ----------
    siting : str
        Where the chroma samples lie, by FFmpeg's name.
    rate : Fraction
        The nominal number of frames that come out in a second.
    is_decimating : bool
        Whether the frames that repeat a film's are dropped.
    """

    def __init__(
        self, first: av.VideoFrame, video: av.VideoStream, rate: Fraction, reading: ReadingChoice
    ) -> None:
        scan = reading.scan
        self._mode = "off" if scan == "progressive" else reading.deinterlace
        self._is_telecine = scan == "telecine"
        tagged_siting, self.first_aspect = hidden_tags(first)
        self.siting = tagged_siting or assumed_siting(first)
        self._lacks_siting = tagged_siting is None
        self._tags, self.colour = Colour.of(first), Colour.with_assumptions(first)
        context = video.codec_context
        is_described = first.interlaced_frame or context.codec.canonical_name in _SELF_DESCRIBING
        declared = None if is_described else _FIRST_FIELD.get(context.field_order)
        self._order = scan if scan in ("tff", "bff") else declared
        self._has_seen_fields = self._order is not None or first.interlaced_frame
        doubles_rate = self._mode == "field" and self._has_seen_fields
        if self._is_telecine:
            self.rate = film_rate(rate)
        else:
            self.rate = 2 * rate if doubles_rate else rate
        self.is_decimating = self._is_telecine and has_repeats(rate)
        self._chain: Chain | Decimation | None = None
        self._state: tuple[str, bool] | None = None
        self._time_base = fraction(first.time_base)
        self._beginning = (first.pts or 0) * self._time_base

    @property
    def has_deinterlaced(self) -> bool:
        """Whether any frame so far was made of two fields."""
        return self._has_seen_fields and self._mode != "off" and not self._is_telecine

    def order_of(self, frame: av.VideoFrame) -> str | None:
        """Return "tff" or "bff" for a decoded frame that would be deinterlaced."""
        return self._order or (first_field(frame) if frame.interlaced_frame else None)

    def feed(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """Yield the frames that are ready after one more; None drains it."""
        state = None
        if frame is not None:
            if Colour.of(frame) == self._tags:
                self.colour.put_on(frame)
            self._has_seen_fields |= frame.interlaced_frame
            state = (kind_of(frame), self._has_seen_fields or self._is_telecine)
        if state != self._state:
            yield from self._filter(None)
            self._state, self._chain = state, self._chain_for(frame) if frame else None
        if frame is not None:
            yield from self._filter(frame) if self._chain else [frame]

    def skip(self) -> None:
        """Forget the frames that are held, since the next one fed will not follow them."""
        self._chain = self._state = None

    def _chain_for(self, frame: av.VideoFrame) -> Chain | Decimation | None:
        filters: list[str | Fork] = []
        if self._lacks_siting:
            filters.append(f"setparams=chroma_location={self.siting}")
        if self._has_seen_fields or self._is_telecine:
            if self._mode != "off" and min(frame.width, frame.height) >= _SMALLEST_SIDE:
                if self._order:
                    filters.append(f"setfield={self._order}")
                if self._is_telecine:
                    filters += matching(frame)
                filters.append(f"bwdif=mode=send_{self._mode}:deint=interlaced")
            filters.append("setfield=prog")
        if self._is_telecine:
            filters.append(f"format={frame.format.name}")
        if self.is_decimating:
            return Decimation(frame, filters, self.rate, self._beginning)
        return Chain(frame, *filters) if filters else None

    def _filter(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        for result in self._chain.feed(frame) if self._chain else ():
            result.pts = round((result.pts or 0) * fraction(result.time_base) / self._time_base)
            result.time_base = self._time_base
            yield result
