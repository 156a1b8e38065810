"""Tell how a video was compressed."""

import av

from contour_stencils_common.compression import Compression

from .._ffmpeg.versions import fraction

_LOSSLESS_H264 = "High 4:4:4 Predictive"


def compression_of(video: av.VideoStream) -> Compression | None:
    """Return None for a lossless one."""
    context = video.codec_context
    if not context.codec.lossy or context.profile == _LOSSLESS_H264:
        return None
    sounds = [getattr(each.codec_context, "bit_rate", 0) for each in video.container.streams.audio]
    whole = getattr(video.container, "bit_rate", 0) or 0
    bits = context.bit_rate or (whole - sum(sounds) if all(sounds) else 0)
    pixels = context.width * context.height * fraction(video.average_rate)
    return Compression(context.codec.canonical_name, float(bits / pixels) if pixels else 0)
