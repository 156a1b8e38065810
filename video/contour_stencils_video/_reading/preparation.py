"""Tag decoded frames as players would see them."""

from collections.abc import Iterator

import av

from .._ffmpeg.filters import Chain, hidden_tags, kind_of
from .._ffmpeg.versions import fraction
from .._fields.footage import SMALLEST_SIDE, Footage
from .._media.colour import Colour, assumed_siting


class Preparation:
    """The first frame decides the tags.

    The finished segments of a job that an earlier release began were deinterlaced by bwdif,
    wherever the marks said so. Given that job's `footage`, this does the same to the rest.

    Attributes
    ----------
    siting : str
        Where the chroma samples lie, by FFmpeg's name.
    """

    def __init__(self, first: av.VideoFrame, footage: Footage | None) -> None:
        tagged_siting, self.first_aspect = hidden_tags(first)
        self.siting = tagged_siting or assumed_siting(first.format, first.color_range)
        self._tagging = [] if tagged_siting else [f"setparams=chroma_location={self.siting}"]
        self._tags, self.colour = Colour.of(first), Colour.with_assumptions(first)
        self._bwdif = _list_bwdif_filters(footage) if footage else []
        self._has_seen_fields = bool(
            footage and (footage.is_marked(first) or footage.scan != "auto")
        )
        self.doubles_rate = bool(
            footage and self._has_seen_fields and footage.deinterlace == "field"
        )
        self._chain: Chain | None = None
        self._state: tuple[str, bool] | None = None
        self._time_base = fraction(first.time_base)

    @property
    def scan(self) -> str | None:
        """The scan that stands for interlaced video, once bwdif is at work."""
        return "tff" if self._has_seen_fields else None

    def feed(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """Yield the frames that are ready after one more; None drains it."""
        state = None
        if frame is not None:
            if Colour.of(frame) == self._tags:
                self.colour.put_on(frame)
            self._has_seen_fields |= bool(self._bwdif) and frame.interlaced_frame
            state = (kind_of(frame), self._has_seen_fields)
        if state != self._state:
            yield from self._filter(None)
            self._state, self._chain = state, self._chain_for(frame) if frame else None
        if frame is not None:
            yield from self._filter(frame) if self._chain else [frame]

    def skip(self) -> None:
        """Forget the frames that are held, since the next one fed will not follow them."""
        self._chain = self._state = None

    def _chain_for(self, frame: av.VideoFrame) -> Chain | None:
        has_fields = self._has_seen_fields and min(frame.width, frame.height) >= SMALLEST_SIDE
        filters = [*self._tagging, *self._bwdif * has_fields]
        return Chain(frame, *filters) if filters else None

    def _filter(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        for result in self._chain.feed(frame) if self._chain else ():
            result.pts = round((result.pts or 0) * fraction(result.time_base) / self._time_base)
            result.time_base = self._time_base
            yield result


def _list_bwdif_filters(footage: Footage) -> list[str]:
    order = footage.scan if footage.scan != "auto" else None
    if not order and footage.declared is not None:
        order = ("tff", "bff")[footage.declared]
    marking = [f"setfield={order}"] if order else []
    return [*marking, f"bwdif=mode=send_{footage.deinterlace}:deint=interlaced"]
