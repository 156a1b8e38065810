"""Convert sound to another codec, rate or number of channels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeAlias, cast

import av
from av.container import OutputContainer
from av.stream import Stream

from .._ffmpeg.filters import Chain, kind_of
from .._ffmpeg.streams import shift
from .._ffmpeg.versions import Packet, fraction
from .._media.sound import SoundShape, decoded_sound
from .._media.source_info import SoundInfo
from .._media.timing import Span
from .containers import Container

Audio: TypeAlias = Literal["auto", "copy", "aac", "opus", "flac", "none"]

_LOSSY_CODECS = ("aac", "libopus", "ac3", "mp2", "wmav2", "pcm_s16le")
_BITS_PER_CHANNEL = 96_000
_FALLBACK_RATE = 48_000
_FLAC_SHARE = 0.5  # A rough guess of FLAC's size, as a share of that of PCM.


@dataclass(frozen=True)
class SoundFormat:
    """An encoder and what it is fed."""

    codec: str
    samples: str
    rate: int
    channels: int
    is_lossless: bool

    @classmethod
    def choose(
        cls, source: SoundInfo, shape: SoundShape, container: Container, wanted: Audio
    ) -> "SoundFormat | None":
        """Find the best that the container takes. Lossless sound stays so where it can."""
        if not (shape.rate and shape.channels and source.sample_bytes):
            return None
        candidates = []
        if wanted == "flac" or source.is_exact:
            pcm, samples = ("pcm_s24le", "s32") if source.sample_bytes > 2 else ("pcm_s16le", "s16")
            names = ["flac", pcm] if container.muxer in ("mp4", "matroska", "ogv") else [pcm]
            candidates += [cls(name, samples, *shape, True) for name in names]
        for channels in dict.fromkeys([shape.channels, min(shape.channels, 2)]):
            for name in _LOSSY_CODECS:
                codec = av.Codec(name, "w")
                is_usual = shape.rate in (codec.audio_rates or [shape.rate])
                rate = shape.rate if is_usual else _FALLBACK_RATE
                candidates.append(
                    cls(name, (codec.audio_formats or [])[0].name, rate, channels, False)
                )
        for each in candidates:
            name = av.Codec(each.codec, "w").canonical_name
            if (
                wanted in ("auto", name)
                and container.plays(name)
                and container.accepts(each.add_to)
            ):
                return each
        return None

    @property
    def _bit_rate(self) -> int:
        return min(_BITS_PER_CHANNEL, 4 * self.rate) * self.channels

    def likely_bit_rate(self) -> float:
        """Estimate the bits that it writes in a second."""
        if not (self.is_lossless or self.codec.startswith("pcm_")):
            return self._bit_rate
        bits = 24 if self.samples == "s32" else 16
        return self.rate * self.channels * bits * (_FLAC_SHARE if self.codec == "flac" else 1)

    def add_to(self, output: OutputContainer) -> av.AudioStream:
        """Add an encoder's stream."""
        stream = cast(av.AudioStream, output.add_stream(self.codec, self.rate))
        self.put_on(stream.codec_context)
        return stream

    def put_on(self, context: av.AudioCodecContext) -> av.AudioCodecContext:
        """Set an encoder up."""
        context.format, context.layout = self.samples, f"{self.channels}c"
        context.sample_rate, context.time_base = self.rate, Fraction(1, self.rate)
        if not self.is_lossless:
            context.bit_rate = self._bit_rate
        return context


class SoundEncoder:
    """Decode, cut to the sample, and `encode` again."""

    def __init__(
        self,
        source: av.AudioStream,
        sound: SoundFormat,
        encode: Callable[[av.AudioFrame | None], list[Any]],
        span: Span,
    ) -> None:
        self._source, self._encode, self._span = source, encode, span
        end = "" if span.length is None else f":end={float(span.length):.6f}"
        self._filters = [
            # Gaps become silence and overlaps go, so that the sound stays in step.
            f"aresample={sound.rate}:async=1",
            f"aformat={sound.samples}:{sound.rate}:{sound.channels}c",
            f"atrim=start=0{end}",
        ]
        self._chain: Chain | None = None
        self._next = Fraction(0)
        self._written = 0

    def feed(self, packet: Packet | None) -> Iterator[Packet]:
        """Yield the packets that are ready after one of the source's; None drains it."""
        if packet is not None:
            shift(packet, -round(self._span.origin / fraction(packet.time_base)))
        for frame in decoded_sound(self._source, packet):
            tick = Fraction(1, frame.sample_rate)
            own_tick = fraction(frame.time_base)
            start = frame.pts * own_tick if frame.pts is not None and own_tick else self._next
            frame.pts, frame.time_base = round(start / tick), tick
            self._next = start + frame.samples * tick
            if self._chain is None or self._chain.kind != kind_of(frame):
                yield from self._convert_frame(None)
                self._chain = Chain(frame, *self._filters)
            yield from self._convert_frame(frame)
        if packet is None:
            yield from self._convert_frame(None)
            yield from self._encode(None) if self._written else []

    def _convert_frame(self, frame: av.AudioFrame | None) -> Iterator[Packet]:
        for ready in self._chain.feed(frame) if self._chain else ():
            ready.pts = max(ready.pts, self._written)
            self._written = ready.pts + ready.samples
            yield from self._encode(ready)


class SoundConversion(SoundEncoder):
    """A stream of the output whose sound is encoded anew."""

    def __init__(
        self, source: av.AudioStream, sound: SoundFormat, output: OutputContainer, span: Span
    ) -> None:
        encoder = sound.add_to(output)
        super().__init__(source, sound, encoder.encode, span)
        self.stream: Stream = encoder
