"""Name each video's output, and skip those that are done already."""

import functools
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from contour_stencils.internal import message
from contour_stencils_common.batches import Batch, Order
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, Output, PathLike
from contour_stencils_common.sequences import Pattern

from .._media import animations
from .._reading.demuxer import Demuxer
from .._writing.containers import Container, extension_of
from .job import VideoJob
from .job_folder import JobFolder
from .receipts import Match, Receipt, find_modified_time
from .settings import VideoSettings
from .summary import SKIPPED, Summary

# Any other kind goes into Matroska, which holds nearly every stream.
_KEPT_EXTENSIONS = (".mp4", ".m4v", ".mov", ".mkv", ".webm")
_VIDEO_EXTENSIONS = {
    *_KEPT_EXTENSIONS,
    *(".3g2", ".3gp", ".asf", ".avi", ".divx", ".dv", ".f4v", ".flv", ".m2t", ".m2ts", ".m2v"),
    *(".mod", ".mpeg", ".mpg", ".mts", ".mxf", ".nut", ".ogm", ".ogv", ".qt", ".rm", ".rmvb"),
    *(".tod", ".ts", ".vob", ".wmv", ".wtv", ".y4m"),
}


class Videos(Batch[Summary]):
    """The work that `upscale_video` is asked for."""

    plural, skips_done = "videos", True

    def __init__(self, order: Order, settings: VideoSettings) -> None:
        super().__init__(order)
        self._settings = settings
        # A wrong format is refused once, and not for each video.
        if self.is_many and settings.format:
            Container.checked(Output("", None, None, False), settings.format)

    def wants(self, path: Path) -> bool:
        extension = path.suffix.lower()
        if extension in animations.EXTENSIONS:
            return animations.plays_of(path) is not None
        return extension in _VIDEO_EXTENSIONS and path.is_file()

    def output_name(self, source: Path) -> str:
        path = source.parent if not source.exists() and Pattern.of(source) else source
        stem, extension = (path.resolve().name, "") if path.is_dir() else (path.stem, path.suffix)
        settings = self._settings
        if settings.preview:
            return stem + ".png"
        if settings.format:
            return stem + extension_of(settings.format)
        if settings.encoding.compatible:
            return stem + ".mp4"
        is_free = not (settings.encoding.codec or settings.encoding.lossless)
        kept = _KEPT_EXTENSIONS + animations.EXTENSIONS if is_free else _KEPT_EXTENSIONS
        return stem + (extension if extension.lower() in kept else ".mkv")

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        settings, path = self._settings, Path(destination)
        is_animation = path.suffix.lower() in animations.EXTENSIONS and not settings.format
        if self.fills_folder and is_animation and not settings.preview:
            settings = settings.for_animation()

        def drive(output: Output, when_cut_short: Callable[[], None] = lambda: None) -> Summary:
            arguments = (source, output, settings, self.progress, warn, when_cut_short)
            open_job = functools.partial(VideoJob, *arguments)
            return self.driver.drive(open_job, destination, inputs, warn)

        if settings.preview or self.lacks_folder(destination):
            return drive(Output(str(path), path, None, False))
        is_own = settings.is_segmented and JobFolder.beside(path).has_published(path)
        output = Output.checked(destination, inputs, overwrite=True)
        output = replace(output, overwrite=settings.overwrite or is_own)
        if not self.fills_folder:
            output.check_free()
            return drive(output)
        receipt = Receipt(path, source, settings)
        entry = None if output.overwrite else receipt.look_up()
        if entry:
            is_unknown = entry.match is Match.UNKNOWN
            if entry.match is Match.OTHER or (
                is_unknown and not _has_planned_size(source, output, settings)
            ):
                template = "{} was made with other settings; pass {overwrite} to replace it"
                raise FileExistsError(message(template, path, overwrite=True))
            if entry.is_whole:
                if is_unknown:
                    warn(f"{path} has the right size, but an earlier release noted no settings")
                return SKIPPED
        replaces = output.overwrite or entry is not None
        output = replace(output, overwrite=replaces, modified=find_modified_time(source))
        output.check_free()
        summary = drive(output, lambda: receipt.write(is_whole=False))
        if not self.is_dry:
            receipt.write(is_whole=not summary.is_damaged)
        return summary


def _has_planned_size(source: Input, output: Output, settings: VideoSettings) -> bool:
    """Tell whether the file with the output's name has frames of the size that is asked for."""

    def ignore(*arguments: object) -> None:
        """Say nothing, since the job is only planned."""

    with ExitStack() as stack:
        job = VideoJob(source, output, settings, ignore, ignore, ignore, stack)
        result = stack.enter_context(closing(Demuxer(Input.checked(output.name), None)))
        frames = result.video.codec_context
        return job.summarise().output_size == (frames.width, frames.height)
