"""What the three stages hand to each other, so that none needs to know another."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import av

from contour_stencils_common.sizes import Size

from .colour import Colour


class SourceFrame(NamedTuple):
    """A frame, and the aspect of its pixels."""

    frame: av.VideoFrame
    aspect: Fraction
    earlier: tuple[av.VideoFrame, ...] = ()  # the latest first, where cleaning needs them


@dataclass(frozen=True, kw_only=True)
class Canvas:
    """What every output frame is like."""

    size: Size
    aspect: Fraction  # of one pixel
    format_name: str
    colour: Colour
    is_padded: bool = False  # Whether bars were asked for, however thin.

    @property
    def pixel_format(self) -> av.VideoFormat:
        """PyAV's object for the pixel format, which cannot be sent to a worker."""
        return av.VideoFormat(self.format_name)
