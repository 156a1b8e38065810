"""Copy a stream's packets into the output's timeline."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction

import av
from av.bitstream import BitStreamFilterContext
from av.container import OutputContainer
from av.stream import Stream

from contour_stencils_common.sizes import Size

from .._ffmpeg.streams import end_of, make_packet, shift
from .._ffmpeg.versions import Packet, add_delayed_sound, fraction
from .._media.sound import PRE_ROLL, AdtsHeader
from .._media.source_info import PictureInfo, SourceInfo, StreamInfo
from .._media.timing import Span
from .containers import Container
from .output_plan import OutputPlan
from .sound import SoundEncoder, SoundFormat


class _SteadyAac:
    """Encodes again each stretch whose header is not the first one's, so that a copy stays valid.

    This serves where a change could not be seen beforehand, as in a pipe.
    """

    def __init__(self, source: av.AudioStream) -> None:
        self._source = source
        self._first: AdtsHeader | None = None
        self._encoder: SoundEncoder | None = None
        self.has_converted = False

    def feed(self, packet: Packet | None) -> Iterator[Packet]:
        """Yield packets on the source's timeline; None drains it."""
        header = None if packet is None else AdtsHeader.of(packet)
        self._first = first = self._first or header
        if first is None or header in (first, None):
            yield from self._convert(None)
            self._encoder = None
            yield from [] if packet is None else [packet]
            return
        if self._encoder is None:
            # In the header, 0 leaves the number of channels open, and 7 stands for 7.1.
            special = {0: self._source.codec_context.channels, 7: 8}
            channels = special.get(first.channels, first.channels)
            sound = SoundFormat("aac", "fltp", first.sample_rate, channels, is_lossless=False)
            context = sound.put_on(av.AudioCodecContext.create("aac", "w"))
            self._encoder = SoundEncoder(self._source, sound, context.encode, Span())
        yield from self._convert(packet)

    def _convert(self, packet: Packet | None) -> Iterator[Packet]:
        if not (self._encoder and self._first):
            return
        tick = fraction(self._source.time_base)
        for ready in self._encoder.feed(packet):
            self.has_converted = True
            data, scale = self._first.before(bytes(ready)), fraction(ready.time_base) / tick
            framed = make_packet(data, self._source, is_keyframe=True)
            framed.time_base = tick
            framed.pts = framed.dts = round((ready.pts or 0) * scale)
            framed.duration = round((ready.duration or 0) * scale)
            yield framed


class Copy:
    """A stream that the container takes as it is."""

    def __init__(
        self,
        source: Stream,
        known: StreamInfo,
        info: SourceInfo,
        output: OutputContainer,
        plan: OutputPlan,
    ) -> None:
        container = plan.container
        self._span, self._is_sound = info.timing.span, source.type == "audio"
        self._next: int | None = None
        self._latest: int | None = None
        self._can_cut_end = container.is_mov
        self._edit_end = known.edit_end if self._is_sound else None
        is_untouched = not (self._span.is_cut or self._span.origin)
        #: The earliest time that the output can hide. None is no limit.
        self._earliest: Fraction | None = Fraction(0)
        stream: Stream | None = None
        template = container.template_for(source)
        #: Whether the finished file must be told the true codec.
        self.has_stand_in = template is not source
        if self._is_sound and container.is_mov:
            self._earliest = None if is_untouched else -PRE_ROLL
        elif isinstance(template, av.AudioStream) and known.sound and container.is_matroska:
            if is_untouched and (info.kind == "matroska" or source.name == "opus"):
                self._earliest = None  # The stream brings its own delay.
            elif known.codec != "opus":
                # The track hides its start, or the muxer would delay the picture.
                if start := known.sound.early_start:
                    self._earliest = start - fraction(source.time_base)
                stream = add_delayed_sound(output, template, -(start or Fraction(0)))
        self.stream = stream or output.add_stream_from_template(template, opaque=True)
        self._steady: _SteadyAac | None = None
        if isinstance(source, av.AudioStream) and _loses_adts(known, container):
            self._steady = _SteadyAac(source)
        self._unwrapper: BitStreamFilterContext | None = None
        header = _missing_header(source, known, info.picture, plan)
        if self.stream.codec_context and header:
            self.stream.codec_context.extradata = header
            # For a file the muxer strips AAC's headers itself, but not for a pipe.
            if self._is_sound and container.is_mov:
                self._unwrapper = BitStreamFilterContext("aac_adtstoasc", source)

    @property
    def has_converted(self) -> bool:
        """Whether some stretch could not be copied after all."""
        return bool(self._steady and self._steady.has_converted)

    def feed(self, packet: Packet | None) -> Iterator[Packet]:
        """Yield the output's packets that are ready after one of the source's; None drains it."""
        steady, span = self._steady, self._span
        if steady and packet and span.is_cut:
            time = end_of(packet)
            if not span.origin - PRE_ROLL < time < (span.end or time) + PRE_ROLL:
                return
        for each in steady.feed(packet) if steady else filter(None, [packet]):
            yield from self._place(each)

    def _place(self, packet: Packet) -> Iterator[Packet]:
        tick, duration = fraction(packet.time_base), packet.duration or 0
        known = (time for time in (packet.pts, packet.dts, self._next) if time is not None)
        packet.pts = packet.dts = next(known, 0)
        self._next = packet.pts + duration
        if self._edit_end and packet.pts < self._edit_end < self._next:
            packet.duration = duration = self._edit_end - packet.pts
        shift(packet, -round(self._span.origin / tick))
        start, length = packet.pts, self._span.length
        if length is not None and start * tick >= length:
            return
        if length is not None and (self._can_cut_end or not self._is_sound):
            packet.duration = duration = min(duration, max(round(length / tick) - start, 1))
        if start < 0 and self._earliest is not None and start * tick < self._earliest:
            if start + duration <= 0 or (self._is_sound and not self._can_cut_end):
                return
            if not self._is_sound:  # This subtitle is on screen at the cut.
                packet.pts, packet.dts, packet.duration = 0, 0, start + duration
        elif packet.is_discard and start >= 0:
            return  # An edit list hides this packet.
        # The output may count in samples, which are coarser than a broadcast's ticks.
        step = math.ceil(fraction(self.stream.time_base) / tick) if self._is_sound else 1
        if self._latest is not None and packet.pts < self._latest + step:
            if self._is_sound and (self._latest - packet.pts) > duration:
                return  # At a splice, sound may overlap.
            if self._is_sound or self._can_cut_end or packet.pts < self._latest:
                shift(packet, self._latest + step - packet.pts)
        self._latest = packet.pts
        for ready in self._unwrapper.filter(packet) if self._unwrapper else [packet]:
            ready.stream, ready.time_base = self.stream, tick
            yield ready


def _loses_adts(stream: StreamInfo, container: Container) -> bool:
    return bool(stream.sound and stream.sound.is_adts) and not container.holds_changes("aac")


def _missing_header(
    source: Stream, known: StreamInfo, picture: PictureInfo, plan: OutputPlan
) -> bytes | None:
    """Return a new header for a stream whose old container did without some of it."""
    header = (source.codec_context and source.codec_context.extradata) or b""
    if source.name == "dvdsub" and b"size:" not in header:
        # Otherwise players place these pictures as if they were made for the new size.
        return b"size: %dx%d\n" % picture.size + header
    if source.name in ("ass", "ssa"):
        return _set_layout_size(header, picture.shown_part.size, plan.extent)
    if plan.container.is_piped and known.sound and _loses_adts(known, plan.container):
        # A pipe needs the header now. In a file, the muxer goes back to fill it in.
        return known.sound.first_header
    return None


def _set_layout_size(header: bytes, size: Size, extent: tuple[float, float]) -> bytes:
    """Tell ASS how large the new frame is in the pixels that it was made for.

    That decides the shape of its letters, its blur, its rotation and its unscaled borders.
    """
    own = dict(re.findall(rb"(?m)^LayoutRes([XY]): *([1-9]\d{0,5})", header))
    if len(own) == 2:
        if extent == (1, 1):
            return header
        size = int(own[b"X"]), int(own[b"Y"])
    width, height = (max(round(side * share), 1) for side, share in zip(size, extent, strict=True))
    layout = b"\nLayoutResX: %d\nLayoutResY: %d" % (width, height)
    header = re.sub(rb"(?m)^LayoutRes[XY]:.*\n?", b"", header)
    return re.sub(rb"(?i)\[Script Info\][^\r\n]*", lambda m: m[0] + layout, header, count=1)
