"""The output's video stream: its encoder, and the times of its frames."""

import contextlib
import io
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import av
from av.container import InputContainer, OutputContainer
from av.stream import Disposition

from contour_stencils_common.gif import GifEncoder, index_picture
from contour_stencils_common.sizes import size_text

from .._ffmpeg.streams import failure_to_open
from .._ffmpeg.versions import Packet
from .._media.source_info import SourceInfo
from .hardware import check_present
from .output_plan import OutputPlan
from .tags import copy_labels

_PROGRESSIVE, _GIF_TICK = 1, Fraction(1, 100)


class VideoTrack:
    """A stream that is added to `output`. It writes nothing by itself.

    Attributes
    ----------
    tick : Fraction
        The time base of its frames and packets.
    first, latest, end : int
        When the first frame begins, and when the latest begins and ends.
    has_moved_frames : bool
        Whether the output could not give some frame its time.
    dropped_frames : int
        How many came sooner after the one before than players would show them.
    """

    def __init__(
        self,
        plan: OutputPlan,
        info: SourceInfo,
        source: InputContainer,
        output: OutputContainer,
        threads: int | None,
    ) -> None:
        kind, encoding, canvas, timing = plan.container, plan.encoding, plan.canvas, info.timing
        self._encoding, self._size = encoding, canvas.size
        options = {"chroma_sample_location": info.picture.siting}
        # MP4 has lengths only in decoding order, which reordering would give to other frames.
        if kind.is_mov and encoding.codec.reorder and timing.has_uneven_steps:
            options["bf"] = "0"
        options |= encoding.options_for(canvas.size, timing.rate)
        stream = output.add_stream(encoding.codec_name, timing.rate, options)
        self.stream = cast(av.VideoStream, stream)
        original = cast(av.VideoStream, source.streams[info.video_index])
        copy_labels(original, stream, kind)
        if len(source.streams.video) > 1:
            stream.disposition |= Disposition.default
        if plan.matrix:
            self.stream.set_display_matrix(plan.matrix)

        context = self.stream.codec_context
        context.width, context.height = canvas.size
        context.pix_fmt, context.field_order = canvas.pixel_format.name, _PROGRESSIVE
        # Without the context's own time base, times would snap to the nominal rate.
        self._is_stepped = kind.counts_frames or encoding.needs_even_steps
        self._may_skip_steps = kind.muxer == "avi" or not kind.counts_frames
        self.tick = 1 / timing.rate if self._is_stepped else timing.time_base
        if kind.muxer == "gif":
            self.tick = _GIF_TICK
        self._scale = timing.time_base / self.tick
        self._shortest = math.ceil(kind.shortest_frame / self.tick)
        context.time_base = stream.time_base = self.tick
        # Threads that take a frame each would hold as many back.
        context.thread_type = "SLICE" if encoding.is_live else "AUTO"
        context.thread_count = threads or 0
        if canvas.aspect != 1 or original.sample_aspect_ratio:
            context.sample_aspect_ratio = canvas.aspect.limit_denominator(2**14)
        canvas.colour.put_on(context)
        if encoding.codec.canonical_name == "hevc" and kind.is_mov:
            context.codec_tag = "hvc1"  # Apple's players take HEVC only with this tag.

        self.has_moved_frames, self.dropped_frames = False, 0
        self.first = self.latest = self.end = self._frames = self._next_step = 0
        self._durations: dict[int | None, int] = {}
        self._has_palette = canvas.pixel_format.has_palette
        is_gif = self._has_palette and encoding.codec.name == "gif"
        self._gif = GifEncoder(canvas.size) if is_gif else None

    def open(self) -> None:
        """Start the encoder, or say why it will not."""
        context, encoding = self.stream.codec_context, self._encoding
        if cause := failure_to_open(context):
            check_present(encoding.codec)
            raise ValueError(
                f"{encoding.codec.name} cannot encode {size_text(self._size)} "
                f"{encoding.format_name} with these settings: {cause}"
            )
        if unused := sorted(context.options.keys() & encoding.options.keys()):
            raise ValueError(f"the codec {encoding.codec.name} has no {unused[0]} setting")

    def place(self, pts: int, duration: int) -> tuple[int, int]:
        """Convert the next frame's time and length from the reader's clock."""
        if self._is_stepped:
            wanted = pts * self._scale
            pts = math.floor(wanted + Fraction(1, 2))
            if self._frames:
                pts = max(pts, self._next_step) if self._may_skip_steps else self._next_step
            self.has_moved_frames |= abs(pts - wanted) > 1
            duration, self._next_step = max(round(duration * self._scale), 1), pts + 1
        elif self._shortest:
            pts, end = self._slow_down(pts, duration)
            duration = max(end - pts, self._shortest)
        self.first = self.first if self._frames else pts
        self._frames, self.latest, self.end = self._frames + 1, pts, pts + duration
        return pts, duration

    def _slow_down(self, pts: int, duration: int) -> tuple[int, int]:
        """Return when an animation's next frame can begin, and when it is meant to end."""
        start, end = (round(each * self._scale) for each in (pts, pts + duration))
        return max(start, self.latest + self._shortest) if self._frames else start, end

    def encode(self, frame: av.VideoFrame | None) -> list[Packet]:
        """Return the packets that are ready after one more frame; None drains the encoder."""
        if frame is not None and self._shortest and self._frames:
            start, end = self._slow_down(frame.pts or 0, frame.duration)
            if start >= end:
                self.dropped_frames += 1
                return []
        if frame is not None and self._has_palette and not self._gif:
            frame = _index_frame(frame)
        if frame is not None:
            frame.pts, frame.duration = self.place(frame.pts or 0, frame.duration)
            frame.time_base = self.tick
            self._durations[frame.pts] = frame.duration  # Encoders forget a frame's duration.
        if self._gif:
            packets = self._encode_gif(self._gif, frame)
        else:
            packets = cast(list[Packet], self.stream.encode(frame))
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, packet.duration)
            if frame is None and self._frames < 3:
                # With too few frames to reorder, x265 leaves garbage in the decoding time.
                packet.dts = packet.pts
        return packets

    def _encode_gif(self, encoder: GifEncoder, frame: av.VideoFrame | None) -> list[Packet]:
        """Return the packet of the frame before this one. The muxer writes its length into it."""
        if not (data := encoder.encode(None if frame is None else frame.to_ndarray())):
            return []
        packet: Packet = av.Packet(data)
        packet.stream, packet.time_base = self.stream, self.tick
        packet.pts = packet.dts = next(iter(self._durations))
        packet.is_keyframe = packet.pts == self.first
        return [packet]


def _index_frame(frame: av.VideoFrame) -> av.VideoFrame:
    """Give a frame in RGBA a palette of its own."""
    indices, palette = index_picture(frame.to_ndarray())
    indexed = av.VideoFrame.from_ndarray((indices, palette.take([3, 0, 1, 2], axis=1)), "pal8")
    indexed.pts, indexed.duration = frame.pts, frame.duration
    return indexed


@contextlib.contextmanager
def open_detached_track(
    plan: OutputPlan, info: SourceInfo, source: InputContainer, threads: int | None
) -> Iterator[VideoTrack]:
    """Yield an open encoder as the output would have it, whose packets go into no file."""
    with av.open(io.BytesIO(), "w", plan.container.muxer) as unused:
        track = VideoTrack(plan, info, source, unused, threads)
        track.open()
        yield track
