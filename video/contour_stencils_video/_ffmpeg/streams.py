"""Small things about packets, streams and formats that PyAV has no word for."""

from typing import Any, cast

import av
from av.format import Flags
from av.stream import Disposition, Stream

from .versions import Packet


def shift(packet: Packet, ticks: int) -> None:
    """Move a packet in time."""
    if packet.pts is not None:
        packet.pts += ticks
    if packet.dts is not None:
        packet.dts += ticks


def is_cover(stream: Stream) -> bool:
    """Tell whether a stream is one picture that belongs to the whole file."""
    return bool(stream.disposition & Disposition.attached_pic)


def has_flag(format: av.ContainerFormat, flag: Flags) -> bool:
    """Tell whether a muxer or a demuxer has a property."""
    return bool(format.flags & cast(Any, flag).value)
