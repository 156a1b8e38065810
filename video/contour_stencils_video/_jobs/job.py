"""Open one video, and plan it. The driver then runs, previews or describes the job."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from contour_stencils.internal import message
from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.jobs import Forecast, Report, Warn
from contour_stencils_common.paths import Input, Output

from .._writing.containers import Container
from .._writing.encoding import EncodingChoice
from . import dry_run, one_file, resuming
from .opening import open_video
from .preview import VideoSampler
from .settings import VideoSettings
from .summary import Summary, summary_of

# It takes any pixel format, but neither a rotation nor wide pixels, so frames come out as shown.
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
            resuming.check_possible(source, output, container)
            self._video = resuming.open_as_begun(source, output, settings, container, stack, warn)
        else:
            self._video = open_video(source, settings, container, stack)

    def summarise(self) -> Summary:
        summary = summary_of(self._video.plan, self._video.reader.preparation.has_deinterlaced)
        return replace(summary, codec="") if self._video.plan.settings.preview else summary

    def write(self) -> Summary:
        video, settings, started = self._video, self._video.plan.settings, time.perf_counter()
        first: list[tuple[float, int]] = []  # when the first frame was done, and its number

        def progress(done: int, expected: int | None) -> None:
            if not first:
                first.append((time.perf_counter(), done))
            self._progress(done, expected)

        if settings.is_segmented:
            summary = resuming.write(video, self._output, progress, self._warn)
        else:
            summary = one_file.write(
                video, self._output, progress, self._warn, self._when_cut_short
            )
        frames = summary.frames
        # A cluster reports whole segments, while others are under way.
        if first and first[0][1] < frames and not settings.scheduler:
            frames, started = frames - first[0][1], first[0][0]
        return replace(summary, frame_rate=frames / (time.perf_counter() - started))

    def forecast(self) -> tuple[Summary, Forecast]:
        return dry_run.forecast(self._video, self.summarise(), self._output, self._progress)

    def sample(self) -> VideoSampler:
        if self._video.plan.output.canvas.colour.is_hdr:
            self._warn("the video is HDR, and looks pale in the preview")
        return VideoSampler(self._video)


def _without_encoding(given: VideoSettings, warn: Warn) -> VideoSettings:
    """Return the settings for a preview."""
    settings = replace(
        given.unpaced(), encoding=EncodingChoice(), format=None, audio="none", compare=False
    )
    if given.encoding != settings.encoding or given.format or given.audio != "auto":
        template = "{preview} shows the frames before they are encoded, whatever the encoding"
        warn(message(template, preview=True))
    return settings
