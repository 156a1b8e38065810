"""Describe a video, or one frame, for the choice of its method."""

import dataclasses
from collections.abc import Callable

import av
import numpy as np
from av.video.frame import PictureType

from contour_stencils_common.choosing import Compression, Traits

from .._ffmpeg.versions import fraction
from .pixel_formats import FLOAT_BITS, depth, is_grey, is_rgb, planar_format, subsampling

# Only this profile of H.264 can be lossless, and subsampled colour uses it for no other reason.
_LOSSLESS_H264 = "High 4:4:4"
# x265 gives lossless HEVC the level 8.5, which has no limits.
_LOSSLESS_HEVC_LEVEL = 255
# With so many bits for each sample, a codec that can be lossless has lost little or nothing.
_LOSSLESS_BITS = 1.5


def describe_video(video: av.VideoStream, frame: av.VideoFrame) -> Traits:
    """Return the traits of a stream that begins with `frame`."""
    return make_describer(video)(frame)


def make_describer(video: av.VideoStream) -> Callable[[av.VideoFrame], Traits]:
    """Return `describe_video` for one stream, whose container may then be closed."""
    compression, codec = _find_compression(video), video.codec_context.name

    def describe(frame: av.VideoFrame) -> Traits:
        traits = describe_frame(frame)
        is_grey = traits.is_grey or (compression is None and _shows_grey_picture(codec, frame))
        return dataclasses.replace(traits, is_grey=is_grey, compression=compression)

    return describe


def describe_frame(frame: av.VideoFrame) -> Traits:
    """Return what a frame says of itself. One that has a picture type comes from a decoder."""
    is_decoded = frame.pict_type != PictureType.NONE and not is_rgb(frame.format)
    planar = av.VideoFormat(planar_format(frame.format.name))
    return Traits(
        bits=depth(planar),
        is_float=depth(planar) == FLOAT_BITS,
        is_grey=is_grey(planar),
        is_video=True,
        pixels=frame.width * frame.height,
        compression=Compression("video") if is_decoded else None,
    )


def _shows_grey_picture(codec: str, frame: av.VideoFrame) -> bool:
    """Tell whether a format of colour holds grey.

    ImageJ writes grey AVI files as RGB or with a palette, and FFmpeg adds chroma to grey H.264.
    """
    if not (is_rgb(frame.format) or codec == "h264"):
        return False
    values = frame.to_ndarray(format="rgb24")
    return bool((values == values[..., :1]).all() and np.ptp(values))


def _find_compression(video: av.VideoStream) -> Compression | None:
    """Return None for a lossless stream. A codec's own flags only say what it can do."""
    context, pixel_format = video.codec_context, video.codec_context.format
    name, bits = context.codec.canonical_name, _bits_per_pixel(video)
    if not context.codec.lossy or name == "jpegls" or pixel_format is None:
        return None
    if name == "hevc" and context.level == _LOSSLESS_HEVC_LEVEL:
        return None
    may_be_lossless = context.codec.lossless
    if name == "h264":
        may_be_lossless = (context.profile or "").startswith(_LOSSLESS_H264)
        if may_be_lossless and (is_grey(pixel_format) or subsampling(pixel_format) != (1, 1)):
            return None
    samples = pixel_format.bits_per_pixel / depth(pixel_format)
    return None if may_be_lossless and bits >= _LOSSLESS_BITS * samples else Compression(name, bits)


def _bits_per_pixel(video: av.VideoStream) -> float:
    """Return 0 if neither the stream nor its file tells."""
    context = video.codec_context
    sounds = [getattr(each.codec_context, "bit_rate", 0) for each in video.container.streams.audio]
    whole = getattr(video.container, "bit_rate", 0) or 0
    bits = context.bit_rate or (whole - sum(sounds) if all(sounds) else 0)
    pixels = context.width * context.height * fraction(video.average_rate)
    return float(bits / pixels) if pixels else 0
