"""Name each video's output, and do it in one go or in segments."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from contour_stencils_common.batches import Batch, Request, Warn
from contour_stencils_common.paths import Input, Output, PathLike
from contour_stencils_common.sequences import Pattern
from contour_stencils_common.sheets import published_sheet

from .._media import animations
from .._writing.containers import checked_format, extension_of
from . import dry_run, one_file, preview, resuming
from .job_folder import JobFolder
from .receipts import Receipt, State, modified
from .settings import Settings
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

    plural = "videos"

    def __init__(self, request: Request, settings: Settings) -> None:
        super().__init__(request)
        self._settings = settings
        if self.is_many and settings.format:  # So that it fails only once.
            checked_format(settings.format)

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
        if settings.preview:
            return self._preview(source, destination, inputs, warn)
        if (
            self.fills_folder
            and path.suffix.lower() in animations.EXTENSIONS
            and not settings.format
        ):
            settings = settings.for_animation()
        if self.lacks_folder(destination):
            return self._run(source, Output(str(path), path, None, False), settings, warn)
        is_own = settings.is_segmented and JobFolder.beside(path).has_published(path)
        output = Output.checked(destination, inputs, overwrite=True)
        output = replace(output, overwrite=settings.overwrite or is_own)
        if not self.fills_folder:
            return self._run(source, output, settings, warn)
        receipt = Receipt(path, source, settings.reading, may_write=not self.is_dry)
        state = State.OTHER if output.overwrite else receipt.state()
        if state is State.DONE:
            return SKIPPED
        replaces = output.overwrite or state is State.UNFINISHED
        output = replace(output, overwrite=replaces, modified=modified(source))
        summary = self._run(source, output, settings, warn, lambda: receipt.write(is_whole=False))
        receipt.write(is_whole=not summary.is_damaged)
        return summary

    def _run(
        self,
        source: Input,
        output: Output,
        settings: Settings,
        warn: Warn,
        when_cut_short: Callable[[], None] = lambda: None,
    ) -> Summary:
        output.check_free()
        if settings.is_segmented:
            resuming.check_possible(source, output, settings)
        if settings.dry_run:
            return dry_run.run(source, output, settings, self.room, self.progress, warn)
        first: list[tuple[float, int]] = []  # when the first frame was done, and its number

        def progress(done: int, expected: int | None) -> None:
            if not first:
                first.append((time.perf_counter(), done))
            self.progress(done, expected)

        if settings.is_segmented:
            summary = resuming.run(source, output, settings, progress, warn)
        else:
            summary = one_file.run(source, output, settings, progress, warn, when_cut_short)
        frames, seconds = summary.frames, summary.seconds
        # A cluster reports whole segments, while others are under way.
        if first and first[0][1] < frames and not settings.scheduler:
            frames, seconds = frames - first[0][1], time.perf_counter() - first[0][0]
        return replace(summary, frame_rate=frames / seconds)

    def _preview(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        with published_sheet(destination, inputs, self._settings.overwrite) as path:
            return preview.run(source, path, self._settings, self.progress, warn)
