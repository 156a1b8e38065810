"""Decide, for each stream beside the picture, whether to copy, convert or drop it."""

from collections.abc import Iterator
from typing import cast

import av
from av.container import OutputContainer
from av.stream import Stream

from .._ffmpeg.streams import is_cover
from .._ffmpeg.versions import Packet
from .._media.handover import Source
from .containers import Container
from .copying import Copy, Track
from .sound import SoundConversion, SoundFormat
from .subtitles import SubtitleConversion, text_codec
from .tags import copy_labels, tag

_COVER_TYPES = {"mjpeg": "jpeg", "png": "png", "bmp": "bmp", "gif": "gif", "webp": "webp"}


class OtherStreams:
    """Adds them to an output whose header is still to be written.

    Attributes
    ----------
    losses : list of str
        A sentence for each thing that does not come through whole.
    """

    def __init__(self, reader: Source, output: OutputContainer, container: Container) -> None:
        self._reader, self._output, self._container = reader, output, container
        self._tracks: dict[int, Track] = {}
        self._covers: list[Packet] = []
        self.losses: list[str] = []
        demuxer = reader.demuxer
        others = [each for each in demuxer.container.streams if each.index != demuxer.video.index]
        # Matroska's attachments must follow its tracks.
        others.sort(key=lambda stream: stream.type == "attachment" or is_cover(stream))
        dropped = [stream for stream in others if not self._add(stream)]
        if videos := [each for each in dropped if each.type == "video" and not is_cover(each)]:
            names = ", ".join(map(_describe, videos))
            self.losses.append(f"left out, as only one video track is upscaled: {names}")
        if rest := [each for each in dropped if each not in videos]:
            names = ", ".join(map(_describe, rest))
            self.losses.append(f"left out of the {container.extension} output: {names}")

    @property
    def has_cover(self) -> bool:
        """Whether there is a picture that MP4 keeps among its standard tags."""
        return bool(self._covers)

    def _add(self, stream: Stream) -> bool:
        """Add a stream, and tell whether its content will be in the output."""
        if is_cover(stream):
            return self._add_cover(stream)
        if stream.type == "attachment":
            is_held = self._container.muxer == "matroska"
            if is_held:
                name, kind = tag(stream.metadata, "filename"), tag(stream.metadata, "mimetype")
                data = cast(av.stream.AttachmentStream, stream).data
                self._output.add_attachment(
                    name or "attachment", kind or "application/octet-stream", data
                )
            return is_held
        if stream.type not in ("audio", "subtitle"):
            return self._is_remade(stream)
        track = self._copy(stream) or self._conversion(stream)
        if track:
            copy_labels(stream, track.stream, self._container)
            self._tracks[stream.index] = track
        return track is not None

    def _is_remade(self, stream: Stream) -> bool:
        """Tell whether a data stream only holds a timecode, chapters or a disc's navigation."""
        if stream.type != "data":
            return False
        demuxer = self._reader.demuxer
        has_chapters = demuxer.kind == "mov" and demuxer.container.chapters()
        is_chapters = stream.name == "bin_data" and has_chapters
        return bool(
            tag(stream.metadata, "timecode") or is_chapters or stream.name == "dvd_nav_packet"
        )

    def _copy(self, stream: Stream) -> Track | None:
        container = self._container
        if stream.codec_context is None:
            return None
        codec = stream.codec_context.codec.canonical_name
        if stream.type == "audio" and not container.plays(codec):
            return None
        if (
            container.muxer == "mpegts"
            and stream.type == "subtitle"
            and not codec.startswith("dvb")
        ):
            return None
        if not container.accepts(lambda trial: trial.add_stream_from_template(stream, opaque=True)):
            return None
        return Copy(stream, self._output, container, self._reader)

    def _conversion(self, stream: Stream) -> Track | None:
        span = self._reader.span
        if isinstance(stream, av.AudioStream):
            if (sound := SoundFormat.choose(stream, self._container)) is None:
                return None
            if not sound.is_lossless:
                mix = " and mixed down to stereo" * (sound.channels < stream.codec_context.channels)
                self.losses.append(f"{_describe(stream)} is converted to {sound.codec}{mix}")
            return SoundConversion(stream, sound, self._output, span)
        if (codec := text_codec(stream, self._container)) is None:
            return None
        if stream.name in ("ass", "ssa"):
            self.losses.append(f"{_describe(stream)} loses its styles and positions in {codec}")
        return SubtitleConversion(stream, codec, self._output, span)

    def _add_cover(self, stream: Stream) -> bool:
        packet = self._reader.covers.get(stream.index)
        kind = _COVER_TYPES.get(stream.codec_context.name) if stream.codec_context else None
        if packet is None or kind is None:
            return False
        if self._container.muxer == "matroska":
            name = tag(stream.metadata, "filename") or f"cover.{kind.replace('jpeg', 'jpg')}"
            self._output.add_attachment(name, f"image/{kind}", bytes(packet))
            return True
        is_held = self._container.muxer in ("mp4", "ipod") and not self._container.is_piped
        if not is_held or kind not in ("jpeg", "png", "bmp"):
            return False
        packet.stream = cover = self._output.add_stream_from_template(stream, opaque=True)
        cover.disposition = stream.disposition
        packet.pts = packet.dts = 0
        self._covers.append(packet)
        return True

    def opening(self) -> Iterator[Packet]:
        """Yield what follows the header at once."""
        yield from self._covers

    def feed(self, packet: Packet) -> Iterator[Packet]:
        """Yield the output's packets that are ready after one of the source's."""
        if track := self._tracks.get(packet.stream_index):
            yield from self._fed(track, packet)

    def drain(self) -> Iterator[Packet]:
        """Yield what conversions still hold."""
        for track in self._tracks.values():
            yield from self._fed(track, None)

    def _fed(self, track: Track, packet: Packet | None) -> Iterator[Packet]:
        try:
            yield from track.feed(packet)
        except av.FFmpegError:
            self._reader.demuxer.note_damage()


def _describe(stream: Stream) -> str:
    kind = "cover art" if is_cover(stream) else stream.type
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else None
    details = [
        kind,
        codec,
        *(tag(stream.metadata, name) for name in ("filename", "title", "language")),
    ]
    return (
        f"stream {stream.index} ({', '.join(each for each in details if each and each != 'und')})"
    )
