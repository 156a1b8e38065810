"""Decide, for each stream beside the picture, whether to copy, convert or drop it."""

import collections
import enum
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import av
from av.stream import Stream

from contour_stencils.internal import message

from .._ffmpeg.streams import descriptions, is_cover
from .._media.sound import SoundShape
from .._media.source_info import SoundInfo, SourceInfo, StreamInfo
from .containers import MATROSKA, Container
from .sound import Audio, SoundFormat
from .subtitles import text_codec
from .tags import tag

#: The image type of a cover, by its codec.
COVER_TYPES = {"mjpeg": "jpeg", "png": "png", "bmp": "bmp", "gif": "gif", "webp": "webp"}
# What every television and phone plays: AAC's simplest profile, up to this rate and 5.1.
_COMPATIBLE = SoundShape(48_000, 6)


class Way(enum.Enum):
    """How a stream that is not converted gets into the output."""

    COPY = enum.auto()
    ATTACH = enum.auto()  # as a file in Matroska
    COVER = enum.auto()  # as a stream of one picture in MP4


class Route(NamedTuple):
    """A stream, and its way: the format of converted sound, or the encoder of converted text."""

    stream: StreamInfo
    way: Way | SoundFormat | str


@dataclass(frozen=True)
class Router:
    """What the output can hold, and what the user wants of the sound."""

    container: Container
    audio: Audio
    compatible: bool

    def routes(self, info: SourceInfo) -> tuple[list[Route], list[str]]:
        """Return the routes in the output's order, and a sentence for each loss."""
        others = [each for each in info.streams if not self._is_unwanted(each, info)]
        # Matroska's attachments must follow its tracks.
        others.sort(key=lambda stream: stream.type == "attachment" or stream.is_cover)
        routes: list[Route] = []
        losses: list[str] = []
        dropped: dict[str, list[str]] = collections.defaultdict(list)
        for stream in others:
            if _has_styles(info.unread.webvtt.get(stream.index, b"")):
                losses.append(f"{stream.label} loses the styles in its header")
            if way := self._way(stream, losses):
                routes.append(Route(stream, way))
            else:
                dropped[self._why_dropped(stream)].append(stream.label)
        return routes, losses + [message(why, ", ".join(names)) for why, names in dropped.items()]

    def depends_on_changes(self, stream: StreamInfo) -> bool:
        """Tell whether a stream's route depends on a survey of its rate and its channels."""
        if stream.sound is None or self.audio == "none":
            return False
        holds_changes = self.container.holds_changes(stream.codec or "")
        return self.compatible or not (self._may_copy(stream) and holds_changes)

    def _is_unwanted(self, stream: StreamInfo, info: SourceInfo) -> bool:
        if stream.type == "data":  # A timecode and chapters are written anew.
            is_chapters = stream.codec == "bin_data" and info.kind == "mov" and bool(info.chapters)
            is_navigation = stream.codec == "dvd_nav_packet"
            is_timecode = bool(tag(stream.tags, "timecode"))
            return is_timecode or is_chapters or is_navigation or stream.is_cameras_own
        return stream is info.video or (stream.type == "audio" and self.audio == "none")

    def _way(self, stream: StreamInfo, losses: list[str]) -> Way | SoundFormat | str | None:
        if stream.is_cover:
            return self._cover_way(stream)
        if stream.type == "attachment":
            return Way.ATTACH if self.container.muxer == "matroska" else None
        if stream.type == "audio":
            return self._sound_way(stream, losses)
        return self._subtitle_way(stream, losses) if stream.type == "subtitle" else None

    def _why_dropped(self, stream: StreamInfo) -> str:
        """Return a message's template, with a place for the names of streams."""
        if stream.type == "video" and not stream.is_cover:
            return "left out, as only one video track is upscaled: {}; {video_track} chooses it"
        advice = self._advice(stream) or "; keep the source, since no output can hold that"
        return f"left out of the {self.container.extension} output: {{}}{advice}"

    def _advice(self, stream: StreamInfo) -> str:
        """Return the end of a sentence that says how to keep a stream, if there is a way."""
        is_file = stream.type == "attachment" or stream.is_cover
        fits = is_file or stream.is_text or MATROSKA.muxer in stream.copied_by
        is_other = self.container.muxer != MATROSKA.muxer
        return "; a .mkv output keeps that" if fits and is_other else ""

    def _may_copy(self, stream: StreamInfo) -> bool:
        is_held = self.container.muxer in stream.copied_by
        return is_held and self.audio in ("auto", "copy", stream.codec)

    def _sound_way(self, stream: StreamInfo, losses: list[str]) -> Way | SoundFormat | None:
        sound, copies = stream.sound, self._may_copy(stream)
        if sound is None and self.audio == "auto":
            return None
        if sound is None or (self.audio == "copy" and not copies):
            raise ValueError(
                f"{self.container.extension} files cannot hold {stream.label}{self._advice(stream)}"
            )
        if not self.depends_on_changes(stream):
            return Way.COPY
        shapes = sound.shapes or {sound.shape}
        shape = widest = SoundShape(*map(max, zip(*shapes, strict=True)))
        if self.compatible:
            shape = SoundShape(*map(min, widest, _COMPATIBLE))
            copies &= shape == widest and sound.profile in ("LC", None)
        if copies and shapes == {sound.shape}:
            return Way.COPY
        return self._conversion(stream, sound, shape, widest, losses)

    def _conversion(
        self,
        stream: StreamInfo,
        sound: SoundInfo,
        shape: SoundShape,
        widest: SoundShape,
        losses: list[str],
    ) -> SoundFormat | None:
        extension, wanted, name = self.container.extension, self.audio, stream.label
        in_ts = "; a .ts output keeps that" if stream.codec in ("aac", "ac3", "eac3", "mp2") else ""
        if wanted == "copy":
            raise ValueError(
                f"{name} changes its rate or its channels, "
                f"which {extension} files cannot hold{in_ts}"
            )
        if (new := SoundFormat.choose(sound, shape, self.container, wanted)) is None:
            if wanted == "auto" or not all(shape) or self.compatible:
                return None
            raise ValueError(f"{extension} files cannot hold {wanted} sound")
        how = f"{new.codec} with {new.channels} {'channel' if new.channels == 1 else 'channels'}"
        if len(sound.shapes) > 1:
            losses.append(
                f"{name} changes its rate or its channels along the way, "
                f"so all of it is converted to {how} at {new.rate} Hz{in_ts}"
            )
        elif new.channels < widest.channels:
            losses.append(f"{name} is mixed down to {how}{self._advice(stream)}")
        elif wanted == "auto" and not new.is_lossless:
            flac = message("; {audio} in a .mkv output loses nothing", audio="flac")
            advice = self._advice(stream) or flac
            losses.append(message("{} is converted to {}{}", name, new.codec, advice))
        return new

    def _subtitle_way(self, stream: StreamInfo, losses: list[str]) -> Way | str | None:
        if self.container.muxer in stream.copied_by:
            if stream.lacks_palette and self.container.muxer not in ("vob", "mpeg", "dvd"):
                losses.append(
                    f"{stream.label} has no colours, so players will guess them: "
                    "a DVD keeps its palette in the .IFO file"
                )
            return Way.COPY
        codec = text_codec(self.container) if stream.is_text else None
        if codec and stream.codec in ("ass", "ssa"):
            losses.append(
                f"{stream.label} loses its styles and positions in {codec}{self._advice(stream)}"
            )
        return codec

    def _cover_way(self, stream: StreamInfo) -> Way | None:
        container, kind = self.container, COVER_TYPES.get(stream.codec or "")
        if stream.cover is None or kind is None:
            return None
        if container.muxer == "matroska":
            return Way.ATTACH
        is_held = container.muxer in ("mp4", "ipod") and not container.is_piped
        return Way.COVER if is_held and kind in ("jpeg", "png", "bmp") else None


def _has_styles(webvtt_header: bytes) -> bool:
    return bool(re.search(rb"^(STYLE|REGION)\b", webvtt_header, re.MULTILINE))


def codec_of(stream: Stream) -> str | None:
    """Return FFmpeg's name for a stream's codec, if it knows one."""
    if stream.codec_context:
        return stream.codec_context.codec.canonical_name
    return stream.name if isinstance(stream, av.stream.DataStream) else None


def is_cameras_own(stream: Stream) -> bool:
    """Tell whether a stream is Apple's notes on each frame, or GoPro's for mending a file."""
    return stream.type == "data" and _four_letters(stream) in ("mebx", "fdsc")


def lacks_palette(stream: Stream) -> bool:
    """Tell whether a stream is a DVD's subtitle with no colours in its header."""
    if stream.codec_context is None or codec_of(stream) != "dvd_subtitle":
        return False
    return b"palette:" not in (stream.codec_context.extradata or b"")


def describe_stream(stream: Stream, codec: str | None = None) -> str:
    """Name a stream by its number and its labels, with `codec` where FFmpeg knows none."""
    kind = "cover art" if is_cover(stream) else stream.type
    labels = [tag(stream.metadata, name) for name in ("filename", "title", "language")]
    details = [kind, codec_of(stream) or codec or _four_letters(stream), *labels]
    listed = ", ".join(each for each in details if each and each != "und")
    return f"stream {stream.index} ({listed})"


def _four_letters(stream: Stream) -> str | None:
    """Return what the container calls a codec that FFmpeg does not know."""
    if stream.type == "attachment":
        return None
    container: Any = stream.container
    found = re.search(r"\((\w{4}) / 0x", descriptions(container).get(stream.index, ""))
    return found[1] if found else "unknown codec"
