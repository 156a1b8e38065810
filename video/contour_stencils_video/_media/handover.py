"""What the three stages hand to each other, so that none needs to know another."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

import av
from av.container import InputContainer
from av.stream import Stream

from contour_stencils_files._commands.paths import Input
from contour_stencils_files._commands.sizes import Size

from .._ffmpeg.versions import Packet
from .colour import Colour
from .lengths import Extent
from .side_data import SideData
from .sound import SoundShape
from .timing import Clock, Span


class Picture(NamedTuple):
    """A frame, and the aspect of its pixels."""

    frame: av.VideoFrame
    aspect: Fraction


@dataclass(frozen=True, kw_only=True)
class Canvas:
    """What every output frame is like."""

    size: Size
    aspect: Fraction  # of one pixel
    pixel_format: av.VideoFormat
    colour: Colour
    is_padded: bool = False  # Whether bars were asked for, however thin.


class Demuxed(Protocol):
    """What writing needs of a `Demuxer`."""

    container: InputContainer
    video: av.VideoStream
    kind: str
    source: Input

    @property
    def is_file(self) -> bool: ...
    @property
    def beginning(self) -> Fraction: ...
    def edit_end(self, stream: Stream) -> int | None: ...
    def note_damage(self) -> None: ...


class Source(Protocol):
    """What writing needs of a `Reader`."""

    first: Picture
    side_data: SideData
    clock: Clock
    covers: dict[int, Packet]
    extent: Extent
    recorded: str | None

    @property
    def demuxer(self) -> Demuxed: ...
    @property
    def span(self) -> Span: ...
    @property
    def rate(self) -> Fraction: ...
    @property
    def has_uneven_steps(self) -> bool: ...
    @property
    def plays(self) -> int: ...
    @property
    def siting(self) -> str: ...
    def sound_shapes(self, stream: av.AudioStream) -> set[SoundShape]: ...
    def early_packets(self, stream: Stream) -> Iterator[Packet]: ...
