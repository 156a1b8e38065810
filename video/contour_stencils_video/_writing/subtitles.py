"""Convert text subtitles that the container cannot hold, or that FFmpeg cannot read."""

import functools
import io
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

import av
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream
from av.subtitles.subtitle import AssSubtitle, SubtitleSet

from .._ffmpeg.streams import BLOCK_ADDITION, add_side_data
from .._ffmpeg.versions import Packet, fraction
from .._media.timing import Span
from .containers import Container

_MILLISECOND = Fraction(1, 1000)
_ASSUMED_LENGTH = 4000  # A cue that does not say when it ends lasts so many milliseconds.
_FIELDS_BEFORE_TEXT = b"0,0,Default,,0,0,0,,"
# No style of the source's is passed on: its font sizes are meant for the old picture.
_PLAIN_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\n\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour, Alignment\n"
    b"Style: Default,Arial,16,&Hffffff,2\n\n[Events]\n"
    b"Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
)


class _Cue(NamedTuple):
    start: int
    end: int
    text: bytes


def open_webvtt_stand_in() -> Stream:
    """Return a stream by which FFmpeg can decode and write the packets of Matroska's WebVTT.

    FFmpeg takes that codec for unknown, since WebM's has another name.
    """
    return av.open(io.BytesIO(b"WEBVTT\n\n"), "r", "webvtt").streams[0]


def restyle_webvtt(packet: Packet) -> None:
    """Put a cue's position and name where FFmpeg looks for them."""
    if packet.has_sidedata(BLOCK_ADDITION):
        # The text begins after an ID of eight bytes.
        lines = bytes(packet.get_sidedata(BLOCK_ADDITION))[8:].split(b"\n")
        add_side_data(packet, BLOCK_ADDITION, bytes(8))  # An ID of 0 is not written.
        for kind, line in zip(("webvtt_settings", "webvtt_identifier"), lines, strict=False):
            add_side_data(packet, kind, line)


def text_codec(container: Container) -> str | None:
    """Return the encoder that can carry a subtitle's text in a container, if there is any."""
    names = ["mov_text"] if container.is_mov else []
    if container.is_matroska:
        names = ["subrip", "webvtt"]
    return next((name for name in names if container.accepts(functools.partial(_add, name))), None)


def _add(codec: str, output: OutputContainer) -> SubtitleStream:
    stream = cast(SubtitleStream, output.add_stream(codec))
    stream.codec_context.subtitle_header = _PLAIN_STYLE
    stream.codec_context.time_base = stream.time_base = _MILLISECOND
    return stream


class SubtitleConversion:
    """Decode cues and encode their text again, with its italics and bold."""

    def __init__(self, source: Stream, codec: str, output: OutputContainer, span: Span) -> None:
        self._decoder, self._span = cast(SubtitleStream, source).codec_context, span
        self._encoder = _add(codec, output)
        self.stream: Stream = self._encoder
        self._may_overlap = codec != "mov_text"
        self._open: list[_Cue] = []
        self._written = 0

    def feed(self, packet: Packet | None) -> Iterator[Packet]:
        cues = [] if packet is None else list(self._decode(packet))
        if self._may_overlap:
            yield from (self._encode(cue) for cue in cues)
        elif cues or packet is None:
            yield from self._merge_cues(cues[0].start if cues else None)
            self._open += cues

    def _decode(self, packet: Packet) -> Iterator[_Cue]:
        parts, tick = self._decoder.decode2(packet), fraction(packet.time_base)
        start = round(((packet.pts or 0) * tick - self._span.origin) / _MILLISECOND)
        end = start + (round((packet.duration or 0) * tick * 1000) or _ASSUMED_LENGTH)
        if self._span.length is not None:
            end = min(end, round(self._span.length / _MILLISECOND))
        for part in parts or ():
            text = cast(AssSubtitle, part).ass.split(b",", 8)[-1]
            if text.strip() and end > max(start, 0):
                yield _Cue(max(start, 0), end, text)

    def _merge_cues(self, until: int | None) -> Iterator[Packet]:
        """Write the open cues up to a time. MP4 shows one at a time, so overlaps are joined."""
        while self._open:
            start = max(self._written, min(cue.start for cue in self._open))
            if until is not None and start >= until:
                return
            end = min(cue.end if until is None else min(cue.end, until) for cue in self._open)
            if end > start:
                yield self._encode(_Cue(start, end, b"\\N".join(cue.text for cue in self._open)))
                self._written = end
            self._open = [cue for cue in self._open if cue.end > max(start, end)]

    def _encode(self, cue: _Cue) -> Packet:
        subtitle = SubtitleSet.create(
            _FIELDS_BEFORE_TEXT + cue.text, 0, cue.end - cue.start, cue.start
        )
        packet: Packet = self._encoder.codec_context.encode_subtitle(subtitle)
        packet.stream, packet.time_base = self.stream, _MILLISECOND
        return packet
