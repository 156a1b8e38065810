"""What the three stages hand to each other, so that none needs to know another."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import av

from contour_stencils_common.choosing.cleaning import Removal
from contour_stencils_common.sizes import Size

from .colour import Colour


class FrameCleaning(NamedTuple):
    """What is removed from a planar frame, and the frames that it is averaged with."""

    removal: Removal
    neighbours: tuple[av.VideoFrame, ...] = ()
    is_worn: bool = False  # Whether the scene takes the table for denoised frames.


class SourceFrame(NamedTuple):
    """A frame, and the aspect of its pixels."""

    frame: av.VideoFrame
    aspect: Fraction
    cleaning: FrameCleaning | None = None

    @property
    def is_worn(self) -> bool:
        """Whether its scene is cleaned strongly."""
        return bool(self.cleaning and self.cleaning.is_worn)

    @property
    def strengths(self) -> tuple[float, float]:
        """How strongly its luma and its chroma are to be cleaned."""
        return self.cleaning.removal.strengths if self.cleaning else (0, 0)


@dataclass(frozen=True, kw_only=True)
class Canvas:
    """What every output frame is like."""

    size: Size
    aspect: Fraction  # of one pixel
    format_name: str
    colour: Colour
    siting: str  # where the chroma samples lie, by FFmpeg's name
    is_padded: bool = False  # Whether bars were asked for, however thin.

    @property
    def pixel_format(self) -> av.VideoFormat:
        """PyAV's object for the pixel format, which cannot be sent to a worker."""
        return av.VideoFormat(self.format_name)
