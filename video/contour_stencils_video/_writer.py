"""Encode frames, and write them with the other streams."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import av.logging
from av.stream import Disposition

from ._containers import Container
from ._demuxer import Packet
from ._encoding import Encoding
from ._files import STANDARD_OUTPUT, ffmpeg_name
from ._log import captured_log
from ._pictures import Canvas
from ._pipes import Pipe
from ._reader import Reader
from ._sizes import size_text
from ._streams import OtherStreams
from ._tags import copy_labels, custom_tags, kept_chapters, kept_tags, later_timecode, tag

_PROGRESSIVE = 1
# An encoder only logs a bad entry in its own list of parameters.
_BAD_PARAMETER = re.compile(r"Error parsing option|Unknown option|Invalid value for")


class Writer:
    """One output, written to `path`, or to standard output if that is None.

    Attributes
    ----------
    losses : list of str
        A sentence for each thing that will not come through whole.
    has_moved_frames : bool
        Whether the output could not give some frame its time.
    """

    def __init__(self, path: Path | None, name: str, container: Container, reader: Reader) -> None:
        self._name, self._kind, self._reader = name, container, reader
        self._pipe = Pipe(STANDARD_OUTPUT) if path is None else None
        target = ffmpeg_name(path) if path else ""
        if container.muxer == "image2":
            target = target.replace("%", "%%") + "/%010d"
        self._output = av.open(
            self._pipe or target, "w", container.muxer, metadata_errors="replace"
        )
        self.losses: list[str] = []
        self.has_moved_frames = False
        self._durations: dict[int | None, int] = {}
        self._held: Packet | None = None
        self._lead: int | None = None  # The first frame's time less the first decoding time.
        self._first: int | None = None
        self._count = self._end = self._frames = 0

    def start(
        self, encoding: Encoding, canvas: Canvas, is_turned: bool, threads: int | None
    ) -> None:
        """Add every stream and write the header, so that a mismatch shows before any work."""
        reader, output = self._reader, self._output
        self._add_video(encoding, canvas, threads)
        if (matrix := reader.side_data.matrix) and not is_turned:
            self._video.set_display_matrix(matrix)
        self._others = OtherStreams(reader, output, self._kind)
        self.losses += self._others.losses
        self._add_tags()
        self._open_encoder(encoding, canvas)
        with self._writing():
            output.start_encoding()
        self._mux(self._others.opening())

    def _add_video(self, encoding: Encoding, canvas: Canvas, threads: int | None) -> None:
        reader, kind = self._reader, self._kind
        options = {"chroma_sample_location": reader.preparation.siting}
        # MP4 has lengths only in decoding order, which reordering would give to other frames.
        if kind.is_mov and encoding.codec.reorder and reader.demuxer.has_uneven_steps():
            options["bf"] = "0"
        stream = self._output.add_stream(
            encoding.codec.name, reader.rate, options | encoding.options
        )
        self._video = cast(av.VideoStream, stream)
        copy_labels(reader.demuxer.video, stream, kind)
        if len(reader.demuxer.container.streams.video) > 1:
            stream.disposition |= Disposition.default

        context = self._video.codec_context
        context.width, context.height = canvas.size
        context.pix_fmt, context.field_order = canvas.pixel_format.name, _PROGRESSIVE
        # Without the context's own time base, times would snap to the nominal rate.
        self._is_stepped = kind.counts_frames or encoding.needs_even_steps
        self._may_skip_steps = kind.muxer == "avi" or not kind.counts_frames
        self._tick = 1 / reader.rate if self._is_stepped else reader.clock.time_base
        context.time_base = stream.time_base = self._tick
        context.thread_type, context.thread_count = "AUTO", threads or 0
        if canvas.aspect != 1 or reader.demuxer.video.sample_aspect_ratio:
            context.sample_aspect_ratio = canvas.aspect.limit_denominator(2**14)
        canvas.colour.put_on(context)
        if encoding.codec.canonical_name == "hevc" and kind.is_mov:
            context.codec_tag = "hvc1"  # Apple's players take no other.

    def _add_tags(self) -> None:
        reader, output, kind = self._reader, self._output, self._kind
        source = reader.demuxer.container
        tags = {
            key: value
            for key, value in kept_tags(source.metadata).items()
            if key.lower() != "timecode"
        }
        custom = custom_tags(tags, kind)
        if custom and self._others.has_cover:
            self.losses.append(
                f"these tags are left out, to keep the cover art: {', '.join(custom)}"
            )
        output.container_options.update(kind.options(bool(custom) and not self._others.has_cover))
        output.metadata.update(tags)

        holders = [each.metadata for each in (reader.demuxer.video, *source.streams.data)]
        holders.append(source.metadata)
        if timecode := next(filter(None, (tag(each, "timecode") for each in holders)), None):
            skipped = reader.span.origin - reader.demuxer.beginning
            timecode = later_timecode(
                timecode, skipped * reader.span.is_cut, reader.clock.rate, reader.rate
            )
            for key in [key for key in self._video.metadata if key.lower() == "timecode"]:
                del self._video.metadata[key]
            self._video.metadata["timecode"] = timecode
            if not (kind.is_mov or kind.is_matroska or kind.muxer in ("mxf", "nut", "dv")):
                self.losses.append(f"the timecode is left out of the {kind.extension} output")

        chapters = kept_chapters(source.chapters(), reader.span)
        if kind.holds_chapters:
            output.set_chapters(chapters)
        elif chapters:
            self.losses.append(f"the chapters are left out of the {kind.extension} output")

    def _open_encoder(self, encoding: Encoding, canvas: Canvas) -> None:
        context, cause = self._video.codec_context, None
        with captured_log(av.logging.WARNING) as log:
            try:
                context.open()
            except av.FFmpegError as error:
                errors = (text for level, _, text in log if level <= av.logging.ERROR)
                cause = next(errors, error.strerror)
        cause = next((text for *_, text in log if _BAD_PARAMETER.search(text)), cause)
        if cause:
            raise ValueError(
                f"{encoding.codec.name} cannot encode {size_text(canvas.size)} "
                f"{canvas.pixel_format.name} with these settings: {' '.join(cause.split())}"
            )
        if unused := sorted(context.options.keys() & encoding.options.keys()):
            raise ValueError(f"the codec {encoding.codec.name} has no {unused[0]} setting")

    def copy(self, packet: Packet) -> None:
        """Write one of the source's packets, unless its stream is dropped."""
        for ready in self._others.feed(packet):
            with self._writing():
                try:
                    self._output.mux(ready)
                except av.InvalidDataError:  # Some muxers parse the sound.
                    self._reader.demuxer.note_damage()

    def encode(self, frame: av.VideoFrame | None) -> None:
        """Write a frame; None drains the encoder."""
        if frame is not None:
            if self._is_stepped:
                self._step(frame)
            self._first = frame.pts if self._first is None else self._first
            self._frames += 1
            self._end = (frame.pts or 0) + frame.duration
            self._durations[frame.pts] = frame.duration  # Encoders forget it.
        with self._writing():
            for packet in self._video.encode(frame):
                packet.duration = self._durations.pop(packet.pts, packet.duration)
                if frame is None and self._frames < 3:
                    packet.dts = packet.pts  # Too few to reorder, and x265 leaves it as garbage.
                if self._lead is None and packet.dts is not None:
                    self._lead = (self._first or 0) - packet.dts
                if self._held is not None:
                    self._output.mux(self._held)
                self._held = packet

    def _step(self, frame: av.VideoFrame) -> None:
        """Count a frame's time in whole frames."""
        scale = self._reader.clock.time_base / self._tick
        wanted = (frame.pts or 0) * scale
        step = math.floor(wanted + Fraction(1, 2))
        if self._first is not None:
            step = max(step, self._count) if self._may_skip_steps else self._count
        self.has_moved_frames |= abs(step - wanted) > 1
        frame.pts, frame.time_base, self._count = step, self._tick, step + 1
        frame.duration = max(round(frame.duration * scale), 1)

    def finish(self) -> None:
        """Write what is buffered, and the index."""
        self.encode(None)
        if (last := self._held) is not None:
            if self._kind.is_mov and last.dts is not None and self._lead is not None:
                # MP4 takes the track's length from its decoding times, which lag when reordered.
                last.duration = max(self._end - self._lead - last.dts, 1)
            self._mux([last])
        self._mux(self._others.drain())
        with self._writing():
            self._output.close()

    def close(self) -> None:
        """Release the output. After a failure, a second error would only hide the first."""
        if self._pipe:
            self._pipe.stop()  # An ending would make the broken stream look complete.
        with contextlib.suppress(av.FFmpegError):
            self._output.close()

    def _mux(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            with self._writing():
                self._output.mux(packet)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._pipe.interruptible() if self._pipe else contextlib.nullcontext():
                yield
        except OSError as error:
            kind = BrokenPipeError if isinstance(error, BrokenPipeError) else OSError
            raise kind(f"cannot write {self._name}: {error.strerror}") from None
        except av.FFmpegError as error:
            raise ValueError(
                f"cannot put these streams in a {self._kind.extension} file: {error.strerror}"
            ) from None
