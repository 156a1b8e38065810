"""Small things about packets, streams, formats and encoders that PyAV has no word for."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Final, cast

import av
import av.logging
from av.container import InputContainer
from av.format import Flags
from av.packet import PacketSideData, packet_sidedata_type_from_literal
from av.stream import Disposition, Stream

from contour_stencils_common.ffmpeg_log import captured_log, log_kept_on

from .versions import Packet, fraction

#: The side data in which Matroska keeps VP9's transparency and the settings of WebVTT's cues.
BLOCK_ADDITION: Final = "matroska_block_additional"

# An encoder only logs a bad entry in its own list of parameters.
_BAD_PARAMETER = re.compile(r"Error parsing option|Unknown option|Invalid value for")


def make_packet(data: bytes, stream: Stream, is_keyframe: bool) -> Packet:
    """Copy bytes into a packet of a stream. It then has the padding that decoders need."""
    packet: Packet = av.Packet(len(data))
    packet.update(data)
    packet.stream, packet.is_keyframe = stream, is_keyframe
    return packet


def add_side_data(packet: Packet, kind: Any, data: bytes) -> None:
    """Give a packet side data of a kind that PyAV has a name for, unless they are empty."""
    if data:
        entry = PacketSideData(packet_sidedata_type_from_literal(kind), len(data))  # type: ignore[call-arg]
        entry.update(data)
        packet.set_sidedata(entry)


def shift(packet: Packet, ticks: int) -> None:
    """Move a packet in time."""
    if packet.pts is not None:
        packet.pts += ticks
    if packet.dts is not None:
        packet.dts += ticks


def end_of(packet: Packet) -> Fraction:
    """Return when a packet ends, in seconds."""
    start = packet.dts if packet.pts is None else packet.pts
    return ((start or 0) + (packet.duration or 0)) * fraction(packet.time_base)


def descriptions(container: InputContainer) -> dict[int, str]:
    """Return FFmpeg's own lines on each stream, by index. They tell more than PyAV can.

    They also list the streams that were met after the file was opened, which PyAV never shows.
    """
    with log_kept_on(av.logging.INFO):
        text = container.dumps_format()  # type: ignore[attr-defined, unused-ignore]
    found = re.findall(r"^ +Stream #0:(\d+)(.*\n(?: {4}(?!Stream #).*\n)*)", text, re.MULTILINE)
    return {int(index): lines for index, lines in found}


def is_cover(stream: Stream) -> bool:
    """Tell whether a stream is one picture that belongs to the whole file."""
    return bool(stream.disposition & Disposition.attached_pic)


def has_flag(format: av.ContainerFormat, flag: Flags) -> bool:
    """Tell whether a muxer or a demuxer has a property."""
    return bool(format.flags & cast(Any, flag).value)


def failure_to_open(context: av.CodecContext) -> str | None:
    """Start an encoder, and return one line on what went wrong, if anything did."""
    cause = None
    with captured_log(av.logging.WARNING) as log, _keep_priority():
        try:
            context.open()
        except av.FFmpegError as error:
            errors = (text for level, _, text in log if level <= av.logging.ERROR)
            cause = next(errors, str(error.strerror))
    cause = next((text for *_, text in log if _BAD_PARAMETER.search(text)), cause)
    if cause and "Valid DNxHD profiles" in cause:  # FFmpeg lists the profiles in further lines.
        cause = "DNxHD has only a few sizes and bit rates; without a bit rate, DNxHR is written"
    return cause and " ".join(cause.split())


@contextlib.contextmanager
def _keep_priority() -> Iterator[None]:
    """Undo the real-time priority that SVT-AV1 gives its caller and its threads when run by root.

    Every later thread and process would inherit it. VP8's threads then wait for each other in a
    busy loop that never ends, and that leaves no time for anything else on the machine.
    """
    if sys.platform == "linux":

        def find_priority(thread: int) -> tuple[int, os.sched_param]:
            return os.sched_getscheduler(thread), os.sched_getparam(thread)

        before = find_priority(0)
        yield
        if (taken := find_priority(0)) != before:
            for thread in map(int, os.listdir("/proc/self/task")):
                with contextlib.suppress(ProcessLookupError):
                    if find_priority(thread) == taken:
                        os.sched_setscheduler(thread, *before)
    else:
        yield
