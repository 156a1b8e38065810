"""What a user asked of the source."""

import numbers
from dataclasses import dataclass
from fractions import Fraction

from contour_stencils.internal import message

from .._fields.footage import Deinterlacing, Scan, check_scan


@dataclass(frozen=True, kw_only=True)
class ReadingChoice:
    """A field that has the name of an argument of `upscale_video` holds that argument."""

    video_track: int | None = None
    start: Fraction | None = None
    duration: Fraction | None = None
    scan: Scan = "auto"
    deinterlace: Deinterlacing = "field"
    fps: Fraction | None = None
    live: bool = False
    spaces_film_evenly: bool = True
    #: How far a disc or a broadcast is searched for its streams, if one begins late.
    searched_seconds: int | None = None
    #: Whether marks alone decide, and bwdif deinterlaces, as in an earlier release.
    believes_marks: bool = False

    def __post_init__(self) -> None:
        track = self.video_track
        if track is not None and not (isinstance(track, numbers.Integral) and int(track) >= 0):
            raise ValueError(
                message("{video_track} must be a whole number from 0, not {}", repr(track))
            )
        check_scan(self.scan, self.deinterlace)
        if self.duration == 0:
            raise ValueError(message("{duration} must be more than 0"))
