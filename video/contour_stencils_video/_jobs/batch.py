"""Name each video's output, and do it in one go or in segments."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from contour_stencils_files._commands.batches import Batch, Warn
from contour_stencils_files._commands.paths import Input, Output, PathLike
from contour_stencils_files._commands.sequences import Pattern

from .._frames.upscaler import FrameUpscaler
from .._media import animations
from .._writing.containers import Container, extension_of
from . import one_file, resuming
from .job_folder import JobFolder
from .one_file import Summary
from .settings import checked_settings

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
    """The work that the arguments of `upscale_video` ask for."""

    plural = "videos"

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        super().__init__(arguments)
        self._settings = settings = checked_settings({**arguments, "progress": self.progress})
        if self.is_many:  # A bad setting fails only once.
            if settings.format:
                Container.checked(Output("", None, None, False), settings.format)
            FrameUpscaler(threads=settings.threads, **settings.method)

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
        if settings.encoding.is_compatible:
            return stem + ".mp4"
        is_free = not (settings.encoding.codec or settings.encoding.is_lossless)
        kept = _KEPT_EXTENSIONS + animations.EXTENSIONS * is_free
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
                sizes: dict[str, Any] = {"input_size": (0, 0), "output_size": (0, 0)}
                return Summary(frames=0, duration=0, seconds=0, is_skipped=True, **sizes)
            output = replace(output, modified=_modified(source))
        output.check_free()
        job = resuming.run if settings.is_segmented else one_file.run
        return job(source, output, settings, warn)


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
