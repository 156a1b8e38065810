"""Make decoded frames progressive, and tag them as players would see them."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

import av

from .._ffmpeg.filters import Chain, hidden_tags, kind_of
from .._ffmpeg.versions import fraction
from .._media.colour import Colour, assumed_siting

Deinterlacing: TypeAlias = Literal["frame", "field", "off"]

# FFmpeg's field orders, by the field that is shown first.
_FIRST_FIELD = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
# Their frames say it one by one, whatever the container claims.
_SELF_DESCRIBING = ("mpeg2video", "mpeg1video", "h264", "vc1", "dvvideo")
_SMALLEST_SIDE = 8


class Preparation:
    """The first frame decides the tags. Interlacing may come and go.

    Attributes
    ----------
    siting : str
        Where the chroma samples lie, by FFmpeg's name.
    doubles_rate : bool
        Whether the video starts interlaced, and each field becomes a frame.
    """

    def __init__(self, first: av.VideoFrame, video: av.VideoStream, mode: Deinterlacing) -> None:
        self._mode = mode
        tagged_siting, self.first_aspect = hidden_tags(first)
        self.siting = tagged_siting or assumed_siting(first)
        self._lacks_siting = tagged_siting is None
        self._tags, self.colour = Colour.of(first), Colour.assumed(first)
        context = video.codec_context
        is_described = first.interlaced_frame or context.codec.canonical_name in _SELF_DESCRIBING
        self._declared_order = None if is_described else _FIRST_FIELD.get(context.field_order)
        self._has_seen_fields = self._declared_order is not None or first.interlaced_frame
        self.doubles_rate = mode == "field" and self._has_seen_fields
        self._chain: Chain | None = None
        self._state: tuple[str, bool] | None = None
        self._time_base = fraction(first.time_base)

    def feed(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """Yield the frames that are ready after one more; None drains it."""
        state = None
        if frame is not None:
            if Colour.of(frame) == self._tags:
                self.colour.put_on(frame)
            self._has_seen_fields |= frame.interlaced_frame
            state = (kind_of(frame), self._has_seen_fields)
        if state != self._state:
            yield from self._filtered(None)
            filters = self._filters(frame) if frame else []
            self._state, self._chain = state, Chain(frame, *filters) if frame and filters else None
        if frame is not None:
            yield from self._filtered(frame) if self._chain else [frame]

    def skip(self) -> None:
        """Forget the frames that are held, since the next one fed will not follow them."""
        self._chain = self._state = None

    def _filters(self, frame: av.VideoFrame) -> list[str]:
        filters = [f"setparams=chroma_location={self.siting}"] * self._lacks_siting
        if self._has_seen_fields:
            if self._mode != "off" and min(frame.width, frame.height) >= _SMALLEST_SIDE:
                filters += [f"setfield={self._declared_order}"] * bool(self._declared_order)
                filters.append(f"bwdif=mode=send_{self._mode}:deint=interlaced")
            filters.append("setfield=prog")
        return filters

    def _filtered(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        for result in self._chain.feed(frame) if self._chain else ():
            result.pts = round(result.pts * fraction(result.time_base) / self._time_base)
            result.time_base = self._time_base
            yield result
