"""One video's job, which the driver writes, previews or describes."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from contour_stencils.internal import message
from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.jobs import Forecast, Report, Warn
from contour_stencils_common.paths import Input, Output

from .._writing.containers import Container
from .._writing.encoding import EncodingChoice
from .._writing.writer import Review, Writer
from . import dry_run, resuming
from .opening import open_video
from .pipeline import Pipeline
from .preview import VideoSampler
from .settings import VideoSettings
from .summary import Summary, by_stand_ins, conclude, summarise_plan

# This container takes any pixel format, but no rotation or wide pixels, so frames come out as
# shown.
_AS_SHOWN = Container("nut", ".nut", "rawvideo", is_piped=False)


class VideoJob:
    """One source and its plan. `when_cut_short` hears of a live result that lacks its end."""

    def __init__(
        self,
        source: Input,
        output: Output,
        settings: VideoSettings,
        progress: Report,
        warn: Warn,
        when_cut_short: Callable[[], None],
        stack: ExitStack,
    ) -> None:
        self._output, self._progress, self._warn = output, progress, warn
        self._when_cut_short = when_cut_short
        stack.enter_context(log_kept_on())
        if settings.preview:
            self._video = open_video(source, _without_encoding(settings, warn), _AS_SHOWN, stack)
            return
        container = Container.checked(output, settings.format, settings.reading.live)
        if settings.is_segmented:
            self._video = resuming.open_as_begun(source, output, settings, container, stack, warn)
        else:
            self._video = open_video(source, settings, container, stack)

    def summarise(self) -> Summary:
        plan = self._video.plan
        summary = summarise_plan(plan, plan.source.timing.scans)
        return replace(summary, codec="") if plan.settings.preview else summary

    def write(self) -> Summary:
        video, settings, started = self._video, self._video.plan.settings, time.perf_counter()
        first: list[tuple[float, int]] = []  # when the first frame was done, and its number
        expected = video.plan.source.timing.expected_frames

        def report(done: int) -> None:
            if not first:
                first.append((time.perf_counter(), done))
            self._progress(done, expected and max(expected, done))

        if settings.is_segmented:
            summary = resuming.write(video, self._output, report, self._warn)
        else:
            summary = self._write_in_one_go(report)
        frames = summary.frames
        # A cluster reports whole segments, while others are under way.
        if first and first[0][1] < frames and not settings.scheduler:
            frames, started = frames - first[0][1], first[0][0]
        return replace(summary, frame_rate=frames / (time.perf_counter() - started))

    def _write_in_one_go(self, report: Callable[[int], None]) -> Summary:
        reader, _, plan = self._video
        output, warn = self._output, self._warn
        source, settings, container = reader.demuxer.source, plan.settings, plan.output.container
        is_live = settings.reading.live
        early_end: BaseException | None = None
        count = end = 0

        def keeps(partial: Path) -> bool:
            if count:
                warn(f"stopped after {count} frames; what could be written is kept in {partial}")
            return bool(count)

        # The stack unwinds in reverse: the threads end, the writer closes, the output is named.
        with ExitStack() as stack:
            first_number = 1 if source.first_number is None else source.first_number
            partial = stack.enter_context(
                output.published(first_number, keeps=keeps if is_live else None)
            )
            writer = stack.enter_context(
                closing(Writer(partial, output.name, plan.output, plan.source))
            )
            writer.start(reader.demuxer.container, settings.threads)
            for loss in plan.losses:
                warn(loss)
            pipeline = Pipeline(plan, reader, settings.threads)
            frames = pipeline.upscale_frames(
                pipeline.items(reader), writer.copy, writer.clock, warn
            )
            stack.enter_context(closing(frames))
            try:
                for big in frames:
                    end = (big.pts or 0) + big.duration
                    writer.encode(big)
                    count += 1
                    report(count)
            except BaseException as error:
                if not (is_live and count) or (writer.has_failed and not container.is_piped):
                    raise
                # A live source cannot be read again, so the file is completed before the error
                # is raised.
                early_end = error
            if not (early_end and container.is_piped):
                writer.encode(None)
                writer.finish()
            review = Review() if early_end else writer.review(reader.extent)
        # To close the player is the usual way to end a live pipe.
        if early_end and not (writer.has_failed and isinstance(early_end, BrokenPipeError)):
            self._when_cut_short()
            kept = "" if container.is_piped else f"; they are kept in {output.name}"
            warn(f"stopped after {count} frames{by_stand_ins(pipeline.given_away)}{kept}")
            raise early_end
        summary = conclude(
            plan,
            output,
            warn,
            frames=count - writer.track.dropped_frames,
            ticks=end - plan.source.timing.first,
            troubles=pipeline.troubles(),
            review=review,
        )
        return replace(summary, given_away=dict(pipeline.given_away))

    def forecast(self) -> tuple[Summary, Forecast]:
        return dry_run.forecast(self._video, self.summarise(), self._output, self._progress)

    def sample(self) -> VideoSampler:
        return VideoSampler(self._video)


def _without_encoding(given: VideoSettings, warn: Warn) -> VideoSettings:
    """Return the settings for a preview."""
    settings = replace(
        given.without_pacing(), encoding=EncodingChoice(), format=None, audio="none", compare=False
    )
    if given.encoding != settings.encoding or given.format or given.audio != "auto":
        template = "{preview} shows the frames before they are encoded, whatever the encoding"
        warn(message(template, preview=True))
    return settings
