"""Upscale one input into one output: decoding, upscaling and encoding overlap."""

import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

from av.video.reformatter import ColorRange

from contour_stencils_files._commands.batches import Warn
from contour_stencils_files._commands.paths import Input, Output
from contour_stencils_files._commands.sizes import Size
from contour_stencils_files._ffmpeg_log import log_kept_on

from .._media.pixel_formats import is_grey, is_rgb
from .._writing.containers import Container
from .._writing.writer import Writer
from .pacing import LANCZOS
from .pipeline import DAMAGE, LOST_ALPHA, SHRUNK, Pipeline
from .settings import Settings

# A pipe that comes in as one of these goes out as the same.
_PIPE_FORMATS = ("yuv4mpegpipe", "nut", "mpegts")
_SCANS = {
    "tff": "interlaced with the top field first",
    "bff": "interlaced with the bottom field first",
    "telecine": "like a telecined film",
}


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
        Whether part of the source was corrupt or missing, or a stream came out shorter.
    codec : str
        The encoder that was used, such as "libx264".
    lanczos_frames : int
        How many frames of a live job were enlarged with Lanczos instead, to keep pace.
    crop : (width, height, x, y) or None
        The part that `crop` kept, if it cut anything off.
    is_skipped : bool
        Whether the result was in its folder already. All the numbers are then 0.
    given_away : mapping of str to int
        For each quicker method that stood in during a live job, how many frames it enlarged.
        "Lanczos" is among them.
    """

    frames: int
    input_size: Size
    output_size: Size
    duration: float
    seconds: float
    is_damaged: bool = False
    codec: str = ""
    lanczos_frames: int = 0
    crop: tuple[int, int, int, int] | None = None
    is_skipped: bool = False
    given_away: Mapping[str, int] = field(default_factory=dict, hash=False)


def by_stand_ins(given_away: Mapping[str, int]) -> str:
    """Say how many frames each stand-in made, as a remark on the number of all frames."""
    counts = ", ".join(f"{count} by {name}" for name, count in given_away.items())
    return f" ({counts}, to keep pace)" if counts else ""


def run(source: Input, output: Output, settings: Settings, warn: Warn) -> Summary:
    """Do the work in one go."""
    started, is_live = time.perf_counter(), settings.reading.is_live
    container = Container.checked(output, settings.format, is_live)
    early_end: BaseException | None = None

    # The stack unwinds in reverse: threads end, then files close, then the output is named.
    with ExitStack() as stack:
        stack.enter_context(log_kept_on())
        reader = Pipeline.reader_for(source, container, settings)
        stack.callback(reader.close)
        is_filter = container.is_piped and not source.files
        if is_filter and not settings.format and reader.demuxer.kind in _PIPE_FORMATS:
            container = Container.checked(output, reader.demuxer.kind, is_live)
        pipeline, expected = Pipeline(reader, container, settings), reader.expected_frames

        first_number = 1 if source.first_number is None else source.first_number
        partial = stack.enter_context(output.published(first_number))
        writer = stack.enter_context(closing(Writer(partial, output.name, container, reader)))
        start_writer(writer, pipeline, warn)
        frames = pipeline.upscaled(reader, writer.copy, writer.clock, warn)
        stack.enter_context(closing(frames))
        count, beginning, end = 0, reader.first.frame.pts or 0, 0
        try:
            for big in frames:
                end = (big.pts or 0) + big.duration
                writer.encode(big)
                count += 1
                if settings.progress:
                    settings.progress(count, expected and max(expected, count))
        except BaseException as error:
            if not (is_live and count):
                raise
            early_end = error  # What was live cannot be had again, so a file is completed first.
        if not (early_end and container.is_piped):
            writer.encode(None)
            writer.finish()
        if not early_end:
            writer.review()
    if early_end:
        kept = "" if container.is_piped else f"; they are kept in {output.name}"
        warn(f"stopped after {count} frames{by_stand_ins(pipeline.given_away)}{kept}")
        raise early_end
    return conclude(pipeline, writer, output, [], count, end - beginning, started, warn)


def start_writer(writer: Writer, pipeline: Pipeline, warn: Warn) -> None:
    """Begin the output, and say at once what it will not hold."""
    reader, encoding = pipeline.reader, pipeline.encoding
    settings = pipeline.settings
    is_turned, is_compatible = bool(pipeline.turning), settings.encoding.is_compatible
    writer.start(pipeline.track, is_turned, settings.audio, is_compatible)
    losses = [*writer.losses, *encoding.losses(reader.first.frame.format)]
    losses += [_lost_alpha(pipeline)] * pipeline.starts_transparent_in_vain
    losses += reader.side_data.losses(encoding.codec.name)
    if pipeline.crop or pipeline.canvas.is_padded:
        losses += writer.placed_subtitles()
    if abs(pipeline.canvas.aspect - 1) > 0.01 and not pipeline.container.holds_aspect(
        encoding.codec
    ):
        losses.append("the picture is stretched: this output holds only square pixels")
    if _shows_wrong_colours(pipeline):
        losses.append(
            "the colour tags are left out, so players will show wrong colours: "
            f"raw frames in {pipeline.container.extension} have none, but .mkv keeps them"
        )
    if scan := reader.unexpected_scan():
        losses.append(
            f"the frames look {_SCANS[scan]}, but the file does not say so; use scan={scan}"
        )
    if is_compatible and pipeline.canvas.colour.is_hdr:
        losses.append("the video is HDR, and devices that ignore its tags will show it pale")
    for loss in losses:
        warn(loss)


def _shows_wrong_colours(pipeline: Pipeline) -> bool:
    canvas, muxer = pipeline.canvas, pipeline.container.muxer
    is_yuv = not (is_rgb(canvas.pixel_format) or is_grey(canvas.pixel_format))
    if not is_yuv or pipeline.container.holds_colour(pipeline.encoding.codec):
        return False
    loses_range = muxer == "nut" and canvas.colour.color_range == ColorRange.JPEG  # y4m has it.
    return loses_range or not canvas.colour.is_guessed(canvas.size)


def _lost_alpha(pipeline: Pipeline) -> str:
    codec, pixel_format = pipeline.encoding.codec.name, pipeline.canvas.pixel_format.name
    return f"the transparency is left out: {codec} cannot hold it in {pixel_format}"


def conclude(
    pipeline: Pipeline,
    writer: Writer,
    output: Output,
    earlier_troubles: Collection[str],
    count: int,
    ticks: int,
    started: float,
    warn: Warn,
) -> Summary:
    """Warn of what showed only along the way, and sum up `count` frames that last `ticks`."""
    reader, troubles = pipeline.reader, [*earlier_troubles, *pipeline.troubles()]
    has_moved = writer.track.has_moved_frames
    afterwards = {
        _lost_alpha(pipeline): LOST_ALPHA in troubles and not pipeline.starts_transparent_in_vain,
        "some frames are larger than the output, and are reduced to fit": SHRUNK in troubles,
        "the frame rate varies, and this output has only a constant one": has_moved,
        f"{reader.demuxer.name} is damaged; {count} frames could be read": DAMAGE in troubles,
        f"older images of {output.name} remain": output.pattern and len(output.existing()) > count,
    }
    for message in (*writer.late_losses, *filter(afterwards.get, afterwards)):
        warn(message)
    return Summary(
        frames=count,
        input_size=(reader.first.frame.width, reader.first.frame.height),
        output_size=pipeline.canvas.size,
        duration=float(ticks * reader.clock.time_base),
        seconds=time.perf_counter() - started,
        is_damaged=DAMAGE in troubles or writer.is_short,
        codec=pipeline.encoding.codec.name,
        lanczos_frames=pipeline.given_away.get(LANCZOS, 0),
        given_away=pipeline.given_away,
        crop=pipeline.crop,
    )
