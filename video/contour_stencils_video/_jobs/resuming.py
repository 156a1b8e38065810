"""Do a job in segments, so that it survives a kill and can be shared out."""

import collections
import hashlib
import itertools
import math
import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from contour_stencils.internal import message
from contour_stencils_common import cluster
from contour_stencils_common.choosing.cleaning import Denoising
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, Output

from .._ffmpeg.versions import fraction
from .._fields import scanning
from .._frames.cleaning import EARLIER_FRAMES
from .._media.source_info import Timing
from .._reading.index import Index
from .._reading.reader import Reader
from .._writing.containers import Container
from .._writing.writer import Writer
from .identity import SCAN_FOUND, differences, identity
from .job_folder import JobFolder, Segment
from .opening import OpenVideo, open_video
from .pipeline import DAMAGE
from .plan import VideoPlan
from .segments import Stretch, encode, join_segments, parameters_of
from .settings import VideoSettings
from .summary import Summary, conclude

# By default a video has about this many segments, of so many seconds.
_USUAL_COUNT, _SHORTEST, _LONGEST = 12, Fraction(2), Fraction(20)
# Times may have been rounded to milliseconds, and a boundary must not pass its keyframe.
_SLACK = Fraction(1, 500)
# The frames that the scan needs to settle. A film has fewer pictures, which cleaning counts.
_RUN_UP = scanning.RUN_UP + EARLIER_FRAMES // 4
# The encoders of these formats carry pictures over from frame to frame, or write the file
# themselves.
_UNDIVIDED = ("gif", "apng", "webp", "image2", "yuv4mpegpipe")


def write(video: OpenVideo, output: Output, report: Callable[[int], None], warn: Warn) -> Summary:
    """Make the segments that are still missing, and join them. `report` hears the frames done."""
    assert output.path is not None
    (reader, _, plan), folder = video, JobFolder.beside(output.path)
    source, settings = reader.demuxer.source, plan.settings
    with ExitStack() as stack:
        client = None
        if settings.scheduler:
            client = stack.enter_context(cluster.connected(settings.scheduler, warn))
        stack.enter_context(folder.locked())
        index = Index.of(source, settings.reading.video_track, reader.clock)
        record = _record(folder, source, plan, index, warn)

        # The output is begun first, so that whatever it cannot hold shows before the work.
        with (
            output.published(folder=folder.path) as partial,
            closing(Writer(partial, output.name, plan.output, plan.source)) as writer,
        ):
            writer.start(reader.demuxer.container, settings.threads)
            for loss in plan.losses:
                warn(loss)
            whole = Stretch(
                source=source,
                plan=plan,
                threads=settings.threads,
                folder=folder,
                job=record["id"],
                first=0,
                edges=[-math.inf, *record["boundaries"], math.inf],
                keyframe=None,
            )
            segments = _complete(whole, index, parameters_of(writer.track), client, report)
            _join(folder, segments, reader, writer)
            review = writer.review(reader.extent)
            if partial:
                output.backdate(partial)
                folder.mark(partial)
        folder.clear()

    frames = [frame for segment in segments for frame in segment.frames]
    troubles = {trouble for segment in segments for trouble in segment.troubles}
    if reader.demuxer.is_damaged:
        troubles.add(DAMAGE)
    ticks = sum(frames[-1]) - frames[0][0]
    return conclude(
        plan, output, warn, frames=len(frames), ticks=ticks, troubles=troubles, review=review
    )


def open_as_begun(
    source: Input,
    output: Output,
    settings: VideoSettings,
    container: Container,
    stack: ExitStack,
    warn: Warn,
) -> OpenVideo:
    """Open and plan a source. A job that an earlier release began keeps that release's rules."""
    if output.path is None or not (source.files and source.files[0].is_file()):
        raise ValueError("a job in segments needs files, and cannot read or write a pipe")
    if container.muxer in _UNDIVIDED:
        raise ValueError(
            f"a {container.extension} output cannot be made in segments; use .mkv or .mp4"
        )
    # A cluster's workers have another current folder.
    source = replace(source, files=tuple(file.absolute() for file in source.files))
    folder = JobFolder.beside(output.path)
    stored = (folder.record() or {}).get("settings") if folder.has_segments() else None
    given = settings
    if stored and SCAN_FOUND not in stored:
        settings = settings.believing_marks(stored.get("deinterlace"))
    video = open_video(source, settings, container, stack)
    if not (stored and differences(stored, identity(video.plan))):
        return video
    if video.plan.frames.choice.denoising == "auto" and stored.get("denoise") != "auto":
        # Earlier releases measured one set of strengths for the whole job, and recorded those.
        strengths = Denoising(*stored["denoise"]) if "denoise" in stored else 0
        settings = replace(settings, denoise=strengths)
    chosen = video.plan.frames.choice.method
    paper = settings
    if chosen.name == "geometric" and not settings.method.parameters:
        paper = replace(settings, method=chosen.replaced_by("geometric").in_fixed_point)
    encoded = paper.encoding_as(stored) if settings.is_of_earlier_release else paper
    earlier_rules = {
        "cleaning": settings,
        "method": paper,
        "method and encoding": encoded,
        "crop, timing and pixel format": encoded.as_first_released(),
    }
    for kept, rules in earlier_rules.items():
        with suppress(ValueError):
            older = open_video(source, rules, container, stack)
            if not differences(stored, identity(older.plan)):
                warn(f"the job goes on with the {kept} that it began with")
                return older
    is_restarted = settings is not given and given.overwrite
    return open_video(source, given, container, stack) if is_restarted else video


def _record(
    folder: JobFolder, source: Input, plan: VideoPlan, index: Index, warn: Warn
) -> dict[str, Any]:
    """Return the record of the job that was begun, if it is this one, or else begin anew."""
    digest = hashlib.sha256()
    for path in source.files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    content, settings = digest.hexdigest(), identity(plan)
    if record := folder.record():
        is_same_input = record["input"] == content
        changed = differences(record["settings"], settings) if is_same_input else ["the input"]
        if not changed:
            return record
        what = " and ".join(changed)
        if folder.has_segments():
            if not plan.settings.overwrite:
                template = (
                    "{} changed since the job in {} began; "
                    "go back to that, or pass {overwrite} to start again"
                )
                raise ValueError(message(template, what, folder.path, overwrite=True))
            warn(f"{what} changed, so the job starts again")
    record = {
        "id": secrets.token_hex(8),
        "input": content,
        "settings": settings,
        "boundaries": _boundaries(index, plan.source.timing, plan.settings.segment),
    }
    folder.begin(record)
    return record


def _boundaries(index: Index, timing: Timing, seconds: Fraction | None) -> list[int]:
    """Choose keyframes at least `seconds` apart, and return their times on the reader's clock."""
    origin, tick = timing.span.origin, timing.time_base
    latest = origin + timing.first * tick
    ends = [*index.times[-1:], timing.span.end]
    end = min((each for each in ends if each is not None), default=latest)
    seconds = seconds or min(max((end - latest) / _USUAL_COUNT, _SHORTEST), _LONGEST)
    boundaries = []
    for keyframe in index.keyframes:
        if latest + seconds - _SLACK <= keyframe.time <= end - seconds / 4:
            latest = keyframe.time
            boundaries.append(math.ceil((latest - _SLACK - origin) / tick))
    return boundaries


def _complete(
    whole: Stretch, index: Index, parameters: int, client: Any, report: Callable[[int], None]
) -> list[Segment]:
    """Make whichever segments are missing or lack the encoder's `parameters`, and return all."""
    numbers, timing = range(len(whole.edges) - 1), whole.plan.source.timing
    run_up = _RUN_UP
    if whole.plan.frames.choice.denoising:
        run_up += EARLIER_FRAMES

    def usable(number: int, verifies: bool) -> Segment | None:
        segment = whole.folder.segment(number, whole.job, verifies)
        return segment if segment and segment.parameters == parameters else None

    found = [usable(number, verifies=True) for number in numbers]
    done = sum(len(each.frames) for each in found if each)

    def advance(count: int = 1) -> None:
        nonlocal done
        done += count
        report(done)

    def stretch(run: Sequence[int]) -> Stretch:
        start, keyframe = whole.edges[run[0]], None
        if run[0]:
            time = timing.span.origin + int(start) * timing.time_base
            keyframe = index.before(time + 2 * _SLACK, run_up)
        return replace(
            whole, first=run[0], edges=whole.edges[run[0] : run[-1] + 2], keyframe=keyframe
        )

    missing = [number for number in numbers if not found[number]]
    if client and missing:
        tasks = [replace(stretch([number]), threads=whole.threads or 1) for number in missing]
        futures = [client.submit(encode, task, pure=False, priority=-task.first) for task in tasks]
        for count in cluster.results(futures):
            advance(count)
    elif missing:
        for _, run in itertools.groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
            encode(stretch([number for _, number in run]), advance)

    os.listdir(whole.folder.path)  # A network file system may remember a file as missing.
    segments = [each for number in numbers if (each := found[number] or usable(number, False))]
    if len(segments) < len(numbers):
        raise OSError("some segments do not fit; do all machines have the same files and PyAV?")
    for number in numbers[1:]:
        if segments[number].seams[0] != segments[number - 1].seams[1]:
            # Jumping does not work for this video, so the rest is decoded in one go.
            done = sum(len(each.frames) for each in segments[:number])
            encode(replace(stretch(numbers[number:]), keyframe=None), advance)
            return [each for number in numbers if (each := usable(number, False))]
    return segments


def _join(folder: JobFolder, segments: Sequence[Segment], reader: Reader, writer: Writer) -> None:
    """Write the segments' packets, and between them the other streams', in about their order."""
    packets: Iterator[Any] = join_segments(folder, segments, writer.track)
    waiting = collections.deque(itertools.islice(packets, 1))
    for item in reader.without_pictures():
        if (stamp := item.dts if item.dts is not None else item.pts) is not None:
            now = (stamp * fraction(item.time_base) - reader.span.origin) / writer.track.tick
            while waiting and waiting[0].dts <= now:
                writer.write(waiting.popleft())
                waiting.extend(itertools.islice(packets, 1))
        writer.copy(item)
    for packet in itertools.chain(waiting, packets):
        writer.write(packet)
    writer.finish()
