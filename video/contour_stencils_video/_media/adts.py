"""The header that AAC has on each packet when it is broadcast."""

from typing import NamedTuple

from .._ffmpeg.versions import Packet

_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)
_HEADER_BYTES = 7
#: In each packet.
SAMPLES = 1024


class Header(NamedTuple):
    """The fields that describe the sound, as ISO/IEC 14496-3 codes them."""

    profile: int
    rate: int
    channels: int

    @classmethod
    def of(cls, packet: Packet) -> "Header | None":
        """Read a packet's, if it has one."""
        bits = int.from_bytes(memoryview(packet)[:4], "big")
        is_valid = bits >> 20 == 0xFFF and bits >> 10 & 15 < len(_RATES)
        return cls(bits >> 14 & 3, bits >> 10 & 15, bits >> 6 & 7) if is_valid else None

    @property
    def sample_rate(self) -> int:
        """The samples in a second."""
        return _RATES[self.rate]

    def for_stream(self) -> bytes:
        """Return it as the header of a whole stream."""
        return ((self.profile + 1) << 11 | self.rate << 7 | self.channels << 3).to_bytes(2, "big")

    def before(self, data: bytes) -> bytes:
        """Return a packet's bytes with this header."""
        fields = self.profile << 38 | self.rate << 34 | self.channels << 30
        bits = 0xFFF1 << 40 | fields | (len(data) + _HEADER_BYTES) << 13 | 0x1FFC
        return bits.to_bytes(_HEADER_BYTES, "big") + data
