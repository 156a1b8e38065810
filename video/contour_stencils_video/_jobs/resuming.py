"""Do a job in segments, so that it survives a kill and can be shared out."""

import collections
import hashlib
import itertools
import json
import math
import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from contour_stencils_files._commands import cluster
from contour_stencils_files._commands.batches import Warn
from contour_stencils_files._commands.paths import Input, Output
from contour_stencils_files._ffmpeg_log import log_kept_on

from .._ffmpeg.versions import fraction
from .._media.handover import Picture
from .._reading.index import Index
from .._reading.reader import Reader
from .._writing.containers import Container
from .._writing.writer import Writer
from .job_folder import JobFolder, Segment
from .one_file import Summary, conclude, start_writer
from .pipeline import Pipeline
from .segments import Stretch, encode, joined, parameters_of
from .settings import Settings

# By default a video has about this many segments, of so many seconds.
_USUAL_COUNT, _SHORTEST, _LONGEST = 12, Fraction(2), Fraction(20)
# Times may have been rounded to milliseconds, and a boundary must not pass its keyframe.
_SLACK = Fraction(1, 500)
# Frames that a film's cadence needs to settle: two cycles, even at the rate of fields.
_FILM_RUN_UP = 20
# Their encoders carry pictures over from frame to frame, or write the file themselves.
_UNDIVIDED = ("gif", "apng", "webp", "image2", "yuv4mpegpipe")


def run(source: Input, output: Output, settings: Settings, warn: Warn) -> Summary:
    """Make the segments that are still missing, and join them."""
    started, container = time.perf_counter(), Container.checked(output, settings.format)
    if output.path is None or not (source.files and source.files[0].is_file()):
        raise ValueError("a job in segments needs files, and cannot read or write a pipe")
    if container.muxer in _UNDIVIDED:
        raise ValueError(
            f"a {container.extension} output cannot be made in segments; use .mkv or .mp4"
        )
    folder = JobFolder.beside(output.path)
    source = replace(source, files=tuple(file.absolute() for file in source.files))
    with ExitStack() as stack:
        stack.enter_context(log_kept_on())
        pipeline = _pipeline(source, container, settings, folder, stack, warn)
        reader, settings = pipeline.reader, pipeline.settings
        client = settings.scheduler and stack.enter_context(
            cluster.connected(settings.scheduler, warn)
        )
        stack.enter_context(folder.locked())
        index = Index.of(
            source, settings.reading.track, reader.clock.rate, reader.clock.is_counting
        )
        record = _record(folder, source, pipeline, index, settings, warn)

        # The output is begun first, so that whatever it cannot hold shows before the work.
        with (
            output.published(folder=folder.path) as partial,
            closing(Writer(partial, output.name, container, reader)) as writer,
        ):
            start_writer(writer, pipeline, warn)
            edges = [-math.inf, *record["boundaries"], math.inf]
            whole = Stretch(
                source=source,
                container=container,
                settings=settings.portable(),
                folder=folder,
                job=record["id"],
                first=0,
                edges=edges,
                keyframe=None,
            )
            segments = _complete(whole, index, reader, writer, client, settings.progress)
            _join(folder, segments, reader, writer)
            if partial:
                output.backdate(partial)
                folder.mark(partial)
        folder.clear()

    frames = [frame for segment in segments for frame in segment.frames]
    troubles = [trouble for segment in segments for trouble in segment.troubles]
    ticks = sum(frames[-1]) - frames[0][0]
    return conclude(pipeline, writer, output, troubles, len(frames), ticks, started, warn)


def _pipeline(
    source: Input,
    container: Container,
    settings: Settings,
    folder: JobFolder,
    cleanup: ExitStack,
    warn: Warn,
) -> Pipeline:
    """Open the source, by the first release's rules if the job in the folder was begun by those."""

    def opened(settings: Settings) -> Pipeline:
        reader = cleanup.enter_context(closing(Pipeline.reader_for(source, container, settings)))
        return Pipeline(reader, container, settings)

    pipeline = opened(settings)
    stored = (folder.record() or {}).get("settings") if any(folder.path.glob("*.segment")) else None
    if stored and stored != _identity(pipeline):
        with suppress(ValueError):
            older = opened(settings.as_first_released(stored.get("pixel_format")))
            if stored == _identity(older):
                warn("the job goes on with the crop, timing and pixel format that it began with")
                return older
    return pipeline


def _identity(pipeline: Pipeline) -> dict[str, Any]:
    return dict(json.loads(json.dumps(pipeline.identity())))


def _record(
    folder: JobFolder,
    source: Input,
    pipeline: Pipeline,
    index: Index,
    settings: Settings,
    warn: Warn,
) -> dict[str, Any]:
    """Return the record of the job that was begun, if it is this one, or else begin anew."""
    digest = hashlib.sha256()
    for path in source.files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    wanted = {"input": digest.hexdigest(), "settings": _identity(pipeline)}
    if record := folder.record():
        before, now = record["settings"], wanted["settings"]
        assert isinstance(now, dict)
        changed = [
            key for key in sorted(before.keys() | now.keys()) if before.get(key) != now.get(key)
        ]
        if record["input"] == wanted["input"] and not changed:
            return record
        what = "the input" if record["input"] != wanted["input"] else " and ".join(changed)
        if any(folder.path.glob("*.segment")):
            if not settings.overwrite:
                raise ValueError(
                    f"{what} changed since the job in {folder.path} began; "
                    "go back to that, or pass overwrite=True to start again"
                )
            warn(f"{what} changed, so the job starts again")
    boundaries = _boundaries(index, pipeline.reader, settings.segment)
    folder.begin(record := {"id": secrets.token_hex(8), **wanted, "boundaries": boundaries})
    return record


def _boundaries(index: Index, reader: Reader, seconds: Fraction | None) -> list[int]:
    """Choose keyframes at least `seconds` apart, and return their times on the reader's clock."""
    origin, tick = reader.span.origin, reader.clock.time_base
    latest = origin + (reader.first.frame.pts or 0) * tick
    end = min(
        index.times[-1:] + [each for each in [reader.span.end] if each is not None], default=latest
    )
    seconds = seconds or min(max((end - latest) / _USUAL_COUNT, _SHORTEST), _LONGEST)
    boundaries = []
    for keyframe in index.keyframes:
        if latest + seconds - _SLACK <= keyframe.time <= end - seconds / 4:
            latest = keyframe.time
            boundaries.append(math.ceil((latest - _SLACK - origin) / tick))
    return boundaries


def _complete(
    whole: Stretch,
    index: Index,
    reader: Reader,
    writer: Writer,
    client: Any,
    progress: Callable[[int, int | None], object] | None,
) -> list[Segment]:
    """Make whichever segments are missing, and return all."""
    numbers, parameters = range(len(whole.edges) - 1), parameters_of(writer.track)

    def usable(number: int, verifies: bool) -> Segment | None:
        segment = whole.folder.segment(number, whole.job, verifies)
        return segment if segment and segment.parameters == parameters else None

    found = [usable(number, verifies=True) for number in numbers]
    done, expected = sum(len(each.frames) for each in found if each), reader.expected_frames

    def advance(count: int = 1) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, expected and max(expected, done))

    def stretch(run: Sequence[int]) -> Stretch:
        start, keyframe = whole.edges[run[0]], None
        if run[0]:
            keyframe = index.before(
                reader.span.origin + int(start) * reader.clock.time_base + 2 * _SLACK,
                _FILM_RUN_UP * (reader.clock.evens or whole.settings.reading.scan == "telecine"),
            )
        return replace(
            whole, first=run[0], edges=whole.edges[run[0] : run[-1] + 2], keyframe=keyframe
        )

    missing = [number for number in numbers if not found[number]]
    if client and missing:
        alone = replace(whole.settings, threads=whole.settings.threads or 1)
        tasks = [replace(stretch([number]), settings=alone) for number in missing]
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
    packets: Iterator[Any] = joined(folder, segments, writer.track)
    waiting = collections.deque(itertools.islice(packets, 1))
    for item in reader.without_pictures():
        if isinstance(item, Picture):
            continue
        if (stamp := item.dts if item.dts is not None else item.pts) is not None:
            now = (stamp * fraction(item.time_base) - reader.span.origin) / writer.track.tick
            while waiting and waiting[0].dts <= now:
                writer.write(waiting.popleft())
                waiting.extend(itertools.islice(packets, 1))
        writer.copy(item)
    for packet in itertools.chain(waiting, packets):
        writer.write(packet)
    writer.finish()
    writer.review()
