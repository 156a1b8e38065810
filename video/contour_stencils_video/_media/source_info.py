"""All that is known of a source before its frames are read. It holds no open file."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av

from contour_stencils_common.sizes import Size

from .colour import Colour
from .crop import CropBox
from .side_data import SideData
from .sound import SoundShape
from .timing import Span
from .unread import Unread


@dataclass(frozen=True, kw_only=True)
class SoundInfo:
    """A stream of sound that can be decoded."""

    shape: SoundShape  # as its header declares
    profile: str | None
    sample_bytes: int  # 0 if the format of its samples is unknown
    is_exact: bool  # The sound is lossless, and no deeper than FLAC can hold.
    is_adts: bool  # The sound is AAC with a header on each packet, and none for the whole stream.
    #: All rates and channel counts within the span. The set is empty if they were not surveyed.
    shapes: frozenset[SoundShape] = frozenset()
    #: When its first wanted packet begins, on the output's timeline, if that is before zero.
    early_start: Fraction | None = None
    first_header: bytes | None = None  # the first packet's header, as that of a whole stream


@dataclass(frozen=True, kw_only=True)
class StreamInfo:
    """One stream of any type."""

    index: int
    type: str
    codec: str | None
    label: str  # its name in a message
    #: Whether it holds only what a camera noted for its own use, such as the faces that it saw.
    is_cameras_own: bool
    lacks_palette: bool  # It is a DVD's subtitle, whose colours are in another file.
    tags: Mapping[str, str]
    #: Of Matroska and the output's muxer, those that take its packets as they are.
    copied_by: frozenset[str]
    is_text: bool
    is_cover: bool
    cover: bytes | None  # the picture, if it has been read
    sound: SoundInfo | None
    edit_end: int | None  # where an edit list cuts it short, in its time base


@dataclass(frozen=True, kw_only=True)
class PictureInfo:
    """The frames, as the first one shows them."""

    size: Size  # as stored
    shown_part: CropBox  # what the container's own crop leaves
    aspect: Fraction  # of one pixel
    format_name: str
    colour: Colour
    siting: str  # where the chroma samples lie, by FFmpeg's name
    side_data: SideData
    is_transparent: bool
    # The video is 3D, and Matroska gives the size of both views together.
    has_whole_display_size: bool

    @property
    def pixel_format(self) -> av.VideoFormat:
        """PyAV's object for the pixel format, which cannot be sent to a worker."""
        return av.VideoFormat(self.format_name)


@dataclass(frozen=True, kw_only=True)
class Timing:
    """When the frames are shown."""

    span: Span
    beginning: Fraction  # of the earliest stream, in seconds
    time_base: Fraction  # of the frames that the reader gives
    first: int  # the time of the first of those
    coded_rate: Fraction  # of the file's frames
    rate: Fraction  # once the frames are deinterlaced, or a film's frames are restored
    #: What a survey found the frames to be, as values of `scan`. The usual one is first.
    scans: tuple[str, ...]
    is_marked: bool  # as interlaced
    spaces_film_evenly: bool
    has_uneven_steps: bool
    expected_frames: int | None
    plays: int  # how often an animation plays; 0 for ever, and for other video


@dataclass(frozen=True, kw_only=True)
class SourceInfo:
    """What the header, the first frame and the surveys tell of the part that is wanted."""

    name: str
    kind: str  # the name of its demuxer
    streams: tuple[StreamInfo, ...]
    video_index: int
    picture: PictureInfo
    timing: Timing
    tags: Mapping[str, str]
    chapters: list[Any]
    unread: Unread
    recorded: str | None  # when a camcorder recorded the first frame
    lit_part: CropBox | None  # what lies within the black bars, if they were looked for

    @property
    def video(self) -> StreamInfo:
        """The stream that is enlarged."""
        return self.streams[self.video_index]
