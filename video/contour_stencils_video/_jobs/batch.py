"""Name each video's output, and do it in one go or in segments."""

from dataclasses import replace
from pathlib import Path

from contour_stencils_common.batches import Batch, Request, Warn
from contour_stencils_common.paths import Input, Output, PathLike
from contour_stencils_common.sequences import Pattern

from .._media import animations
from .._writing.containers import checked_format, extension_of
from . import one_file, resuming
from .job_folder import JobFolder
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
# To these nanoseconds a file's time is rounded: by FAT, HFS+, exFAT, network drives and NTFS.
_TIME_STEPS = (2 * 10**9, 10**9, 10**7, 10**3, 100)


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
        if (
            self.fills_folder
            and path.suffix.lower() in animations.EXTENSIONS
            and not settings.format
        ):
            settings = settings.for_animation()
        is_own = settings.is_segmented and JobFolder.beside(path).has_published(path)
        output = Output.checked(destination, inputs, overwrite=True)
        output = replace(output, overwrite=settings.overwrite or is_own)
        if self.fills_folder:
            if not output.overwrite and _is_result(path, source):
                return SKIPPED
            output = replace(output, modified=_modified(source))
        output.check_free()
        job = resuming.run if settings.is_segmented else one_file.run
        return job(source, output, settings, self.progress, warn)


def _modified(source: Input) -> int:
    return max(file.stat().st_mtime_ns for file in source.files)


def _is_result(path: Path, source: Input) -> bool:
    """Tell whether a file has the source's time, and is not just a copy of the source."""
    if not path.is_file():
        return False
    status, wanted = path.stat(), _modified(source)
    step = next((each for each in _TIME_STEPS if status.st_mtime_ns % each == 0), 1)
    is_copy = status.st_size == source.files[0].stat().st_size
    return abs(status.st_mtime_ns - wanted) < step and not is_copy
