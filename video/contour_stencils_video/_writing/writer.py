"""Encode frames, and write them with the other streams."""

import contextlib
import struct
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

import av
from av.container import InputContainer

from contour_stencils_common.chunks import png_chunks, riff_chunks
from contour_stencils_common.paths import STANDARD_OUTPUT

from .._ffmpeg.pipes import CAPACITY, Pipe
from .._ffmpeg.versions import Packet, ffmpeg_name, open_output
from .._media.lengths import TOLERANCE, Extent
from .._media.source_info import SourceInfo
from .other_streams import OtherStreams
from .output_plan import OutputPlan
from .video_track import VideoTrack

# Where the delay lies in a frame's control chunk, for APNG and for WebP.
_APNG_DELAY, _WEBP_DELAY = 20, 12
_LONGEST, _NO_BLENDING = 2**16 - 1, b"\2"


class Review(NamedTuple):
    """What shows only once an output is finished."""

    losses: Sequence[str] = ()
    is_short: bool = False  # Some stream is shorter than its source.
    has_damaged_packets: bool = False
    has_moved_frames: bool = False


class Writer:
    """One output, written to `path`, or to standard output if that is None.

    Attributes
    ----------
    track : VideoTrack
        From `start` on.
    has_failed : bool
        Whether the disk or the pipe has refused something.
    """

    def __init__(self, path: Path | None, name: str, plan: OutputPlan, info: SourceInfo) -> None:
        self._path, self._name, self._plan, self._info = path, name, plan, info
        self._kind, muxer = plan.container, plan.container.muxer
        self._pipe: Pipe | None = None
        self.has_failed = False
        self._cleanup = contextlib.ExitStack()
        if path is None:
            self._pipe = self._cleanup.enter_context(contextlib.closing(Pipe(STANDARD_OUTPUT)))
            self._output = av.open(self._pipe, "w", muxer, buffer_size=CAPACITY)
        elif muxer == "image2":
            names = f"{ffmpeg_name(path).replace('%', '%%')}/%010d{self._kind.extension}"
            self._output = av.open(names, "w", "image2")
        else:
            self._output = open_output(path, muxer, self._cleanup)
        self._held: Packet | None = None
        self._lead: int | None = None  # The first frame's time less the first decoding time.

    def start(self, source: InputContainer, threads: int | None) -> None:
        """Add every stream and write the header, so that a mismatch shows before any work.

        PyAV copies and decodes a stream only through the open `source`.
        """
        plan, info, output = self._plan, self._info, self._output
        self.track = VideoTrack(plan, info, source, output, threads)
        self._others = OtherStreams(plan, info, source, output)
        streams = {info.video_index: self.track.stream, **self._others.streams}
        self._amendments = plan.labels.put_on(output, info, streams) + self._others.amendments
        self.track.open()
        with self._writing():
            output.start_encoding()
        for cover in self._others.covers:
            self._mux(cover)

    def copy(self, packet: Packet) -> None:
        """Write one of the source's packets, unless its stream is dropped."""
        self._others.write(packet, self._mux_other)

    def _mux_other(self, packet: Packet) -> bool:
        with self._writing():
            try:
                self._output.mux(packet)
            except av.InvalidDataError:  # Some muxers parse the sound.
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
            self._mux(self._held)
        if self._kind.is_mov:
            self._held = packet  # If this packet is the last, `finish` corrects its length.
        else:
            self._mux(packet)

    def clock(self) -> float:
        """Return a time in seconds that stands still while a pipe's reader keeps us waiting."""
        return time.perf_counter() - (self._pipe.idle_seconds if self._pipe else 0)

    def finish(self) -> None:
        """Write what is held back, and the index."""
        if (last := self._held) is not None:
            if last.dts is not None and self._lead is not None:
                # MP4 takes the track's length from its decoding times, which lag when reordered.
                last.duration = max(self.track.end - self._lead - last.dts, 1)
            self._mux(last)
        self._others.write(None, self._mux_other)
        with self._writing():
            with self._cleanup:
                self._output.close()
            if self._path:
                self._amend(self._path)

    def _amend(self, path: Path) -> None:
        for amend in self._amendments:
            amend(path)
        track = self.track
        if self._kind.muxer == "apng":
            _end_apng(path, (track.end - track.latest) * track.tick)
        elif self._kind.muxer == "webp":
            are_whole = self._plan.encoding.codec_name == "libwebp"
            _end_webp(path, (track.end - track.first) * track.tick, are_whole)

    def review(self, video_read: Extent) -> Review:
        """Compare the finished output with the source, which must be open and read to its end."""
        track, short = self.track, list(self._others.shortfalls())
        missing = video_read.latest - float(track.end * track.tick)
        if missing > TOLERANCE and not track.has_moved_frames:
            short.insert(0, (self._info.video.label, missing))
        losses = list(self._others.late_losses())
        if track.dropped_frames:
            losses.append(
                f"{track.dropped_frames} frames are left out, since players show at most "
                f"{int(1 / self._kind.shortest_frame)} a second in {self._kind.extension} files"
            )
        losses += [f"{name} is {s:.1f} s shorter than in the source" for name, s in short]
        return Review(losses, bool(short), self._others.is_damaged, track.has_moved_frames)

    def close(self) -> None:
        """Release the output. After a failure, a second error would only hide the first."""
        if self._pipe:
            self._pipe.stop()  # An ending would make the broken stream look complete.
        with self._cleanup, contextlib.suppress(av.FFmpegError, OSError):
            self._output.close()

    def _mux(self, packet: Packet) -> None:
        with self._writing():
            self._output.mux(packet)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._pipe.interruptible() if self._pipe else contextlib.nullcontext():
                yield
        except OSError as error:
            self.has_failed = True
            kind = BrokenPipeError if isinstance(error, BrokenPipeError) else OSError
            raise kind(f"cannot write {self._name}: {error.strerror}") from None
        except av.FFmpegError as error:
            raise ValueError(
                f"cannot put these streams in a {self._kind.extension} file: {error.strerror}"
            ) from None


def _end_apng(path: Path, last: Fraction) -> None:
    """Give the last frame of a finished file its length in seconds."""
    delay = min(last, Fraction(_LONGEST)).limit_denominator(_LONGEST // (int(last) + 1) or 1)
    with path.open("r+b") as file:
        for start in _starts(file, png_chunks, b"fcTL")[-1:]:
            file.seek(start)
            data = file.read(_APNG_DELAY) + struct.pack(">HH", *delay.as_integer_ratio())
            data += file.read(6)[4:]
            file.seek(start)
            file.write(data + zlib.crc32(b"fcTL" + data).to_bytes(4, "big"))


def _end_webp(path: Path, total: Fraction, are_frames_whole: bool) -> None:
    """Make a finished file last so many seconds. Its encoder may have merged the last frames.

    FFmpeg lays each whole frame over the one before, which would show through any transparency.
    """
    with path.open("r+b") as file:
        starts, left = _starts(file, riff_chunks, b"ANMF"), round(1000 * total)
        for start in starts:
            file.seek(start + _WEBP_DELAY)
            delay = int.from_bytes(file.read(3), "little")
            delay = min(max(left, 1), 2**24 - 1) if start == starts[-1] else delay
            left -= delay
            file.seek(start + _WEBP_DELAY)
            file.write(delay.to_bytes(3, "little") + (_NO_BLENDING if are_frames_whole else b""))


def _starts(
    file: BinaryIO, chunks: Callable[[BinaryIO], Iterator[tuple[bytes, int]]], wanted: bytes
) -> list[int]:
    """Return where the data of each chunk of some kind begin."""
    return [file.tell() for kind, _ in chunks(file) if kind == wanted]
