"""Convert a frame from its ICC profile to sRGB, for an output that cannot hold the profile."""

from dataclasses import replace

import av
import numpy as np
from av.video.reformatter import ColorRange

from contour_stencils.internal import Array

from .._ffmpeg.filters import kept_filters
from .._media.colour import Colour, convert_frame
from .._media.pixel_formats import depth, has_alpha, plane_arrays
from .._media.side_data import PROFILE, SideData

_RGB_PLANES = (2, 0, 1)  # FFmpeg stores green, blue and red.


def can_apply(profile: bytes) -> bool:
    """Tell whether a profile is sound, and is for the RGB or the grey that a decoder gives."""
    try:
        _convert_to_srgb(np.zeros((1, 1, 3), np.uint8), profile)
    except (RuntimeError, ValueError):
        return False
    return True


def apply_profile(frame: av.VideoFrame) -> av.VideoFrame:
    """Return planar sRGB, or the frame itself if it has no profile that makes a difference."""
    side_data = SideData.of(frame)
    if PROFILE not in side_data.notable_kinds() or not can_apply(side_data.entries[PROFILE]):
        return frame
    name = ("gbrap" if has_alpha(frame.format) else "gbrp") + "16le" * (depth(frame.format) > 8)
    colour = replace(Colour.of(frame), color_range=ColorRange.JPEG, colorspace=0)
    bare = kept_filters(f"sidedata=delete:{PROFILE}")(frame)
    result = convert_frame(bare, av.VideoFormat(name), colour)
    result.make_writable()
    planes = [plane_arrays(result)[at] for at in _RGB_PLANES]
    converted = _convert_to_srgb(np.dstack(planes), side_data.entries[PROFILE])
    for channel, plane in enumerate(planes):
        plane[...] = converted[..., channel]
    return result


def _convert_to_srgb(rgb: Array, profile: bytes) -> Array:
    import imagecodecs

    is_grey = profile[16:20] == b"GRAY"
    converted: Array = imagecodecs.cms_transform(
        np.ascontiguousarray(rgb[..., 1]) if is_grey else rgb,
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace="gray" if is_grey else "rgb",
        outcolorspace="rgb",
    )
    return converted
