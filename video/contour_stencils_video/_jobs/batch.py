"""Name each video's output, and do it in one go or in segments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from contour_stencils_files._commands.batches import Batch, Warn
from contour_stencils_files._commands.paths import Input, Output, PathLike
from contour_stencils_files._commands.sequences import Pattern

from .._frames.upscaler import FrameUpscaler
from .._writing.containers import Container, extension_of
from . import one_file, resuming
from .job_folder import JobFolder
from .one_file import Summary
from .settings import checked_settings

# Any other kind goes into Matroska, which holds nearly every stream.
_KEPT_EXTENSIONS = (".mp4", ".m4v", ".mov", ".mkv", ".webm")


class Videos(Batch[Summary]):
    """The work that the arguments of `upscale_video` ask for."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        super().__init__(arguments)
        self._settings = settings = checked_settings({**arguments, "progress": self.progress})
        if self.is_many:  # A bad setting fails only once.
            if settings.format:
                Container.checked(Output("", None, None, False), settings.format)
            FrameUpscaler(threads=settings.threads, **settings.method)

    def output_name(self, source: Path) -> str:
        path = source.parent if not source.exists() and Pattern.of(source) else source
        stem, extension = (path.resolve().name, "") if path.is_dir() else (path.stem, path.suffix)
        if self._settings.format:
            return stem + extension_of(self._settings.format)
        return stem + (extension if extension.lower() in _KEPT_EXTENSIONS else ".mkv")

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        settings, path = self._settings, Path(destination)
        is_own = settings.is_segmented and JobFolder.beside(path).has_published(path)
        output = Output.checked(destination, inputs, settings.overwrite or is_own)
        job = resuming.run if settings.is_segmented else one_file.run
        return job(source, output, settings, warn)
