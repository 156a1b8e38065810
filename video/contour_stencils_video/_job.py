"""Upscale one input into one output: decoding, upscaling and encoding overlap."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av

from . import _tables
from ._concurrency import ordered_map, read_ahead
from ._containers import Container
from ._encoding import Encoding, EncodingChoice
from ._files import Input, Output
from ._frames import FrameUpscaler
from ._log import log_kept_on
from ._memory import check_memory
from ._pictures import Canvas, PictureMaker
from ._pixels import has_alpha, is_transparent, planar_format, subsampling
from ._reader import Picture, Reader, Reading
from ._sizes import Enlargement, Size, size_text
from ._writer import Writer

_READ_AHEAD = 8  # frames and packets
# A pipe that comes in as one of these goes out as the same.
_PIPE_FORMATS = ("yuv4mpegpipe", "nut", "mpegts")
_FRAMES_IN_MEMORY = 40  # About what the stages and a quick encoder hold between them.
_LOST_ALPHA = "the transparency is left out: {} cannot hold it in {}"


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `upscale_video` did.

    Attributes
    ----------
    frames : int
        The number written.
    input_size, output_size : (width, height)
        As stored, before any rotation.
    duration : float
        How long the frames play, in seconds.
    seconds : float
        How long the work took.
    is_damaged : bool
        Whether part of the source was corrupt or missing.
    """

    frames: int
    input_size: Size
    output_size: Size
    duration: float
    seconds: float
    is_damaged: bool = False


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that a user asked for, checked as far as it can be without a source."""

    enlargement: Enlargement
    method: dict[str, Any]  # Its name and parameters, for `FrameUpscaler`.
    reading: Reading
    encoding: EncodingChoice
    format: str | None
    compares: bool
    threads: int | None
    overwrite: bool
    progress: Callable[[int, int | None], object] | None


def run(source: Input, output: Output, settings: Settings, warn: Callable[[str], None]) -> Summary:
    """Do the work. Whatever can be refused or lost is settled before the first frame."""
    started = time.perf_counter()
    container = Container.checked(output, settings.format)

    # The stack unwinds in reverse: threads end, then files close, then the output is named.
    with ExitStack() as stack:
        stack.enter_context(log_kept_on())
        reader = Reader(source, settings.reading, restores_rate=not container.is_matroska)
        stack.callback(reader.close)
        demuxer, first = reader.demuxer, reader.first.frame
        is_filter = container.is_piped and not source.files
        if is_filter and not settings.format and demuxer.kind in _PIPE_FORMATS:
            container = Container.checked(output, demuxer.kind)
        encoding = settings.encoding.settle(container, first.format, reader.side_data)
        must_turn = settings.compares or not container.holds_rotation
        turning = reader.side_data.turning_filters() if must_turn else []
        canvas = _canvas(reader, settings.enlargement, encoding, container, bool(turning))
        expected = reader.expected_frames
        _check_memory(canvas, expected)
        workers = FrameUpscaler(threads=settings.threads, **settings.method).threads
        method = _tables.for_stream(settings.method, demuxer.video)
        maker = PictureMaker(canvas, turning, settings.compares, method)

        first_number = 1 if source.first_number is None else source.first_number
        partial = stack.enter_context(output.published(first_number))
        writer = stack.enter_context(closing(Writer(partial, output.name, container, reader)))
        writer.start(encoding, canvas, bool(turning), settings.threads)
        lost_alpha = _LOST_ALPHA.format(encoding.codec.name, canvas.pixel_format.name)
        is_alpha_lost = is_transparent(first) and not has_alpha(canvas.pixel_format)
        losses = [*writer.losses, *encoding.losses(first.format), *[lost_alpha] * is_alpha_lost]
        losses += reader.side_data.losses(encoding.codec.name)
        if abs(canvas.aspect - 1) > 0.01 and not container.holds_aspect(encoding.codec):
            losses.append("the picture is stretched: this output holds only square pixels")
        for loss in losses:
            warn(loss)

        items = stack.enter_context(closing(read_ahead(iter(reader), _READ_AHEAD, demuxer.stop)))

        def pictures() -> Iterator[Picture]:
            for item in items:
                if isinstance(item, Picture):
                    yield item
                else:
                    writer.copy(item)

        frames = stack.enter_context(closing(ordered_map(maker, pictures(), workers, workers + 2)))
        count, beginning, end = 0, first.pts or 0, 0
        for count, big in enumerate(frames, 1):
            end = (big.pts or 0) + big.duration
            writer.encode(big)
            if settings.progress:
                settings.progress(count, expected and max(expected, count))
        writer.finish()

    afterwards = {
        lost_alpha: maker.has_dropped_alpha and not is_alpha_lost,
        "some frames are larger than the output, and are reduced to fit": maker.has_shrunk,
        "the frame rate varies, and this output has only a constant one": writer.has_moved_frames,
        f"{source.name} is damaged; {count} frames could be read": demuxer.is_damaged,
        f"older images of {output.name} remain": output.pattern and len(output.existing()) > count,
    }
    for message in filter(afterwards.get, afterwards):
        warn(message)
    return Summary(
        frames=count,
        input_size=(first.width, first.height),
        output_size=canvas.size,
        duration=float((end - beginning) * reader.clock.time_base),
        seconds=time.perf_counter() - started,
        is_damaged=demuxer.is_damaged,
    )


def _canvas(
    reader: Reader,
    enlargement: Enlargement,
    encoding: Encoding,
    container: Container,
    is_turned: bool,
) -> Canvas:
    frame, aspect = reader.first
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
    colour = reader.preparation.colour.encoded(frame.format, encoding.pixel_format, encoding.codec)
    return Canvas(size=size, aspect=aspect, pixel_format=encoding.pixel_format, colour=colour)


def _check_memory(canvas: Canvas, frames: int | None) -> None:
    planar = av.VideoFormat(planar_format(canvas.pixel_format.name))
    each = canvas.size[0] * canvas.size[1] * planar.padded_bits_per_pixel // 8
    count = min(4 * (frames or _FRAMES_IN_MEMORY), _FRAMES_IN_MEMORY)
    check_memory(f"frames of {size_text(canvas.size)}", each * count)
