"""Encode frames, and copy the other streams beside them."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.stream import Stream
from av.video.reformatter import VideoReformatter

from ._colour import converted
from ._encoding import Encoding
from ._files import ffmpeg_name
from ._reader import Reader
from ._sizes import Size, size_text

# Matroska's statistics describe the old encoding.
_STALE_TAGS = ("ENCODER", "BPS", "NUMBER_OF_", "_STATISTICS_", "DURATION")


class Writer:
    """One output file, written to `path` and called `name` in errors.

    Attributes
    ----------
    dropped : list of Stream
        The source's streams that have no place in it.
    """

    def __init__(self, path: Path, name: Path, source: Reader) -> None:
        self._name, self._source = name, source
        try:
            self._container = av.open(ffmpeg_name(path), "w")
        except ValueError:
            raise _not_a_video_name(name) from None
        if self._container.format.no_file:  # Image sequences and playlists.
            raise _not_a_video_name(name)
        self.dropped: list[Stream] = []
        self._copies: dict[int, Stream] = {}
        self._durations: dict[int | None, int] = {}
        self._reformatter = VideoReformatter()

    def start(
        self, encoding: Encoding, pixel_format: av.VideoFormat, size: Size, threads: int | None
    ) -> None:
        """Add every stream and write the header, so that a mismatch shows before any work."""
        self._pixel_format = pixel_format
        self._add_video(encoding, size, threads)
        for stream in self._source.container.streams:
            if stream.index != self._source.video.index:
                self._add_copy(stream)
        self._container.metadata.update(self._source.container.metadata)
        self._container.set_chapters(self._source.container.chapters())
        try:
            self._video.codec_context.open()
        except av.FFmpegError as error:
            raise ValueError(
                f"{encoding.codec.name} cannot encode {size_text(size)} {pixel_format.name} "
                f"with these settings: {error.strerror}"
            ) from None
        with self._writing():
            self._container.start_encoding()

    def _add_video(self, encoding: Encoding, size: Size, threads: int | None) -> None:
        source, first = self._source, self._source.first_frame
        options = {**encoding.options, "chroma_sample_location": source.siting}
        try:
            stream = self._container.add_stream(encoding.codec.name, source.rate, options)
        except ValueError:
            raise ValueError(
                f"{self._name.suffix} files cannot hold {encoding.codec.name} video; "
                "choose another codec or extension"
            ) from None
        self._video = cast(av.VideoStream, stream)
        _copy_labels(source.video, stream)
        if (matrix := first.side_data.get("DISPLAYMATRIX")) is not None:
            self._video.set_display_matrix(np.frombuffer(matrix, np.int32).tolist())

        context = self._video.codec_context
        context.width, context.height = size
        context.pix_fmt = self._pixel_format.name
        # Without the context's own time base, times would snap to the nominal rate.
        context.time_base = stream.time_base = source.time_base
        context.thread_type, context.thread_count = "AUTO", threads or 0
        # The picture keeps its shape on screen, even if the two sides grow unequally.
        stretch = Fraction(first.width * size[1], first.height * size[0])
        if source.video.sample_aspect_ratio or stretch != 1:
            context.sample_aspect_ratio = (source.video.sample_aspect_ratio or 1) * stretch
        tagged = converted(first, self._pixel_format, VideoReformatter())
        for tag in ("color_range", "colorspace", "color_primaries", "color_trc"):
            setattr(context, tag, getattr(tagged, tag))

    def _add_copy(self, stream: Stream) -> None:
        if stream.type in ("audio", "subtitle"):
            with contextlib.suppress(ValueError):
                copy = self._container.add_stream_from_template(stream, opaque=True)
                _copy_labels(stream, copy)
                self._copies[stream.index] = copy
                return
        if stream.type == "audio":
            codec = stream.codec_context.name if stream.codec_context else "unknown"
            raise ValueError(
                f"{self._name.suffix} files cannot hold the {codec} sound of {self._source.path}; "
                "choose another extension, such as .mkv"
            )
        self.dropped.append(stream)

    def copy(self, packet: "av.Packet[Stream]") -> None:
        """Write one of the source's packets, unless its stream is dropped."""
        if packet.stream_index in self._copies:
            packet.stream = self._copies[packet.stream_index]
            with self._writing():
                self._container.mux(packet)

    def encode(self, frame: av.VideoFrame | None) -> None:
        """Write a frame; None drains the encoder."""
        if frame is not None:
            self._durations[frame.pts] = frame.duration  # Encoders forget it.
            frame = converted(frame, self._pixel_format, self._reformatter)
        with self._writing():
            for packet in self._video.encode(frame):
                packet.duration = self._durations.pop(packet.pts, packet.duration)
                self._container.mux(packet)

    def finish(self) -> None:
        """Write what is buffered, and the index."""
        self.encode(None)
        with self._writing():
            self._container.close()

    def close(self) -> None:
        """Release the file. After a failure, a second error would only hide the first."""
        with contextlib.suppress(av.FFmpegError):
            self._container.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise OSError(f"cannot write {self._name}: {error.strerror}") from None
            raise ValueError(
                f"cannot put these streams in a {self._name.suffix} file: {error.strerror}"
            ) from None


def _not_a_video_name(name: Path) -> ValueError:
    return ValueError(f"the output {name} needs a video file's extension, such as .mp4 or .mkv")


def _copy_labels(source: Stream, target: Stream) -> None:
    target.disposition = source.disposition
    for key, value in source.metadata.items():
        if not key.upper().startswith(_STALE_TAGS):
            target.metadata[key] = value
