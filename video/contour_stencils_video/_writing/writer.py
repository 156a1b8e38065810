"""Encode frames, and write them with the other streams."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import av
from av.container import OutputContainer

from contour_stencils_files._commands.paths import STANDARD_OUTPUT

from .._ffmpeg.animation_ends import end_apng, end_webp
from .._ffmpeg.pipes import CAPACITY, Pipe
from .._ffmpeg.versions import Packet, ffmpeg_name, open_output
from .._media.handover import Source
from .._media.lengths import TOLERANCE
from .containers import Container
from .labelling import Labelling
from .other_streams import OtherStreams
from .sound import Audio
from .stream_names import codec_of, described
from .unread import Unread
from .video_track import VideoTrack


class Writer:
    """One output, written to `path`, or to standard output if that is None.

    Attributes
    ----------
    losses : list of str
        A sentence for each thing that will not come through whole.
    late_losses : list of str
        The same for what shows only in the `review`.
    is_short : bool
        Whether that found a stream to be shorter than its source.
    track : VideoTrack
        From `start` on.
    """

    def __init__(self, path: Path | None, name: str, container: Container, reader: Source) -> None:
        self._name, self._kind, self._reader = name, container, reader
        self._path = path
        self._pipe: Pipe | None = None
        self._cleanup = contextlib.ExitStack()
        if path is None:
            self._pipe = self._cleanup.enter_context(contextlib.closing(Pipe(STANDARD_OUTPUT)))
            self._output = av.open(self._pipe, "w", container.muxer, buffer_size=CAPACITY)
        elif container.muxer == "image2":
            self._output = av.open(ffmpeg_name(path).replace("%", "%%") + "/%010d", "w", "image2")
        else:
            self._output = open_output(path, container.muxer, self._cleanup)
        self.losses: list[str] = []
        self.late_losses: list[str] = []
        self.is_short = False
        self._held: Packet | None = None
        self._lead: int | None = None  # The first frame's time less the first decoding time.

    def start(
        self,
        add_track: Callable[[OutputContainer], VideoTrack],
        is_turned: bool,
        audio: Audio,
        is_compatible: bool,
    ) -> None:
        """Add every stream and write the header, so that a mismatch shows before any work."""
        reader, output = self._reader, self._output
        self.track = add_track(output)
        self._video = self.track.stream
        if (matrix := reader.side_data.matrix) and not is_turned:
            self._video.set_display_matrix(matrix)
        unread = Unread.of(reader.demuxer)
        self._others = OtherStreams(reader, unread, output, self._kind, audio, is_compatible)
        streams = {reader.demuxer.video.index: self._video, **self._others.streams}
        self._labelling = Labelling(reader, unread, output, self._kind, streams)
        self.losses += self._others.losses + self._labelling.losses
        self.track.open()
        with self._writing():
            output.start_encoding()
        self._mux(self._others.opening())

    def placed_subtitles(self) -> list[str]:
        """Return a sentence for each stream whose places on the old frame are copied."""
        return [
            f"{described(stream)} is placed for the whole frame, so it moves with the crop or the "
            "bars; without those it stays in place"
            for stream in self._others.copied
            if stream.type == "subtitle"
            and codec_of(stream) not in ("subrip", "mov_text", "webvtt", None)
        ]

    def copy(self, packet: Packet) -> None:
        """Write one of the source's packets, unless its stream is dropped."""
        self._others.write(packet, self._mux_other)

    def _mux_other(self, packet: Packet) -> bool:
        with self._writing():
            try:
                self._output.mux(packet)
            except av.InvalidDataError:  # Some muxers parse the sound.
                self._reader.demuxer.note_damage()
                return False
        return True

    def encode(self, frame: av.VideoFrame | None) -> None:
        """Write a frame; None drains the encoder."""
        with self._writing():
            packets = self.track.encode(frame)
        for packet in packets:
            self.write(packet)

    def write(self, packet: Packet) -> None:
        """Write a packet of the video."""
        if self._lead is None and packet.dts is not None:
            self._lead = self.track.first - packet.dts
        if self._held is not None:
            self._mux([self._held])
        if self._kind.is_mov:
            self._held = packet  # If it is the last, `finish` corrects its length.
        else:
            self._mux([packet])

    def clock(self) -> float:
        """Return a time in seconds that stands still while a pipe's reader keeps us waiting."""
        return time.perf_counter() - (self._pipe.idle_seconds if self._pipe else 0)

    def finish(self) -> None:
        """Write what is held back, and the index."""
        if (last := self._held) is not None:
            if last.dts is not None and self._lead is not None:
                # MP4 takes the track's length from its decoding times, which lag when reordered.
                last.duration = max(self.track.end - self._lead - last.dts, 1)
            self._mux([last])
        self._others.write(None, self._mux_other)
        with self._writing():
            with self._cleanup:
                self._output.close()
            if self._path:
                self._amend(self._path)

    def _amend(self, path: Path) -> None:
        for amend in self._labelling.amendments:
            amend(path)
        track = self.track
        if self._kind.muxer == "apng":
            end_apng(path, (track.end - track.latest) * track.tick)
        elif self._kind.muxer == "webp":
            end_webp(path, (track.end - track.first) * track.tick)

    def review(self) -> None:
        """Compare the finished output with the source, which must be open and read to its end."""
        found = list(self._others.shortfalls())
        missing = self._reader.extent.latest - float(self.track.end * self.track.tick)
        if missing > TOLERANCE and not self.track.has_moved_frames:
            found.insert(0, (described(self._reader.demuxer.video), missing))
        self.is_short = bool(found)
        self.late_losses += self._others.late_losses()
        self.late_losses += [f"{name} is {s:.1f} s shorter than in the source" for name, s in found]

    def close(self) -> None:
        """Release the output. After a failure, a second error would only hide the first."""
        if self._pipe:
            self._pipe.stop()  # An ending would make the broken stream look complete.
        with self._cleanup, contextlib.suppress(av.FFmpegError, OSError):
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
