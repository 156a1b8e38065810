"""Learn why an encoder will not start, which FFmpeg says only in its log."""

import re

import av
import av.logging

from contour_stencils_common.ffmpeg_log import captured_log

# An encoder only logs a bad entry in its own list of parameters.
_BAD_PARAMETER = re.compile(r"Error parsing option|Unknown option|Invalid value for")


def failure_to_open(context: av.CodecContext) -> str | None:
    """Start an encoder, and return one line on what went wrong, if anything did."""
    cause = None
    with captured_log(av.logging.WARNING) as log:
        try:
            context.open()
        except av.FFmpegError as error:
            errors = (text for level, _, text in log if level <= av.logging.ERROR)
            cause = next(errors, str(error.strerror))
    cause = next((text for *_, text in log if _BAD_PARAMETER.search(text)), cause)
    if cause and "Valid DNxHD profiles" in cause:  # Its list follows in other lines.
        cause = "DNxHD has only a few sizes and bit rates; without a bit rate, DNxHR is written"
    return cause and " ".join(cause.split())
