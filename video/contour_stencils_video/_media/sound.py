"""The rate and channels of sound, which a broadcast or a tape may change at any time."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import av

from .._ffmpeg.versions import Packet, fraction

#: Seconds of hidden sound that are kept, since a decoder needs them to get the first samples right.
PRE_ROLL = Fraction(1, 20)
_TAPE_RATES = (32_000, 44_100, 48_000)


class SoundShape(NamedTuple):
    """Samples in a second, and channels."""

    rate: int
    channels: int


def decoded_sound(stream: av.AudioStream, packet: Packet | None) -> Iterator[av.AudioFrame]:
    """Decode a packet; None drains the decoder.

    FFmpeg keeps a tape's first rate throughout, but the number of samples tells the true one.
    """
    is_tape = stream.container.format.name == "dv"
    for frame in stream.codec_context.decode(packet):
        if is_tape and packet is not None and packet.duration:
            rate = frame.samples / (packet.duration * fraction(packet.time_base))
            frame.sample_rate = min((abs(each - rate), each) for each in _TAPE_RATES)[1]
        yield frame
