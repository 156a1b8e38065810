"""Turn a source picture into the frame that the encoder takes."""

import functools
import math
from fractions import Fraction
from typing import Any

import av
from av.video.frame import PictureType
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils_files._commands.sizes import Size

from .._ffmpeg.filters import filtered
from .._media.colour import converted
from .._media.handover import Canvas, Picture
from .._media.pixel_formats import (
    depth,
    has_alpha,
    is_transparent,
    planar_format,
    plane_array,
    repacked,
    subsampling,
)
from .framing import LANCZOS, Framing, with_full_chroma
from .upscaler import FrameUpscaler

# A smaller change of shape is taken for rounding, and gets no bars.
_SHAPE_TOLERANCE = 0.02


class PictureMaker:
    """Serves any number of callers at once, and works on each picture with `threads` threads.

    Attributes
    ----------
    has_dropped_alpha, has_shrunk : bool
        Whether any picture so far was transparent in vain, or too large for the canvas.
    """

    def __init__(
        self,
        canvas: Canvas,
        framing: Framing,
        turning: list[str],
        compares: bool,
        settings: dict[str, Any],
        threads: int,
    ) -> None:
        self._canvas, self._turning, self._compares = canvas, turning, compares
        self._framing = framing
        self._upscaler = functools.lru_cache(8)(
            lambda size: FrameUpscaler(size=size, threads=threads, **settings)
        )
        self._quickly = functools.partial(
            VideoReformatter().reformat, interpolation=Interpolation.LANCZOS, threads=threads
        )
        self.has_dropped_alpha = self.has_shrunk = False

    def __call__(self, picture: Picture, is_rushed: bool = False) -> av.VideoFrame:
        """Return a frame with the picture's timing. Only one caller at a time may rush."""
        (frame, aspect), canvas = self._framing(picture), self._canvas
        keeps_alpha = has_alpha(canvas.pixel_format)
        if not (keeps_alpha or self.has_dropped_alpha) and is_transparent(frame):
            self.has_dropped_alpha = True
        frame = repacked(frame, planar_format(frame.format.name, keeps_alpha))
        if self._turning:
            aspect = 1 / aspect if self._turning[0].startswith("transpose") else aspect
            # Image encoders would write the orientation too, and viewers turn the picture again.
            frame = filtered(
                with_full_chroma(frame), *self._turning, "sidedata=delete:DISPLAYMATRIX"
            )

        size = self._fitted(frame, aspect)
        if size[0] < frame.width or size[1] < frame.height:
            self.has_shrunk = True
            big = _lanczos(frame, size)
        elif is_rushed:
            big = self._quickly(frame, *size)
        else:
            big = self._upscaler(size)(frame)
            if self._compares:
                _split(_lanczos(frame, size), big)
        if size != canvas.size:
            # A bar that ends inside a chroma sample would take on colour.
            across, down = subsampling(canvas.pixel_format)
            x, y = (canvas.size[0] - size[0]) // 2, (canvas.size[1] - size[1]) // 2
            place = x // across * across, y // down * down
            big = filtered(big, "pad={}:{}:{}:{}".format(*canvas.size, *place))
        big = converted(big, canvas.pixel_format, canvas.colour)
        big.pict_type = PictureType.NONE
        return big

    def _fitted(self, frame: av.VideoFrame, aspect: Fraction) -> Size:
        """Return the largest size on the canvas that has the frame's shape."""
        width, height = self._canvas.size
        widening = frame.width * aspect / frame.height / (width * self._canvas.aspect / height)
        if abs(math.log(widening)) < _SHAPE_TOLERANCE and not self._canvas.is_padded:
            return width, height
        across, down = map(max, subsampling(frame.format), subsampling(self._canvas.pixel_format))
        return (
            min(max(round(width * widening / across), 1) * across, width),
            min(max(round(height / widening / down), 1) * down, height),
        )


def _lanczos(frame: av.VideoFrame, size: Size) -> av.VideoFrame:
    return VideoReformatter().reformat(frame, *size, interpolation=LANCZOS, threads=1)


def _split(left: av.VideoFrame, right: av.VideoFrame) -> None:
    """Put the left half of one planar frame into another, with a light line between."""
    middle = right.width // 8 * 4
    bits = depth(right.format)
    for index, plane in enumerate(right.planes):
        target, edge = plane_array(right, index), middle * plane.width // right.width
        target[:, :edge] = plane_array(left, index)[:, :edge]
        if index == 0 or right.format.is_rgb:
            target[:, middle - 1 : middle + 1] = 1 if bits == 32 else 235 << (bits - 8)
