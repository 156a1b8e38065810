"""The threads that read a source and make the output's frames."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing

import av

from contour_stencils.internal import memory, parallel
from contour_stencils_common.jobs import Warn
from contour_stencils_common.sizes import size_text

from .._concurrency import ordered_map, read_ahead
from .._ffmpeg.versions import Packet
from .._frames.cleaning import plan_cleaning
from .._frames.composing import FrameMaker
from .._media.handover import SourceFrame
from .._media.pixel_formats import planar_format
from .._reading.reader import Item, Reader
from .pacing import LANCZOS, Pacer
from .plan import VideoPlan

#: The troubles that can show while a video is read. A stored segment has these very words.
DAMAGE, LOST_ALPHA, SHRUNK, THINNED = "damage", "lost alpha", "shrunk", "thinned"
SIDE_DATA = "side data: "  # The kind of the side data follows this text.
CLEANED = "cleaned by: "  # The highest strengths, for luma and for chroma, follow this text.
SCAN = "scan: "  # What some frames were found to be follows this text.

_READ_AHEAD = 8  # frames and packets
_FRAMES_IN_MEMORY = 40  # About what the stages and a quick encoder hold between them.


class Pipeline:
    """One reading of a source, by a plan."""

    def __init__(self, plan: VideoPlan, reader: Reader, threads: int | None) -> None:
        self._reader, self._workers = reader, parallel.thread_count(threads)
        reader.adapt(self._workers, plan.output.has_one_rate)
        self._denoising = plan.frames.choice.denoising
        self._is_live = plan.settings.reading.live
        self._maker = FrameMaker(plan.frames, self._workers if self._is_live else 1)
        self._names = [*(method.name for method in plan.frames.methods), LANCZOS]
        #: How many live frames each stand-in for the method has made, by its name.
        self.given_away: Mapping[str, int] = {}
        #: The strongest cleaning so far, of luma and of chroma.
        self.strengths: tuple[float, float] = (0, 0)

    def items(self, read: Iterable[Item]) -> Iterator[Item]:
        """Yield the items that are `read`, with each frame's cleaning planned."""
        return plan_cleaning(read, self._denoising, self._is_live)

    def upscale_frames(
        self,
        items: Iterable[Item],
        copy: Callable[[Packet], None] = lambda packet: None,
        clock: Callable[[], float] = time.perf_counter,
        warn: Warn = lambda text: None,
    ) -> Generator[av.VideoFrame, None, None]:
        """Yield the output's frames, while other threads read on and upscale.

        `copy` is called with each packet among the items, on the caller's thread. Live frames are
        made one at a time, `clock` tells whether they keep pace, and `warn` hears if they do not.
        """

        def pictures() -> Iterator[SourceFrame]:
            for item in ahead:
                if isinstance(item, SourceFrame):
                    self.strengths = find_strongest([self.strengths, item.strengths])
                    yield item
                else:
                    copy(item)

        with closing(read_ahead(iter(items), _READ_AHEAD, self._reader.demuxer.stop)) as ahead:
            if self._is_live:
                self._maker.rehearse(self._reader.first)
                pacer = Pacer(self._maker, self._names, clock, warn)
                self.given_away = pacer.given_away
                yield from pacer(pictures())
            else:
                yield from ordered_map(self._maker, pictures(), self._workers, self._workers + 2)

    def troubles(self) -> list[str]:
        """List what has shown so far."""
        found = {
            DAMAGE: self._reader.demuxer.is_damaged,
            LOST_ALPHA: self._maker.has_dropped_alpha,
            SHRUNK: self._maker.has_shrunk,
            THINNED: self._reader.has_thinned,
        }
        kinds = [SIDE_DATA + kind for kind in self._reader.side_kinds]
        kinds += [SCAN + scan for scan in sorted(self._reader.scans)]
        cleaned = [CLEANED + "{} {}".format(*self.strengths)] if any(self.strengths) else []
        return [name for name, is_found in found.items() if is_found] + kinds + cleaned


def find_strongest(strengths: Iterable[Sequence[float]]) -> tuple[float, float]:
    """Return the most that luma, and the most that chroma, is cleaned by."""
    luma, chroma = map(max, zip((0, 0), *strengths, strict=True))
    return luma, chroma


def check_fits_memory(plan: VideoPlan) -> None:
    """Refuse a plan whose frames would exhaust this machine's memory."""
    canvas, frames = plan.output.canvas, plan.source.timing.expected_frames
    planar = av.VideoFormat(planar_format(canvas.format_name))
    each = canvas.size[0] * canvas.size[1] * planar.padded_bits_per_pixel // 8
    count = min(4 * (frames or _FRAMES_IN_MEMORY), _FRAMES_IN_MEMORY)
    memory.check_memory(f"frames of {size_text(canvas.size)}", each * count)
