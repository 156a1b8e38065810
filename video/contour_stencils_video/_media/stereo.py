"""The shape of a frame that holds a view for each eye.

FFmpeg takes the display size in such a Matroska file for that of one view. MKVToolNix writes that
of the whole frame, and players show it so.
"""

from fractions import Fraction

import av

from .._ffmpeg.versions import fraction

TAG = "stereo_mode"
#: For each 3D layout, the factor by which FFmpeg multiplies the pixels' aspect.
_WIDENINGS = {
    **dict.fromkeys(["left_right", "right_left"], Fraction(2)),
    **dict.fromkeys(["col_interleaved_lr", "col_interleaved_rl"], Fraction(2)),
    **dict.fromkeys(["top_bottom", "bottom_top"], Fraction(1, 2)),
    **dict.fromkeys(["row_interleaved_lr", "row_interleaved_rl"], Fraction(1, 2)),
}


def declared_aspect(video: av.VideoStream) -> Fraction:
    """Return the aspect that a container gives to the pixels; 0 if it gives none."""
    declared = fraction(video.sample_aspect_ratio)
    return declared / _WIDENINGS[video.metadata[TAG]] if is_misread(video) else declared


def is_misread(video: av.VideoStream) -> bool:
    """Tell whether FFmpeg has widened an aspect on which the container and the codec agree."""
    widening = _WIDENINGS.get(video.metadata.get(TAG, ""))
    coded = fraction(video.codec_context.sample_aspect_ratio) or 1
    declared = fraction(video.sample_aspect_ratio)
    return widening is not None and abs(declared / widening / coded - 1) < 0.01
