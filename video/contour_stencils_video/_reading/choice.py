"""What a user asked of the source."""

import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

from contour_stencils.internal import checks, message

Deinterlacing: TypeAlias = Literal["frame", "field", "off"]
Scan: TypeAlias = Literal["auto", "progressive", "tff", "bff", "telecine"]

_CONTRADICTIONS = {("tff", "off"), ("bff", "off"), ("telecine", "off"), ("telecine", "field")}


@dataclass(frozen=True, kw_only=True)
class ReadingChoice:
    """A field that has the name of an argument of `upscale_video` holds that argument."""

    video_track: int | None = None
    start: Fraction | None = None
    duration: Fraction | None = None
    scan: Scan = "auto"
    deinterlace: Deinterlacing = "frame"
    fps: Fraction | None = None
    live: bool = False
    spaces_film_evenly: bool = True

    def __post_init__(self) -> None:
        track, scan, mode = self.video_track, self.scan, self.deinterlace
        if track is not None and not (isinstance(track, numbers.Integral) and int(track) >= 0):
            raise ValueError(
                message("{video_track} must be a whole number from 0, not {}", repr(track))
            )
        checks.word("deinterlace", mode, get_args(Deinterlacing))
        checks.word("scan", scan, get_args(Scan))
        if (scan, mode) in _CONTRADICTIONS:
            raise ValueError(
                message("{scan} cannot go with {deinterlace}", scan=scan, deinterlace=mode)
            )
        if self.duration == 0:
            raise ValueError(message("{duration} must be more than 0"))
