"""Colour tags that the source leaves to the player, and conversion for the encoder."""

import re
import threading

import av
import av.logging
from av.codec import find_best_pix_fmt_of_list
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from ._filters import frame_filter
from ._pixels import is_rgb, planar_format

# FFmpeg's codes for matrices, which differ from swscale's in `Colorspace`.
_UNSPECIFIED, _BT470BG, _SMPTE170M = 2, 5, 6
_log_level_lock = threading.Lock()


def tagged_siting(frame: av.VideoFrame) -> str | None:
    """Return FFmpeg's name for the frame's chroma siting, if it has one."""
    # PyAV has no attribute for it, but the showinfo filter logs it.
    with _log_level_lock, av.logging.Capture() as log:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            frame_filter(frame, "showinfo", "checksum=0")(frame)
        finally:
            av.logging.set_level(level)
    match = re.search(r" cl:(\w+)", "".join(message for *_, message in log))
    return match[1] if match and match[1] != "unspecified" else None


def assumed_siting(frame: av.VideoFrame) -> str:
    """Return where players put untagged chroma: as in JPEG at full range, else as in MPEG-2."""
    is_jpeg = frame.color_range == ColorRange.JPEG and not is_rgb(frame.format)
    return "center" if is_jpeg else "left"


def assumed_matrix(frame: av.VideoFrame) -> int:
    """Return the frame's matrix. Players guess a missing one from the size, which will change."""
    is_standard_definition = frame.width < 1280 and frame.height <= 576
    if frame.colorspace != _UNSPECIFIED or is_rgb(frame.format) or not is_standard_definition:
        return frame.colorspace
    return _BT470BG if frame.height in (288, 576) else _SMPTE170M


def encoder_format(codec: av.Codec, source: av.VideoFormat) -> av.VideoFormat:
    """Choose the format that loses least of `source`, among those that the encoder takes."""
    supported = [each.name for each in codec.video_formats or [source]]
    for name in (source.name, planar_format(source.name)):
        if name in supported:
            return av.VideoFormat(name)
    if is_rgb(source) and codec.name == "libx264":
        return av.VideoFormat("yuv420p")  # Few players take 4:4:4.
    # The "j" formats would change the range.
    candidates = [name for name in supported if not name.startswith("yuvj")] or supported
    best, _ = find_best_pix_fmt_of_list(candidates, source, True)
    return best or av.VideoFormat(supported[0])


def converted(
    frame: av.VideoFrame, pixel_format: av.VideoFormat, reformatter: VideoReformatter
) -> av.VideoFrame:
    """Convert a frame, keeping its tags true. Left to the encoder, RGB would become BT.601."""
    if frame.format.name == pixel_format.name:
        return frame
    from_rgb = is_rgb(frame.format) and not is_rgb(pixel_format)
    is_full_range = pixel_format.name.startswith("yuvj")
    return reformatter.reformat(
        frame,
        format=pixel_format.name,
        dst_colorspace=Colorspace.ITU709 if from_rgb and not is_full_range else None,
        dst_color_range=ColorRange.JPEG if is_full_range else ColorRange.MPEG if from_rgb else None,
        interpolation=Interpolation.BICUBIC | Interpolation.ACCURATE_RND,
    )
