"""Decide, for each stream beside the picture, whether to copy, convert or drop it."""

import collections
import dataclasses
import re
from collections.abc import Callable, Iterator
from typing import cast

import av
from av.container import OutputContainer
from av.stream import Stream

from .._ffmpeg.streams import descriptions, is_cover
from .._ffmpeg.versions import Packet
from .._media.handover import Source
from .._media.lengths import TOLERANCE, Extent
from .._media.sound import SoundShape
from .containers import MATROSKA, Container
from .copying import Copy, Track
from .sound import Audio, SoundConversion, SoundFormat
from .stream_names import codec_of, described
from .subtitles import SubtitleConversion, WebVtt, text_codec
from .tags import copy_labels, tag
from .unread import Unread

_COVER_TYPES = {"mjpeg": "jpeg", "png": "png", "bmp": "bmp", "gif": "gif", "webp": "webp"}
# What every television and phone plays: AAC's simplest profile, up to this rate and 5.1.
_COMPATIBLE = SoundShape(48_000, 6)


class OtherStreams:
    """Adds them to an output whose header is still to be written.

    Attributes
    ----------
    losses : list of str
        A sentence for each thing that does not come through whole.
    """

    def __init__(
        self,
        reader: Source,
        unread: Unread,
        output: OutputContainer,
        container: Container,
        audio: Audio,
        is_compatible: bool,
    ) -> None:
        self._reader, self._output, self._container = reader, output, container
        self._webvtt = {index: WebVtt(header) for index, header in unread.webvtt.items()}
        self._audio, self._is_compatible = audio, is_compatible
        self._tracks: dict[int, Track] = {}
        self._covers: list[Packet] = []
        self._read: dict[int, Extent] = collections.defaultdict(Extent)
        self._written: dict[int, Extent] = collections.defaultdict(Extent)
        self.losses: list[str] = []
        demuxer = reader.demuxer
        others = [each for each in demuxer.container.streams if each.index != demuxer.video.index]
        # Matroska's attachments must follow its tracks.
        others.sort(key=lambda stream: stream.type == "attachment" or is_cover(stream))
        dropped: dict[str, list[str]] = collections.defaultdict(list)
        for stream in others:
            if not self._add(stream):
                dropped[self._why_dropped(stream)].append(
                    described(stream, "webvtt" * (stream.index in self._webvtt))
                )
        self.losses += [text.format(", ".join(names)) for text, names in dropped.items()]

    def _why_dropped(self, stream: Stream) -> str:
        """Return a sentence with a place for the names of streams."""
        if stream.type == "video" and not is_cover(stream):
            return "left out, as only one video track is upscaled: {}; video_track chooses it"
        way = self._way_to_keep(stream) or "; keep the source, since no output can hold that"
        return f"left out of the {self._container.extension} output: {{}}{way}"

    def _way_to_keep(self, stream: Stream) -> str:
        is_text = stream.index in self._webvtt or (
            stream.type == "subtitle" and text_codec(stream, MATROSKA)
        )
        is_kept = stream.type == "attachment" or is_cover(stream) or _can_copy(stream, MATROSKA)
        is_new = self._container.muxer != MATROSKA.muxer
        return "; a .mkv output keeps that" if is_new and (is_kept or is_text) else ""

    @property
    def streams(self) -> dict[int, Stream]:
        """The output's tracks, by the indices of the source's."""
        return {index: track.stream for index, track in self._tracks.items()}

    @property
    def copied(self) -> list[Stream]:
        """The source's streams that go into the output as they are."""
        streams = self._reader.demuxer.container.streams
        return [streams[index] for index, track in self._tracks.items() if isinstance(track, Copy)]

    def _add(self, stream: Stream) -> bool:
        """Add a stream, and tell whether all that is wanted of it will be in the output."""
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
        if isinstance(stream, av.AudioStream):
            if self._audio == "none":
                return True
            track = self._sound(stream)
        elif stream.type == "subtitle":
            track = self._subtitles(stream)
        else:
            return self._is_remade(stream)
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

    def _sound(self, stream: av.AudioStream) -> Track | None:
        container, wanted, codec = self._container, self._audio, codec_of(stream)
        is_held = _can_copy(stream, container)
        copies = is_held and wanted in ("auto", "copy", codec)
        if codec is None or (wanted == "copy" and not is_held):
            if wanted == "auto":
                return None
            way = self._way_to_keep(stream)
            raise ValueError(f"{container.extension} files cannot hold {described(stream)}{way}")
        if copies and container.holds_changes(codec) and not self._is_compatible:
            return Copy(stream, self._output, container, self._reader)

        declared = SoundShape(stream.codec_context.sample_rate, stream.codec_context.channels)
        shapes = self._reader.sound_shapes(stream) or {declared}
        shape = widest = SoundShape(*map(max, zip(*shapes, strict=True)))
        if self._is_compatible:
            shape = SoundShape(*map(min, widest, _COMPATIBLE))
            copies &= shape == widest and stream.codec_context.profile in ("LC", None)
        if copies and shapes == {declared}:
            return Copy(stream, self._output, container, self._reader)
        way = "; a .ts output keeps that" if codec in ("aac", "ac3", "eac3", "mp2") else ""
        if wanted == "copy":
            raise ValueError(
                f"{described(stream)} changes its rate or its channels, "
                f"which {container.extension} files cannot hold{way}"
            )
        if (sound := SoundFormat.choose(stream, shape, container, wanted)) is None:
            if wanted == "auto" or not all(shape) or self._is_compatible:
                return None
            raise ValueError(f"{container.extension} files cannot hold {wanted} sound")
        how = f"{sound.codec} with {sound.channels} channel{'s' * (sound.channels > 1)}"
        if len(shapes) > 1:
            self.losses.append(
                f"{described(stream)} changes its rate or its channels along the way, "
                f"so all of it is converted to {how} at {sound.rate} Hz{way}"
            )
        elif sound.channels < widest.channels:
            self.losses.append(
                f"{described(stream)} is mixed down to {how}{self._way_to_keep(stream)}"
            )
        elif wanted == "auto" and not sound.is_lossless:
            way = self._way_to_keep(stream) or "; audio=flac in a .mkv output loses nothing"
            self.losses.append(f"{described(stream)} is converted to {sound.codec}{way}")
        return SoundConversion(stream, sound, self._output, self._reader.span)

    def _subtitles(self, stream: Stream) -> Track | None:
        if webvtt := self._webvtt.get(stream.index):
            if webvtt.has_styles:
                self.losses.append(f"{described(stream, 'webvtt')} loses the styles in its header")
            stream = webvtt.stand_in
        if _can_copy(stream, self._container):
            return Copy(stream, self._output, self._container, self._reader)
        if (codec := text_codec(stream, self._container)) is None:
            return None
        if stream.name in ("ass", "ssa"):
            self.losses.append(
                f"{described(stream)} loses its styles and positions in {codec}"
                + self._way_to_keep(stream)
            )
        return SubtitleConversion(stream, codec, self._output, self._reader.span)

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

    def write(self, packet: Packet | None, mux: Callable[[Packet], bool]) -> None:
        """Give `mux` what is ready after one of the source's packets; None drains all streams."""
        for index in self._tracks.keys() & ({packet.stream_index} if packet else self._tracks):
            if packet:
                self._read[index].add(packet, self._reader.span)
                if index in self._webvtt:
                    WebVtt.restyle(packet)
            try:
                for ready in self._tracks[index].feed(packet):
                    extent = dataclasses.replace(self._written[index])
                    extent.add(ready)  # The muxer empties the packet.
                    if mux(ready):
                        self._written[index] = extent
            except av.FFmpegError:
                self._reader.demuxer.note_damage()

    def shortfalls(self) -> Iterator[tuple[str, float]]:
        """Name, at the end, each stream that is shorter than its source, and by what seconds."""
        for index, track in self._tracks.items():
            missing = self._read[index].excess_over(self._written[index])
            # Converted subtitles go without their empty cues.
            if missing > TOLERANCE and not isinstance(track, SubtitleConversion):
                yield described(self._reader.demuxer.container.streams[index]), missing

    def late_losses(self) -> Iterator[str]:
        """Name, at the end, what could not be known at the start."""
        source = self._reader.demuxer.container
        for index, track in self._tracks.items():
            if isinstance(track, Copy) and track.has_converted:
                yield (
                    f"{described(source.streams[index])} changed its rate or its channels, so "
                    "parts of it were converted to those at its start; a .ts output keeps that"
                )
        kinds = "Video|Subtitle" + "|Audio" * (self._audio != "none")
        for index, lines in descriptions(source).items():
            if index >= len(source.streams) and (found := re.search(rf"({kinds}): (\w+)", lines)):
                yield (
                    f"stream {index} ({found[1].lower()}, {found[2]}) is left out, as it begins "
                    "too late to be found; remux the source with a longer probe to keep it"
                )


def _can_copy(stream: Stream, container: Container) -> bool:
    if stream.codec_context is None or stream.type not in ("audio", "subtitle"):
        return False
    codec = stream.codec_context.codec.canonical_name
    if stream.type == "audio" and not container.plays(codec):
        return False
    if container.muxer == "mpegts" and stream.type == "subtitle" and not codec.startswith("dvb"):
        return False
    return container.accepts(lambda trial: trial.add_stream_from_template(stream, opaque=True))
