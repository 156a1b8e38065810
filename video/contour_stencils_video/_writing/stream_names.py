"""Name a stream in a warning, and say how it could be kept."""

import av
from av.stream import Stream

from .._ffmpeg.streams import is_cover
from .tags import tag


def codec_of(stream: Stream) -> str | None:
    """Return FFmpeg's name for a stream's codec, if it knows one."""
    if stream.codec_context:
        return stream.codec_context.codec.canonical_name
    return stream.name if isinstance(stream, av.stream.DataStream) else None


def described(stream: Stream, codec: str | None = None) -> str:
    """Name a stream by its number and its labels, with `codec` where FFmpeg knows none."""
    kind = "cover art" if is_cover(stream) else stream.type
    labels = [tag(stream.metadata, name) for name in ("filename", "title", "language")]
    unknown = None if stream.type == "attachment" else "unknown codec"
    details = [kind, codec_of(stream) or codec or unknown, *labels]
    listed = ", ".join(each for each in details if each and each != "und")
    return f"stream {stream.index} ({listed})"
