"""The rate and channels of sound, and the header in which broadcast AAC states them.

A broadcast or a tape may change them at any time.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import av

from .._ffmpeg.versions import Packet, fraction

#: Seconds of hidden sound that are kept, since a decoder needs them to get the first samples right.
PRE_ROLL = Fraction(1, 20)
_TAPE_RATES = (32_000, 44_100, 48_000)

_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)
_HEADER_BYTES = 7
#: Each packet of AAC holds so many samples.
SAMPLES = 1024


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


class AdtsHeader(NamedTuple):
    """The fields that describe the sound, as ISO/IEC 14496-3 codes them."""

    profile: int
    rate: int
    channels: int

    @classmethod
    def of(cls, packet: Packet) -> "AdtsHeader | None":
        """Read a packet's header, if it has one."""
        bits = int.from_bytes(memoryview(packet)[:4], "big")
        is_valid = bits >> 20 == 0xFFF and bits >> 10 & 15 < len(_RATES)
        return cls(bits >> 14 & 3, bits >> 10 & 15, bits >> 6 & 7) if is_valid else None

    @property
    def sample_rate(self) -> int:
        """The samples in a second."""
        return _RATES[self.rate]

    def for_stream(self) -> bytes:
        """Return the header as that of a whole stream."""
        return ((self.profile + 1) << 11 | self.rate << 7 | self.channels << 3).to_bytes(2, "big")

    def before(self, data: bytes) -> bytes:
        """Return a packet's bytes with this header."""
        fields = self.profile << 38 | self.rate << 34 | self.channels << 30
        bits = 0xFFF1 << 40 | fields | (len(data) + _HEADER_BYTES) << 13 | 0x1FFC
        return bits.to_bytes(_HEADER_BYTES, "big") + data
