"""What a user's settings come to for one source, and the threads that make its frames."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from contour_stencils._basics.memory import check_memory
from contour_stencils_files._commands.batches import Warn
from contour_stencils_files._commands.paths import Input
from contour_stencils_files._commands.sizes import Enlargement, size_text

from .._concurrency import ordered_map, read_ahead
from .._ffmpeg.versions import Packet
from .._frames import table_choice
from .._frames.composing import PictureMaker
from .._frames.upscaler import FrameUpscaler
from .._media.handover import Canvas, Picture
from .._media.pixel_formats import has_alpha, is_transparent, planar_format, subsampling
from .._reading.reader import Item, Reader
from .._writing.containers import Container
from .._writing.encoding import Encoding
from .._writing.video_track import VideoTrack
from .cropping import framing_for
from .pacing import LANCZOS, Pacer, stand_ins
from .settings import Settings

#: What can go wrong along the way.
DAMAGE, LOST_ALPHA, SHRUNK = "damage", "lost alpha", "shrunk"

_READ_AHEAD = 8  # frames and packets
_FRAMES_IN_MEMORY = 40  # About what the stages and a quick encoder hold between them.


class Pipeline:
    """Whatever can be refused is refused here, before the first frame."""

    @staticmethod
    def reader_for(source: Input, container: Container, settings: Settings) -> Reader:
        """Open a source for an output of some kind."""
        return Reader(source, settings.reading, restores_rate=not container.is_matroska)

    def __init__(self, reader: Reader, container: Container, settings: Settings) -> None:
        self.reader, self.container, self.settings = reader, container, settings
        self.encoding = settings.encoding.settle(
            container, reader.first.frame.format, reader.side_data
        )
        if settings.is_segmented:
            self.encoding = self.encoding.reproducible()
        must_turn = settings.compares or not container.holds_rotation
        self.turning = reader.side_data.turning_filters() if must_turn else []
        self.framing, self.crop = framing_for(reader, settings)
        self.settings = replace(
            settings, crop=self.crop
        )  # So that no segment looks for bars again.
        first = self.framing(reader.first)
        self.canvas = _canvas(
            reader, first, settings.enlargement, self.encoding, container, bool(self.turning)
        )
        _check_memory(self.canvas, reader.expected_frames)
        self._workers = FrameUpscaler(threads=settings.threads, **settings.method).threads
        self._method = table_choice.for_stream(settings.method, reader.demuxer.video)
        threads = self._workers if settings.reading.is_live else 1
        self._methods = [self._method]
        if settings.reading.is_live:
            video = reader.demuxer.video
            self._methods += [
                table_choice.for_stream(each, video) for each in stand_ins(settings.method)
            ]
        self._maker = PictureMaker(
            self.canvas, self.framing, self.turning, settings.compares, self._methods, threads
        )
        self._pacer: Pacer | None = None
        if settings.reading.is_live:
            given = settings.encoding.options
            self.encoding = self.encoding.live(given, self.canvas.size, reader.rate, threads)

    @property
    def given_away(self) -> dict[str, int]:
        """How many live frames each stand-in for the method has made, by its name."""
        return dict(self._pacer.given_away) if self._pacer else {}

    @property
    def starts_transparent_in_vain(self) -> bool:
        """Whether the first frame already has transparency that the output cannot hold."""
        return is_transparent(self.reader.first.frame) and not has_alpha(self.canvas.pixel_format)

    def track(self, output: OutputContainer) -> VideoTrack:
        """Add the video stream to an output."""
        threads = self.settings.threads
        return VideoTrack(output, self.container, self.reader, self.encoding, self.canvas, threads)

    def upscaled(
        self,
        items: Iterable[Item],
        copy: Callable[[Packet], None] = lambda packet: None,
        clock: Callable[[], float] = time.perf_counter,
        warn: Warn = lambda message: None,
    ) -> Generator[av.VideoFrame, None, None]:
        """Yield the output's frames, while other threads read on and upscale.

        `copy` is called with each packet among the items, on the caller's thread. Live frames are
        made one at a time, `clock` tells whether they keep pace, and `warn` hears if they do not.
        """

        def pictures() -> Iterator[Picture]:
            for item in ahead:
                if isinstance(item, Picture):
                    yield item
                else:
                    copy(item)

        with closing(read_ahead(iter(items), _READ_AHEAD, self.reader.demuxer.stop)) as ahead:
            if self.settings.reading.is_live:
                names = [*(each["method"] for each in self._methods), LANCZOS]
                self._pacer = Pacer(self._maker, names, clock, warn)
                yield from self._pacer(pictures())
            else:
                yield from ordered_map(self._maker, pictures(), self._workers, self._workers + 2)

    def troubles(self) -> list[str]:
        """List what has gone wrong so far."""
        found = {
            DAMAGE: self.reader.demuxer.is_damaged,
            LOST_ALPHA: self._maker.has_dropped_alpha,
            SHRUNK: self._maker.has_shrunk,
        }
        return [name for name, is_found in found.items() if is_found]

    def identity(self) -> dict[str, Any]:
        """Describe, for JSON, all settings that decide the frames. A job's record stores this."""
        settings, reading = self.settings, self.settings.reading
        method = {
            key: value
            for key, value in self._method.items()
            if value is not None and value is not False
        }
        described = {
            "size": self.canvas.size,
            "method": table_choice.described(method),
            "crop": self.framing.cuts and self.framing.box,
            "aspect": settings.aspect and str(settings.aspect),
            "pad": settings.enlargement.pads,
            "fit": settings.enlargement.fits,
            "start": reading.start and str(reading.start),
            "duration": reading.duration and str(reading.duration),
            "video_track": self.reader.demuxer.video.index,
            "deinterlace": reading.deinterlace,
            "scan": reading.scan != "auto" and reading.scan,
            "pulldown": self.reader.clock.evens,
            "fps": reading.fps and str(reading.fps),
            "compare": settings.compares,
            "compatible": settings.encoding.is_compatible,
            "format": self.container.muxer,
            "codec": self.encoding.codec.name,
            "pixel_format": self.canvas.pixel_format.name,
            "the encoder's settings": [settings.encoding.options, settings.encoding.is_lossless],
        }
        return {key: value for key, value in described.items() if value}


def _canvas(
    reader: Reader,
    first: Picture,
    enlargement: Enlargement,
    encoding: Encoding,
    container: Container,
    is_turned: bool,
) -> Canvas:
    frame, aspect = first
    source = (frame.width, frame.height)
    if reader.side_data.is_on_its_side:
        if is_turned:
            source, aspect = source[::-1], 1 / aspect
        else:
            enlargement = enlargement.transposed()
    # Where the output cannot say that pixels are wide, the picture is made wider instead.
    squares = enlargement.makes_square_pixels or not container.holds_aspect(encoding.codec)
    size = enlargement.of(
        source, subsampling(encoding.pixel_format), aspect if squares else Fraction(1)
    )
    if squares and not enlargement.is_exact:
        aspect = Fraction(1)
    else:  # The picture keeps its shape on screen, even if the two sides grow unequally.
        aspect *= Fraction(source[0] * size[1], source[1] * size[0])
    colour = reader.preparation.colour.encoded(
        reader.first.frame.format, encoding.pixel_format, encoding.codec
    )
    if encoding.is_compatible:  # Many televisions take all video for limited in range.
        colour = replace(colour, color_range=ColorRange.MPEG)
    return Canvas(
        size=size,
        aspect=aspect,
        pixel_format=encoding.pixel_format,
        colour=colour,
        is_padded=enlargement.pads,
    )


def _check_memory(canvas: Canvas, frames: int | None) -> None:
    planar = av.VideoFormat(planar_format(canvas.pixel_format.name))
    each = canvas.size[0] * canvas.size[1] * planar.padded_bits_per_pixel // 8
    count = min(4 * (frames or _FRAMES_IN_MEMORY), _FRAMES_IN_MEMORY)
    check_memory(f"frames of {size_text(canvas.size)}", each * count)
