"""How a source was compressed, and the table of a learned method that undoes that."""

import math
from typing import NamedTuple

from contour_stencils.internal import NETWORKS, MethodChoice

# Lossy, but too lightly to leave a trace.
_MASTERING = ("prores", "dnxhd", "cfhd", "jpeg2000")
# Their pictures have no filter to hide the blocks.
_LIKE_JPEG = ("jpeg", "mjpeg", "dvvideo")
#: JPEG's mean step between qualities 89 and 90. Finer ones leave little to remove.
_HARMLESS_STEP = 12
# The limits below are in bits for each pixel. Those of stills were measured on photographs.
_MODERN_STILLS = ("webp", "avif", "heic", "jpeg xl")
#: With fewer, a modern still has lost as much as a JPEG file.
_FEW_BITS = 0.8
#: With more, a still has lost less than any table would remove.
_AMPLE_FOR_STILLS = {**dict.fromkeys(_MODERN_STILLS, 1.6), "jpeg": 2.2}
#: With more, a video has lost less than a network would remove.
_AMPLE_FOR_VIDEO = dict.fromkeys(("h264", "hevc", "vp9", "av1"), 0.3)


class Compression(NamedTuple):
    """What a lossy source says of itself. A number is 0 if it does not tell."""

    codec: str  # FFmpeg's name for that of a video, or the name of an image format in lower case
    bits_per_pixel: float = 0
    step: float = 0  # the mean of the quantiser's steps for luma


#: A frame that is known only to come from a video's decoder.
DECODED = Compression("video")
#: One whose noise and blocks have been removed, whatever its codec was.
DENOISED = Compression("denoised")


def table_for(method: str, compression: Compression | None) -> str:
    """Name the shipped table that suits a source. One with no `compression` is lossless."""
    if compression is None or compression.codec in _MASTERING:
        return "clean"
    codec, bits, step = compression
    if 0 < step <= _HARMLESS_STEP or bits > _AMPLE_FOR_STILLS.get(codec, math.inf):
        return "clean"
    if method not in NETWORKS:
        return "compressed"
    if compression == DENOISED:
        return "denoised"
    if codec in _LIKE_JPEG or (codec in _MODERN_STILLS and bits < _FEW_BITS):
        return "jpeg"
    return "clean" if bits > _AMPLE_FOR_VIDEO.get(codec, math.inf) else "compressed"


def suited(method: MethodChoice, compression: Compression | None) -> MethodChoice:
    """Give a learned method the table that suits a source, unless the user has named one."""
    return method.with_default_table(table_for(method.name, compression))
