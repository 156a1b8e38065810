"""Compare how much of each stream was read with how much of it was written."""

from dataclasses import dataclass

from .._ffmpeg.versions import Packet
from .timing import Span

#: Seconds that may go missing at a cut or a splice, where packets are kept or dropped whole.
TOLERANCE = 0.5


@dataclass
class Extent:
    """When the latest of some packets begins, and how long they all last, in seconds."""

    latest: float = 0.0
    total: float = 0.0

    def add(self, packet: Packet, span: Span = Span()) -> None:  # noqa: B008
        """Count the part of a packet that lies in a span, if it begins there. Its origin is 0."""
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is None or not packet.time_base or packet.is_discard:
            return
        tick = float(packet.time_base)
        start = stamp * tick - span.origin
        if start >= 0 and (span.length is None or start < span.length):
            self.latest = max(self.latest, start)
            length = (packet.duration or 0) * tick
            self.total += length if span.length is None else min(length, span.length - start)

    def excess_over(self, other: "Extent") -> float:
        """Return the seconds that another lacks, at its end or along the way."""
        return max(self.latest - other.latest, self.total - other.total)
