"""Estimate a job's time and its size from a few samples. Nothing is written."""

import statistics
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from av.stream import Stream

from contour_stencils_common.choosing import name_method
from contour_stencils_common.jobs import Forecast, Report, word_time
from contour_stencils_common.paths import Output
from contour_stencils_common.sizes import size_text

from .._ffmpeg.versions import fraction
from .._frames.cleaning import plan_cleaning
from .._frames.composing import FrameMaker
from .._media.handover import SourceFrame
from .._reading.reader import Reader
from .._writing.routes import Route, Way
from .._writing.sound import SoundFormat
from .._writing.tags import tag
from .._writing.video_track import open_detached_track
from .opening import OpenVideo
from .pipeline import Pipeline
from .plan import VideoPlan
from .summary import Summary, cleaning_text, scan_text, summarise_plan

#: The most places that are sampled, and the frames of all of them together.
_SAMPLES, _FRAMES = 15, 240
#: A slow job is sampled for about so many seconds, but at no fewer places than these.
_ENOUGH_SECONDS, _FEWEST_SAMPLES = 10, 4
#: The frames from one keyframe to the next, unless an encoder shows that it makes more.
_KEYFRAME_INTERVAL = 250


def forecast(
    video: OpenVideo, summary: Summary, output: Output, progress: Report
) -> tuple[Summary, Forecast]:
    """Complete a plan's summary with what the job is likely to come to."""
    reader, _, plan = video
    timing = plan.source.timing
    sound = sum(_bit_rate(reader, route) for route in plan.output.routes) / 8 / timing.rate
    pipeline = Pipeline(
        replace(plan, settings=plan.settings.without_pacing()), reader, plan.settings.threads
    )
    frame_seconds, frame_bytes = _run_samples(plan, reader, pipeline, progress)
    cleaned = summarise_plan(plan, (), pipeline.strengths)
    summary = replace(summary, table=cleaned.table, denoise=cleaned.denoise)
    frames = timing.expected_frames or 0
    counted = frames or round(60 * timing.rate)
    byte_count, rate = round(counted * (frame_bytes + sound)), 1 / frame_seconds
    summary = replace(summary, frames=frames, duration=float(frames / timing.rate), frame_rate=rate)
    return summary, Forecast(
        steps=list(_describe(plan, summary)),
        losses=plan.losses,
        seconds=counted * frame_seconds,
        byte_count=byte_count,
        output=output.path,
        # A job in segments needs as much room again for them.
        temporary_bytes=byte_count if plan.settings.is_segmented else 0,
        is_for_one_minute=not frames,
        frame_rate=rate,
    )


def _describe(plan: VideoPlan, summary: Summary) -> Iterator[str]:
    picture, timing, output = plan.source.picture, plan.source.timing, plan.output
    length = f"{word_time(summary.duration)} of " if summary.frames else ""
    yield (
        f"Read {length}{plan.source.video.codec} at {size_text(picture.size)}, "
        f"as {float(timing.rate):.5g} frames a second."
    )
    for found in scan_text(summary):
        yield f"Samples {found}."
    if plan.crop:
        yield f"Crop to {plan.crop}."
    if prepared := [*summary.steps, *cleaning_text(summary)]:
        yield f"First the frames are {', '.join(prepared)}."
    bars = ", bars included," if output.canvas.is_padded else ""
    method = name_method(summary.method, summary.table)
    yield f"Enlarge to {size_text(output.canvas.size)}{bars} with {method}."
    options = output.encoding.options
    quality = "".join(f", {key} {options[key]}" for key in ("crf", "preset") if key in options)
    yield (
        f"Encode {output.encoding.format_name} with {output.encoding.codec_name}{quality}, "
        f"into {output.container.extension}."
    )
    if copied := [stream.label for stream, way in output.routes if isinstance(way, Way)]:
        yield f"Copy {', '.join(copied)}."
    for stream, way in output.routes:
        if not isinstance(way, Way):
            yield f"Convert {stream.label} to {way.codec if isinstance(way, SoundFormat) else way}."


def _bit_rate(reader: Reader, route: Route) -> float:
    """Return the bit rate of a sound in the output. Other streams weigh next to nothing."""
    if route.stream.sound is None:
        return 0
    if isinstance(route.way, SoundFormat):
        return route.way.likely_bit_rate()
    stream: Stream = reader.demuxer.container.streams[route.stream.index]
    declared = (
        getattr(stream.codec_context, "bit_rate", None) or tag(route.stream.tags, "BPS") or ""
    )
    if str(declared).isdigit():
        return int(declared)
    packets = list(reader.early_packets(stream))
    seconds = sum((each.duration or 0) * fraction(each.time_base) for each in packets)
    return float(8 * sum(each.size for each in packets) / seconds) if seconds else 0


def _run_samples(
    plan: VideoPlan, reader: Reader, pipeline: Pipeline, progress: Report
) -> tuple[float, float]:
    """Put some runs of frames through the real stages, and return a frame's seconds and bytes."""
    settings, timing = plan.settings, plan.source.timing
    # A first frame keeps compiling out of the measured rate. Measuring its noise takes three.
    make = FrameMaker(plan.frames, 1)
    first, *_ = plan_cleaning([reader.first] * 3, plan.frames.choice.denoising)
    make(first)
    make.rehearse(first)
    step = max(round(1 / timing.rate / timing.time_base), 1)
    starts: list[int] = []  # the number of each run's first frame
    started = time.perf_counter()

    def join_runs(runs: Iterable[Iterable[SourceFrame]]) -> Iterator[SourceFrame]:
        count = 0
        for run in runs:
            starts.append(count)
            for picture in run:
                picture.frame.pts, picture.frame.duration = count * step, step
                count += 1
                yield picture
            if len(starts) >= _FEWEST_SAMPLES and time.perf_counter() - started > _ENOUGH_SECONDS:
                return

    source = reader.demuxer.container
    with open_detached_track(plan.output, plan.source, source, settings.threads) as track:
        items = pipeline.items(join_runs(reader.samples(_SAMPLES, _FRAMES)))
        sizes: list[tuple[int | None, int]] = []  # each packet's time and size
        numbers: dict[int | None, int] = {}  # each frame's number, by its time
        with closing(pipeline.upscale_frames(items)) as frames:
            for count, frame in enumerate(frames, 1):
                sizes += ((packet.pts, packet.size) for packet in track.encode(frame))
                numbers[frame.pts] = count - 1
                progress(count, _FRAMES)
        sizes += ((packet.pts, packet.size) for packet in track.encode(None))
    seconds = (time.perf_counter() - started) / count
    firsts = [size for pts, size in sizes if numbers.get(pts, 0) in starts]
    total = sum(size for _, size in sizes)
    if len(firsts) in (0, len(sizes)) or count == timing.expected_frames:
        return seconds, total / count
    # The frame after each jump counts only as often as a keyframe would.
    usual = (total - sum(firsts)) / (count - len(firsts))
    interval = min(_KEYFRAME_INTERVAL, timing.expected_frames or count)
    return seconds, usual + statistics.fmean(firsts) / interval
