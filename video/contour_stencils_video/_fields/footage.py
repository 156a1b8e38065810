"""What a user and a file say of a video's fields, before any picture is looked at."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

import av

from contour_stencils.internal import checks, message

from .._ffmpeg.filters import first_parity
from .._media.pixel_formats import has_floats, is_grey

Deinterlacing: TypeAlias = Literal["frame", "field", "off"]
Scan: TypeAlias = Literal["auto", "progressive", "tff", "bff", "telecine"]
#: What frames may be. "shifted" is a film whose pictures each begin in one frame and end in the
#: next, and "film" is one whose pictures last two fields and three in turn.
Kind: TypeAlias = Literal["whole", "video", "shifted", "film"]

#: On NTSC, a film's picture lasts so many fields on average.
FILM_FIELDS = Fraction(5, 2)
#: A frame with a shorter side is always taken for a whole picture.
SMALLEST_SIDE = 8
_NTSC_FIELDS = 60  # in a second, rounded
# No television has more fields in a second, or more rows.
_MOST_FIELDS, _MOST_ROWS = 62, 1152


def check_scan(scan: Scan, deinterlace: Deinterlacing) -> None:
    """Refuse words that are unknown, or that contradict each other."""
    checks.word("deinterlace", deinterlace, get_args(Deinterlacing))
    checks.word("scan", scan, get_args(Scan))
    if deinterlace == "off" and scan not in ("auto", "progressive"):
        raise ValueError(
            message("{scan} cannot go with {deinterlace}", scan=scan, deinterlace=deinterlace)
        )


@dataclass(frozen=True, kw_only=True)
class Footage:
    """The rates are nominal, and for each second."""

    scan: Scan
    deinterlace: Deinterlacing
    frame_rate: Fraction
    field_rate: Fraction  # Some files name another frame rate than half of this.
    #: The parity of the first field, if the container says that every frame is interlaced.
    declared: int | None = None

    @property
    def is_left_alone(self) -> bool:
        """Whether every frame is taken for a whole picture."""
        return self.scan == "progressive" or self.deinterlace == "off"

    @property
    def is_judged(self) -> bool:
        """Whether the pictures have a say."""
        return self.scan in ("auto", "telecine") and not self.is_left_alone

    @property
    def may_be_film(self) -> bool:
        """Whether there are fields to spare. PAL shows a film's pictures one in each frame."""
        return round(self.field_rate) == _NTSC_FIELDS

    def rate_of(self, kind: Kind) -> Fraction:
        """Return how many pictures of some kind come out in a second."""
        if kind == "whole":
            return self.frame_rate
        if kind == "film":
            return self.field_rate / FILM_FIELDS
        return self.field_rate / (1 if kind == "video" and self.deinterlace == "field" else 2)

    def is_marked(self, frame: av.VideoFrame) -> bool:
        """Tell whether a frame is said to be interlaced."""
        return frame.interlaced_frame or self.declared is not None

    def expects_fields(self, frame: av.VideoFrame) -> bool:
        """Tell whether the file or the user says that a frame may hold two pictures."""
        return self.scan == "telecine" or self.is_marked(frame)

    def marked_parity(self, frame: av.VideoFrame) -> int | None:
        """Return the parity of the field that is said to come first. It is slow to ask."""
        return first_parity(frame) if frame.interlaced_frame else self.declared

    def fits_television(self, rows: int) -> bool:
        """Tell whether frames might be interlaced without saying so."""
        return self.field_rate <= _MOST_FIELDS and rows <= _MOST_ROWS

    def is_worth_a_look(self, frame: av.VideoFrame) -> bool:
        """Tell whether to look for combs in a frame."""
        # An instrument that scans its rows to and fro makes combs too, and its frames are data.
        is_data = is_grey(frame.format) or has_floats(frame.format)
        is_possible = self.fits_television(frame.height) and not is_data
        is_large = min(frame.width, frame.height) >= SMALLEST_SIDE
        return self.is_judged and is_large and (self.expects_fields(frame) or is_possible)
