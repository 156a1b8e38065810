"""Read a video file as decoded frames and untouched packets."""

import collections
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import av
from av.stream import Disposition, Stream

from ._colour import assumed_matrix, assumed_siting, tagged_siting
from ._files import ffmpeg_name
from ._filters import frame_filter

_FALLBACK_RATE = Fraction(25)


class Reader:
    """One input file. Its first frame is decoded at once: only a frame shows all the tags.

    Attributes
    ----------
    first_frame : av.VideoFrame
    siting : str
        Where the chroma samples lie, by FFmpeg's name.
    is_damaged : bool
        Whether anything read so far was corrupt.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_damaged = False
        try:
            self.container = av.open(
                ffmpeg_name(path),
                metadata_errors="replace",
                container_options={"protocol_whitelist": "file"},
            )
        except av.FFmpegError as error:
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(f"cannot read {path} as a video: {error.strerror}") from None
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        videos = [
            stream
            for stream in self.container.streams.video
            if not stream.disposition & Disposition.attached_pic
        ]
        if not videos:
            raise ValueError(f"{self.path} has no video stream")
        self.video = max(videos, key=lambda stream: stream.disposition & Disposition.default)
        if self.video.codec_context is None:
            raise ValueError(f"there is no decoder for the video in {self.path}")
        self.video.thread_type = "AUTO"
        self.rate = self.video.guessed_rate or self.video.average_rate or _FALLBACK_RATE
        self.time_base = self.video.time_base or 1 / self.rate

        self._items = self._decode()
        self._early: collections.deque[av.Packet[Stream]] = collections.deque()
        for item in self._items:
            if isinstance(item, av.VideoFrame):
                break
            self._early.append(item)
        else:
            raise ValueError(f"{self.path} has no frame that can be decoded")
        siting = tagged_siting(item)
        self.siting = siting or assumed_siting(item)
        self._matrix = assumed_matrix(item)
        self._tag_siting: Callable[[av.VideoFrame], av.VideoFrame] | None = None
        if siting is None:
            self._tag_siting = frame_filter(item, "setparams", f"chroma_location={self.siting}")
        self._untagged_matrix = item.colorspace
        self.first_frame = self._tagged(item)

    def close(self) -> None:
        """Close the file. No thread may still be reading."""
        self.container.close()

    @property
    def expected_frames(self) -> int | None:
        """The number of frames that the file claims or that its length suggests."""
        if self.video.frames:
            return self.video.frames
        if self.video.duration:
            return round(self.video.duration * self.time_base * self.rate) or None
        return round((self.container.duration or 0) / av.time_base * self.rate) or None

    def __iter__(self) -> "Iterator[av.VideoFrame | av.Packet[Stream]]":
        """Yield the video's frames, and the other streams' packets, in the file's order."""
        while self._early:
            yield self._early.popleft()
        yield self.first_frame
        for item in self._items:
            yield self._tagged(item) if isinstance(item, av.VideoFrame) else item

    def _tagged(self, frame: av.VideoFrame) -> av.VideoFrame:
        if frame.colorspace == self._untagged_matrix:
            frame.colorspace = self._matrix
        return self._tag_siting(frame) if self._tag_siting else frame

    def _decode(self) -> "Iterator[av.VideoFrame | av.Packet[Stream]]":
        period = max(round(1 / (self.rate * self.time_base)), 1)
        previous: tuple[int, int] | None = None
        for packet in self._packets():
            if packet is not None and packet.stream_index != self.video.index:
                yield packet
                continue
            try:
                frames = self.video.decode(packet)
            except av.InvalidDataError:
                self.is_damaged = True
                continue
            for frame in frames:
                self.is_damaged |= frame.is_corrupt
                # Bare streams have no timestamps, and encoders need them to rise.
                pts = frame.best_effort_timestamp
                if pts is None or (previous and pts <= previous[0]):
                    pts = sum(previous) if previous else 0
                frame.pts, frame.time_base = pts, self.time_base
                frame.duration = frame.duration or period
                previous = (pts, frame.duration)
                yield frame

    def _packets(self) -> "Iterator[av.Packet[Stream] | None]":
        """Yield every packet that has content, and then None to drain the decoder."""
        try:
            for packet in self.container.demux():
                self.is_damaged |= packet.is_corrupt
                if packet.size:
                    yield packet
        except av.InvalidDataError:
            self.is_damaged = True
        except av.FFmpegError as error:
            raise OSError(f"cannot read {self.path}: {error.strerror}") from None
        yield None
