"""Name a stream in a warning."""

import re
from typing import Any

import av
from av.stream import Stream

from .._ffmpeg.streams import descriptions, is_cover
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
