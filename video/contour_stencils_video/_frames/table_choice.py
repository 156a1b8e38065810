"""Choose the table of a learned method that suits a source, unless the user has."""

import os
from collections.abc import Mapping
from typing import Any

import av
import numpy as np
from av.video.frame import PictureType

import contour_stencils as cs
from contour_stencils._methods.tables.table import NETWORKS, SHIPPED

from .._ffmpeg.versions import fraction
from .._media.pixel_formats import is_rgb

# Lossy, but too lightly to leave a trace.
_MASTERING = ("prores", "dnxhd", "cfhd", "jpeg2000")
_LOSSLESS_H264 = "High 4:4:4 Predictive"
# Their frames are like JPEG files, with no filter to hide the blocks.
_LIKE_JPEG = ("mjpeg", "dvvideo")
# With so many bits for each pixel, these lose less than a network would remove.
_MODERN, _AMPLE_BITS = ("h264", "hevc", "vp9", "av1"), 0.3


def name_for(method: str, video: av.VideoStream) -> str:
    """Choose by the codec and, for a network, by the bit rate."""
    context = video.codec_context
    codec = context.codec.canonical_name
    if not context.codec.lossy or codec in _MASTERING or context.profile == _LOSSLESS_H264:
        return "clean"
    if method in NETWORKS and codec in _LIKE_JPEG:
        return "jpeg"
    is_ample = method in NETWORKS and codec in _MODERN and _bits_per_pixel(video) > _AMPLE_BITS
    return "clean" if is_ample else "compressed"


def _bits_per_pixel(video: av.VideoStream) -> float:
    """Return 0 if the file does not tell."""
    sounds = [getattr(each.codec_context, "bit_rate", 0) for each in video.container.streams.audio]
    whole = getattr(video.container, "bit_rate", 0) or 0
    context = video.codec_context
    bits = context.bit_rate or (whole - sum(sounds) if all(sounds) else 0)
    pixels = context.width * context.height * fraction(video.average_rate)
    return float(bits / pixels) if pixels else 0


def for_stream(settings: Mapping[str, Any], video: av.VideoStream) -> dict[str, Any]:
    """Complete the settings for a video."""
    return _with_table(settings, name_for(settings["method"], video))


def for_frame(settings: Mapping[str, Any], frame: av.VideoFrame) -> dict[str, Any]:
    """Complete them for a lone frame, which shows only whether it came from a decoder."""
    return for_origin(settings, frame.pict_type != PictureType.NONE and not is_rgb(frame.format))


def for_origin(settings: Mapping[str, Any], is_decoded: bool) -> dict[str, Any]:
    """Complete them for YUV from a decoder, or for any other picture."""
    return _with_table(settings, "compressed" if is_decoded else "clean")


def loaded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Replace a table's name or path by the table."""
    if isinstance(table := settings.get("table"), str | os.PathLike):
        return {**settings, "table": cs.Table.load(table, settings["method"])}
    return dict(settings)


def described(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as plain values, with a table known by its content."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(each) for key, each in value.items()}
        return value.digest if isinstance(value, cs.Table) else np.asarray(value).tolist()

    return {key: plain(value) for key, value in loaded(settings).items()}


def _with_table(settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    is_open = settings["method"] in SHIPPED and settings.get("table") is None
    return {**settings, "table": name} if is_open else dict(settings)
