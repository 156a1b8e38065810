"""Carry the streams beside the picture into the output, each by its route."""

import collections
import dataclasses
import re
from collections.abc import Callable, Iterator
from typing import cast

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from .._ffmpeg.streams import descriptions, make_packet
from .._ffmpeg.versions import Packet
from .._media.lengths import TOLERANCE, Extent
from .._media.source_info import SourceInfo, StreamInfo
from .amendments import Amendment, name_wav_codecs
from .copying import Copy
from .output_plan import OutputPlan
from .routes import COVER_TYPES, Way
from .sound import SoundConversion, SoundFormat
from .subtitles import SubtitleConversion, open_webvtt_stand_in, restyle_webvtt
from .tags import copy_labels, tag

# One stream on its way into the output.
_Track = Copy | SoundConversion | SubtitleConversion


class OtherStreams:
    """Adds the streams beside the picture to an output whose header is still to be written.

    Attributes
    ----------
    covers : list of Packet
        What must follow the header at once.
    is_damaged : bool
        Whether some packet could not be decoded.
    """

    def __init__(
        self, plan: OutputPlan, info: SourceInfo, source: InputContainer, output: OutputContainer
    ) -> None:
        self._plan, self._info, self._source, self._output = plan, info, source, output
        self._webvtt = {index: open_webvtt_stand_in() for index in info.unread.webvtt}
        self._tracks: dict[int, _Track] = {}
        self._read: dict[int, Extent] = collections.defaultdict(Extent)
        self._written: dict[int, Extent] = collections.defaultdict(Extent)
        self.covers: list[Packet] = []
        self.is_damaged = False
        for known, way in plan.routes:
            stream = source.streams[known.index]
            if way is Way.ATTACH:
                self._attach(stream, known)
            elif way is Way.COVER:
                self._add_cover(stream, known.cover or b"")
            else:
                track = self._tracks[known.index] = self._track(stream, known, way)
                copy_labels(stream, track.stream, plan.container)

    @property
    def streams(self) -> dict[int, Stream]:
        """The output's tracks, by the indices of the source's."""
        return {index: track.stream for index, track in self._tracks.items()}

    @property
    def amendments(self) -> list[Amendment]:
        """What the finished file still needs."""
        copies = (track for track in self._tracks.values() if isinstance(track, Copy))
        return [name_wav_codecs] if any(each.has_stand_in for each in copies) else []

    def _track(self, stream: Stream, known: StreamInfo, way: Way | SoundFormat | str) -> _Track:
        span = self._info.timing.span
        stream = self._webvtt.get(known.index, stream)
        if isinstance(way, SoundFormat):
            return SoundConversion(cast(av.AudioStream, stream), way, self._output, span)
        if isinstance(way, str):
            return SubtitleConversion(stream, way, self._output, span)
        return Copy(stream, known, self._info, self._output, self._plan)

    def _attach(self, stream: Stream, known: StreamInfo) -> None:
        name = tag(known.tags, "filename")
        if known.cover is None:
            kind = tag(known.tags, "mimetype") or "application/octet-stream"
            data = cast(av.stream.AttachmentStream, stream).data
            self._output.add_attachment(name or "attachment", kind, data)
        else:
            kind = COVER_TYPES[known.codec or ""]
            name = name or f"cover.{kind.replace('jpeg', 'jpg')}"
            self._output.add_attachment(name, f"image/{kind}", known.cover)

    def _add_cover(self, stream: Stream, data: bytes) -> None:
        cover = self._output.add_stream_from_template(stream, opaque=True)
        cover.disposition = stream.disposition
        packet = make_packet(data, cover, is_keyframe=True)
        packet.pts = packet.dts = 0
        self.covers.append(packet)

    def write(self, packet: Packet | None, mux: Callable[[Packet], bool]) -> None:
        """Give `mux` what is ready after one of the source's packets; None drains all streams."""
        for index in self._tracks.keys() & ({packet.stream_index} if packet else self._tracks):
            if packet:
                self._read[index].add(packet, self._info.timing.span)
                if index in self._webvtt:
                    restyle_webvtt(packet)
            try:
                for ready in self._tracks[index].feed(packet):
                    extent = dataclasses.replace(self._written[index])
                    extent.add(ready)  # The muxer empties the packet.
                    if mux(ready):
                        self._written[index] = extent
                    else:
                        self.is_damaged = True
            except av.FFmpegError:
                self.is_damaged = True

    def shortfalls(self) -> Iterator[tuple[str, float]]:
        """Name, at the end, each stream that is shorter than its source, and by what seconds."""
        for index, track in self._tracks.items():
            missing = self._read[index].excess_over(self._written[index])
            # Converted subtitles go without their empty cues.
            if missing > TOLERANCE and not isinstance(track, SubtitleConversion):
                yield self._info.streams[index].label, missing

    def late_losses(self) -> Iterator[str]:
        """Name, at the end, what could not be known at the start."""
        for index, track in self._tracks.items():
            if isinstance(track, Copy) and track.has_converted:
                yield (
                    f"{self._info.streams[index].label} changed its rate or its channels, so "
                    "parts of it were converted to those at its start; a .ts output keeps that"
                )
        kinds = "Video|Subtitle|Audio" if self._plan.keeps_sound else "Video|Subtitle"
        for index, lines in descriptions(self._source).items():
            is_late = index >= len(self._info.streams)
            if is_late and (found := re.search(rf"({kinds}): (\w+)", lines)):
                yield (
                    f"stream {index} ({found[1].lower()}, {found[2]}) is left out, as it begins "
                    "too late to be found"
                )
