"""What each kind of output file can hold."""

import contextlib
import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import av
from av.container import OutputContainer
from av.format import Flags
from av.stream import Stream

from contour_stencils_common.paths import Output
from contour_stencils_common.sequences import IMAGE_CODECS

from .._ffmpeg.streams import has_flag
from .._ffmpeg.versions import open_sound_stand_in

_EXTENSIONS = {"matroska": "mkv", "mpegts": "ts", "yuv4mpegpipe": "y4m"}
_MOV = ("mp4", "mov", "ipod", "3gp", "3g2", "f4v", "ismv", "psp")
_MATROSKA = ("matroska", "webm")
_VIDEO_CODECS = {
    **dict.fromkeys([*_MOV, "matroska", "mpegts", "avi", "flv", "nut", "h264"], "libx264"),
    **dict.fromkeys(["webm", "ivf"], "libvpx-vp9"),
    **{"mpeg": "mpeg2video", "asf": "wmv2", "webp": "libwebp_anim", "yuv4mpegpipe": "rawvideo"},
}
# These muxers take more kinds of sound than players do.
_PLAYABLE_SOUND = {
    "mp4": {"aac", "mp3", "mp2", "ac3", "eac3", "alac", "flac", "opus", "dts"},
    "mpegts": {"aac", "aac_latm", "mp3", "mp2", "ac3", "eac3", "opus", "dts", "truehd", "s302m"},
}
# The streams of these codecs say nothing of their colours.
_UNTAGGED_CODECS = {
    *("rawvideo", "ffv1", "huffyuv", "ffvhuff", "mpeg1video", "mpeg4", "h263", "h263p", "flv1"),
    *("msmpeg4v2", "msmpeg4v3", "wmv1", "wmv2"),
}
# With these options, a muxer neither gathers packets nor waits for a stream that has none to give.
_PROMPT = {"flush_packets": "1", "max_interleave_delta": "1"}
_PROMPT_BY_MUXER = {
    **{muxer: {"cluster_size_limit": "0"} for muxer in _MATROSKA},
    "mpegts": {"pes_payload_size": "0"},
}
# A recording reaches the disk in pieces of half a second, each of which plays without the rest.
_STEADY = {"flush_packets": "1", "max_interleave_delta": "500000"}
_STEADY_BY_MUXER = {
    **{muxer: {"cluster_time_limit": "500"} for muxer in _MATROSKA},
    **{muxer: {"frag_duration": "500000"} for muxer in _MOV},
}
# Browsers show a frame that is shorter than these seconds for a tenth of a second.
_SHORTEST_FRAMES = {"gif": Fraction(2, 100), **dict.fromkeys(["apng", "webp"], Fraction(11, 1000))}
_MOST_HELD_PIXELS = 2**26


@dataclass(frozen=True)
class Container:
    """A muxer, and the extension by which a user chose it."""

    muxer: str
    extension: str
    default_codec: str
    is_piped: bool
    is_live: bool = False

    @classmethod
    def checked(cls, output: Output, format: str | None, is_live: bool = False) -> "Container":
        """Choose by `format`, or else by the output's name."""
        named = output.path.suffix.lower() if output.path else ".mkv"
        extension = extension_of(format) if format else named
        if output.pattern:
            return cls(
                "image2", extension, IMAGE_CODECS[output.pattern.path(0).suffix.lower()], False
            )
        if extension in IMAGE_CODECS and extension != ".webp":
            raise ValueError(
                f"the output {output.name} needs a video file's extension, "
                f"or a number for each image, such as %04d{extension}"
            )
        try:
            with av.open(f"file:unwritten{extension}", "w") as probe:
                muxer, codec = probe.format.name, probe.default_video_codec
                has_file = not probe.format.no_file
        except ValueError:
            muxer, codec, has_file = "", "none", False
        if not has_file or codec in ("none", "png"):  # Sound files take a PNG as their cover.
            subject = (
                f"the format {format!r} is not" if format else f"the output {output.name} needs"
            )
            raise ValueError(f"{subject} a video file's extension, such as .mp4 or .mkv")
        muxer = "vob" if muxer == "svcd" else muxer
        return cls(muxer, extension, _VIDEO_CODECS.get(muxer, codec), output.path is None, is_live)

    def for_pixels(self, count: int | None) -> "Container":
        """Adapt the container to a source with so many pixels in all its frames, if that is known.

        WebP's better encoder keeps all of its output in memory, so only a short video gets it.
        """
        is_short = count is not None and count <= _MOST_HELD_PIXELS and not self.is_live
        if self.default_codec == "libwebp_anim" and not (is_short or self.is_piped):
            return replace(self, default_codec="libwebp")
        return self

    @property
    def shortest_frame(self) -> Fraction:
        """The fewest seconds for which players show a frame as they are told."""
        return _SHORTEST_FRAMES.get(self.muxer, Fraction(0))

    @property
    def is_mov(self) -> bool:
        """Whether the container is MP4 or one of its relatives."""
        return self.muxer in _MOV

    @property
    def is_matroska(self) -> bool:
        """Whether the container is Matroska or WebM."""
        return self.muxer in _MATROSKA

    @property
    def is_amendable(self) -> bool:
        """Whether we can add to its header afterwards what FFmpeg cannot write."""
        return not self.is_piped and (self.is_matroska or self.muxer in ("mp4", "ipod", "mov"))

    @property
    def relays_raw(self) -> bool:
        """Whether frames go to the next program with no codec, which takes least time."""
        return self.is_live and self.is_piped and self.muxer in ("nut", "matroska")

    @property
    def holds_rotation(self) -> bool:
        """Whether a player can be told to turn the picture."""
        return self.is_mov or self.is_matroska

    @property
    def holds_hevc(self) -> bool:
        """Whether players expect HEVC in it."""
        return self.muxer in ("mp4", "mov", "matroska", "mpegts")

    @property
    def holds_chapters(self) -> bool:
        """Whether chapters are written."""
        return self.is_mov or self.is_matroska or self.muxer in ("nut", "asf", "ogv", "ogg")

    @property
    def counts_frames(self) -> bool:
        """Whether the container places frames by their number, and not by a timestamp."""
        has_no_times = has_flag(av.ContainerFormat(self.muxer, "w"), Flags.no_timestamps)
        return has_no_times or self.muxer in ("avi", "yuv4mpegpipe", "dv")

    def holds_aspect(self, codec: av.Codec) -> bool:
        """Tell whether non-square pixels survive. PyAV sets the aspect on the codec alone."""
        in_stream = codec.canonical_name in ("h264", "hevc", "mpeg4", "mpeg2video", "dvvideo")
        return self.is_mov or in_stream

    def holds_colour(self, codec: av.Codec) -> bool:
        """Tell whether players learn the matrix and the range, and need not guess them."""
        has_tags = self.is_mov or self.is_matroska or self.muxer in ("mxf", "image2")
        return has_tags or codec.canonical_name not in _UNTAGGED_CODECS

    def holds_range(self, codec: av.Codec) -> bool:
        """Tell whether players learn the range. Y4m states it, though it has no matrix."""
        return self.holds_colour(codec) or self.muxer == "yuv4mpegpipe"

    def holds_siting(self, codec: av.Codec, siting: str) -> bool:
        """Tell whether players learn that the chroma samples lie in some place."""
        if self.muxer == "yuv4mpegpipe":
            return siting in ("left", "center", "topleft")
        return self.is_matroska or codec.canonical_name in ("h264", "hevc")

    def plays(self, sound: str) -> bool:
        """Tell whether players expect a kind of sound in it."""
        return sound in _PLAYABLE_SOUND.get(self.muxer, [sound])

    def holds_changes(self, sound: str) -> bool:
        """Tell whether a kind of sound may change its rate or its channels along the way."""
        is_described_once = sound == "aac" or sound.startswith("pcm_")
        return self.muxer == "mpegts" or not (self.is_mov or is_described_once)

    def options(self, has_custom_tags: bool, plays: int) -> dict[str, str]:
        """Return the muxer's options. An animation `plays` so often, or with 0 for ever."""
        prompt: dict[str, str] = {}
        if self.is_live and not self.is_piped:
            prompt = _STEADY | _STEADY_BY_MUXER.get(self.muxer, {})
        elif self.is_live and not self.is_mov:  # MP4's first fragment must describe every stream.
            prompt = _PROMPT | _PROMPT_BY_MUXER.get(self.muxer, {})
        if self.is_mov:
            flags = "faststart"
            if self.is_piped:
                flags = "frag_keyframe+delay_moov+default_base_moof"
            elif self.is_live:
                # The fragments of a live MP4 file become an ordinary file at the end.
                flags = "hybrid_fragmented+delay_moov+default_base_moof"
            if has_custom_tags:
                flags += "+use_metadata_tags"
            # The default of milliseconds would round the edits that keep the sound in step.
            return prompt | {"movflags": flags, "movie_timescale": "90000"}
        return prompt | {
            # Without this option, y4m refuses more than eight bits.
            "yuv4mpegpipe": {"strict": "unofficial"},
            "mpegts": {"mpegts_copyts": "1"},
            "apng": {"plays": str(min(plays, 2**16 - 1))},
            "webp": {"loop": str(min(plays, 2**16 - 1))},
            "gif": {"loop": str(-1 if plays == 1 else min(max(plays - 1, 0), 2**16 - 1))},
        }.get(self.muxer, {})

    def can_copy(self, stream: Stream) -> bool:
        """Tell whether the container takes the packets of a sound or of subtitles as they are."""
        if stream.codec_context is None or stream.type not in ("audio", "subtitle"):
            return False
        codec = stream.codec_context.codec.canonical_name
        if stream.type == "audio" and not self.plays(codec):
            return False
        if self.muxer == "mpegts" and stream.type == "subtitle" and not codec.startswith("dvb"):
            return False
        return self.accepts(
            lambda trial: trial.add_stream_from_template(self.template_for(stream), opaque=True)
        )

    def template_for(self, stream: Stream) -> Stream:
        """Return the stream itself, or a stand-in by which PyAV lets Matroska copy its sound."""
        # A live recording must play even if it is never amended.
        may_stand_in = self.muxer == "matroska" and self.is_amendable and not self.is_live
        if not (may_stand_in and isinstance(stream, av.AudioStream)):
            return stream
        if self.accepts(lambda trial: trial.add_stream_from_template(stream, opaque=True)):
            return stream
        return open_sound_stand_in(stream)

    def accepts(self, add_stream: Callable[[OutputContainer], object]) -> bool:
        """Try a stream on a header in memory: no list of codecs is reliable."""
        if self.muxer == "image2":
            return False
        trial = av.open(io.BytesIO(), "w", self.muxer)
        try:
            if self.muxer == "mxf":  # MXF takes no other stream before a picture.
                trial.add_stream("mpeg2video", 25)
            add_stream(trial)
            trial.start_encoding()
        except (ValueError, av.FFmpegError):
            return False
        finally:
            with contextlib.suppress(av.FFmpegError):
                trial.close()
        return True


#: This container holds the most kinds of stream.
MATROSKA = Container("matroska", ".mkv", _VIDEO_CODECS["matroska"], is_piped=False)


def extension_of(format: str) -> str:
    """Return the extension for a format that a user named."""
    if not isinstance(format, str):
        raise TypeError(f"format must be a name such as 'mp4', not {format!r}")
    name = format.strip().lower().lstrip(".")
    return "." + _EXTENSIONS.get(name, name)
