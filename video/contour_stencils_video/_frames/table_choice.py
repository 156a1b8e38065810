"""Choose the table of the method "trained" that suits a source, unless the user has."""

import os
from collections.abc import Mapping
from typing import Any

import av
import numpy as np
from av.video.frame import PictureType

import contour_stencils as cs

from .._media.pixel_formats import is_rgb

# Lossy, but too lightly to leave a trace.
_MASTERING = ("prores", "dnxhd", "cfhd", "jpeg2000")
_LOSSLESS_H264 = "High 4:4:4 Predictive"


def for_stream(settings: Mapping[str, Any], video: av.VideoStream) -> dict[str, Any]:
    """Complete the settings by the codec."""
    context = video.codec_context
    is_compressed = context.codec.lossy and context.codec.canonical_name not in _MASTERING
    return _with_table(settings, is_compressed and context.profile != _LOSSLESS_H264)


def for_frame(settings: Mapping[str, Any], frame: av.VideoFrame) -> dict[str, Any]:
    """Complete them for a lone frame, which shows only whether it came from a decoder."""
    return _with_table(settings, frame.pict_type != PictureType.NONE and not is_rgb(frame.format))


def loaded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Replace a table's name or path by the table."""
    if isinstance(table := settings.get("table"), str | os.PathLike):
        return {**settings, "table": cs.Table.load(table)}
    return dict(settings)


def described(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as plain values, with a table known by its content."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(each) for key, each in value.items()}
        return value.digest if isinstance(value, cs.Table) else np.asarray(value).tolist()

    return {key: plain(value) for key, value in loaded(settings).items()}


def _with_table(settings: Mapping[str, Any], is_compressed: bool) -> dict[str, Any]:
    if settings["method"] != "trained" or settings.get("table") is not None:
        return dict(settings)
    return {**settings, "table": "compressed" if is_compressed else "clean"}
