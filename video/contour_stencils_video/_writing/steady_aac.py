"""Keep a broadcast's AAC true to its first header, which is all that MP4 and Matroska store."""

from collections.abc import Iterator

import av

from .._ffmpeg.versions import Packet, fraction
from .._media.adts import Header
from .._media.timing import Span
from .sound import SoundEncoder, SoundFormat


class SteadyAac:
    """Encodes again each stretch whose header is not the first one's, so that a copy stays valid.

    This serves where a change could not be seen beforehand, as in a pipe.
    """

    def __init__(self, source: av.AudioStream) -> None:
        self._source = source
        self._first: Header | None = None
        self._encoder: SoundEncoder | None = None
        self.has_converted = False

    def feed(self, packet: Packet | None) -> Iterator[Packet]:
        """Yield packets on the source's timeline; None drains it."""
        header = None if packet is None else Header.of(packet)
        self._first = first = self._first or header
        if first is None or header in (first, None):
            yield from self._converted(None)
            self._encoder = None
            yield from [] if packet is None else [packet]
            return
        if self._encoder is None:
            channels = {0: self._source.codec_context.channels, 7: 8}.get(
                first.channels, first.channels
            )
            sound = SoundFormat("aac", "fltp", first.sample_rate, channels, is_lossless=False)
            context = sound.put_on(av.AudioCodecContext.create("aac", "w"))
            self._encoder = SoundEncoder(self._source, sound, context.encode, Span())
        yield from self._converted(packet)

    def _converted(self, packet: Packet | None) -> Iterator[Packet]:
        if not (self._encoder and self._first):
            return
        tick = fraction(self._source.time_base)
        for ready in self._encoder.feed(packet):
            self.has_converted = True
            data, scale = self._first.before(bytes(ready)), fraction(ready.time_base) / tick
            framed: Packet = av.Packet(len(data))
            framed.update(data)
            framed.stream, framed.time_base, framed.is_keyframe = self._source, tick, True
            framed.pts = framed.dts = round((ready.pts or 0) * scale)
            framed.duration = round((ready.duration or 0) * scale)
            yield framed
