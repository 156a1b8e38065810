"""Estimate a job's time and its size from a few samples. Nothing is written."""

import io
import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av
from av.stream import Stream

from contour_stencils_common.choosing import name_method
from contour_stencils_common.jobs import Forecast, Report, word_time
from contour_stencils_common.paths import Output
from contour_stencils_common.sizes import size_text

from .._ffmpeg.versions import Packet, fraction
from .._frames.composing import FrameMaker
from .._media.handover import SourceFrame
from .._reading.reader import Reader
from .._writing.routes import Route, Way
from .._writing.sound import SoundFormat
from .._writing.tags import tag
from .._writing.video_track import VideoTrack
from .opening import OpenVideo
from .pipeline import Pipeline
from .plan import VideoPlan
from .summary import Summary, cleaning_text

#: The most places that are sampled, and the frames of all of them together.
_SAMPLES, _FRAMES = 15, 240
#: A slow job is sampled for about so many seconds, but at no fewer places than these.
_ENOUGH_SECONDS, _FEWEST_SAMPLES = 10, 4
#: The frames from one keyframe to the next, unless an encoder shows that it makes more.
_KEYFRAME_INTERVAL = 250


class _Rates(NamedTuple):
    """What one frame takes."""

    seconds: float
    byte_count: float


def forecast(
    video: OpenVideo, summary: Summary, output: Output, progress: Report
) -> tuple[Summary, Forecast]:
    """Complete a plan's summary with what the job is likely to come to."""
    reader, _, plan = video
    timing = plan.source.timing
    sound = sum(_bit_rate(reader, route) for route in plan.output.routes) / 8 / timing.rate
    rates, frames = _run_samples(plan, reader, progress), timing.expected_frames or 0
    counted = frames or round(60 * timing.rate)
    byte_count, rate = round(counted * (rates.byte_count + sound)), 1 / rates.seconds
    summary = replace(summary, frames=frames, duration=float(frames / timing.rate), frame_rate=rate)
    return summary, Forecast(
        steps=list(_describe(plan, summary)),
        losses=plan.losses,
        seconds=counted * rates.seconds,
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
    if plan.crop:
        yield "Crop to {}:{}:{}:{}.".format(*plan.crop)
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


def _run_samples(plan: VideoPlan, reader: Reader, progress: Report) -> _Rates:
    """Put some runs of frames through the real stages and one encoder, and time them."""
    settings, timing = plan.settings, plan.source.timing
    # A first frame keeps compiling out of the measured rate.
    FrameMaker(plan.frames, 1)(reader.first)
    step = max(round(1 / Fraction(timing.rate) / timing.time_base), 1)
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

    with av.open(io.BytesIO(), "w", plan.output.container.muxer) as unused:
        track = VideoTrack(
            plan.output, plan.source, reader.demuxer.container, unused, settings.threads
        )
        track.open()
        pipeline = Pipeline(
            replace(plan, settings=settings.without_pacing()), reader, settings.threads
        )
        items = pipeline.items(join_runs(reader.samples(_SAMPLES, _FRAMES)))
        packets: list[_Coded] = []
        numbers: dict[int | None, int] = {}
        with closing(pipeline.upscale_frames(items)) as frames:
            for number, frame in enumerate(frames):
                coded = track.encode(frame)
                numbers[frame.pts] = number
                packets += (_Coded.of(each, numbers) for each in coded)
                progress(number + 1, _FRAMES)
                count = number + 1
        packets += (_Coded.of(each, numbers) for each in track.encode(None))
    seconds = (time.perf_counter() - started) / count
    return _Rates(seconds, _bytes_per_frame(packets, starts, count, timing.expected_frames))


class _Coded(NamedTuple):
    """A packet, without its bytes."""

    number: int
    size: int
    is_keyframe: bool

    @classmethod
    def of(cls, packet: Packet, numbers: dict[int | None, int]) -> "_Coded":
        return cls(numbers.get(packet.pts, 0), packet.size, packet.is_keyframe)


def _bytes_per_frame(
    packets: Sequence[_Coded], starts: list[int], count: int, expected: int | None
) -> float:
    """Take the mean, but for the frame after each jump, which counts only as a keyframe would."""
    firsts = [each.size for each in packets if each.number in starts]
    others = [each for each in packets if each.number not in starts]
    if not (firsts and others) or count == expected:
        return sum(each.size for each in packets) / count
    usual = sum(each.size for each in others) / (count - len(firsts))
    return usual + statistics.fmean(firsts) / min(_KEYFRAME_INTERVAL, expected or count)
