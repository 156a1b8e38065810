"""Where a video's frames and keyframes are, from its packets alone."""

import bisect
import contextlib
import itertools
from dataclasses import dataclass
from fractions import Fraction

from contour_stencils_common.paths import Input

from .._media.timing import Clock
from .demuxer import Demuxer, Keyframe

# A frame this many seconds from the one before it may follow a splice.
_LONGEST_STEP = 10
_FARTHEST_REORDERING = 1


@dataclass(frozen=True)
class Index:
    """Times are in seconds on the source's timeline.

    Attributes
    ----------
    times : list of Fraction
        Of every frame, in order.
    keyframes : list of Keyframe
        In order.
    is_regular : bool
        Whether a frame's time is known without the frames before it. Only then can a reader
        jump, and otherwise the times are estimates.
    is_presented : bool
        Whether the times are those of showing, and not of decoding.
    """

    times: list[Fraction]
    keyframes: list[Keyframe]
    is_regular: bool
    is_presented: bool

    @classmethod
    def of(cls, source: Input, track: int | None, clock: Clock) -> "Index":
        """Read all packets. Where their times do not serve, frames come at the clock's rate."""
        if source.is_sequence:
            times = [number / clock.rate for number in range(len(source.files))]
            return cls(times, [Keyframe(time, at, at) for at, time in enumerate(times)], True, True)
        with contextlib.closing(Demuxer(source, track)) as demuxer:
            tick, start = demuxer.tick, demuxer.beginning
            codec = demuxer.video.codec_context.codec.canonical_name
            packets = [
                (packet.pts, packet.dts, packet.is_keyframe, packet.is_discard)
                for packet in demuxer.packets()
                if packet.stream_index == demuxer.video.index
            ]
        if demuxer.stores_fields:
            packets = packets[::2]
        # AVI has no presentation times, whatever FFmpeg guesses for some of its packets.
        is_presented = demuxer.kind != "avi" and all(pts is not None for pts, *_ in packets)
        stamps = [each for packet in packets if (each := packet[not is_presented]) is not None]
        steps = [later - earlier for earlier, later in itertools.pairwise(stamps)]
        is_regular = (
            demuxer.is_timed
            # For these codecs, FFmpeg guesses missing presentation times from the frames before.
            and (is_presented or codec not in ("h264", "hevc"))
            and not (clock.is_counting or demuxer.has_spliced or demuxer.stores_fields)
            and len(set(stamps)) == len(packets)
            and min(steps, default=0) * tick > -_FARTHEST_REORDERING
            and (max(steps, default=0) * tick < _LONGEST_STEP or not demuxer.has_clock)
        )
        times = [
            stamps[at] * tick if is_regular else start + at / clock.rate
            for at in range(len(packets))
        ]
        keyframes = [
            Keyframe(time, dts, pts)
            for time, (pts, dts, is_key, _) in zip(times, packets, strict=True)
            if is_key
        ]
        shown = (time for time, packet in zip(times, packets, strict=True) if not packet[3])
        return cls(sorted(shown), keyframes, is_regular, is_presented)

    @property
    def run_up(self) -> int:
        """The frames after a keyframe that may differ from those of an unbroken decoding.

        A deinterlacer looks one back, and frames come out up to 16 after their decoding times.
        """
        return 2 if self.is_presented else 18

    def before(self, time: Fraction, further: int = 0) -> Keyframe | None:
        """Return a keyframe to jump to for the frame at `time`; None to read from the start.

        Whatever looks further back than a deinterlacer needs a `further` run-up.
        """
        place = bisect.bisect_right(self.times, time) - 1 - self.run_up - further
        if place < 0 or not self.is_regular:
            return None
        count = bisect.bisect_right(self.keyframes, self.times[place], key=lambda each: each.time)
        return self.keyframes[count - 1] if count > 1 else None
