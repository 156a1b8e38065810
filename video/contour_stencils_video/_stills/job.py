"""Turn image files into larger ones."""

import contextlib
import functools
import io
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._files import PIPE, Input, Output, PathLike
from .._folders import FAILURES, Warn, check_folder, check_unused, is_folder, made, named, warner
from .._sizes import Size, size_text
from . import everyday, fitting, formats, tiff_writing
from .enlarging import Enlarger, Progress
from .formats import Format
from .picture import Picture, RefusedError
from .reading import opened, read

_DRAWINGS = (".png", ".svg")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything but the files."""

    enlarger: Enlarger
    extension: str | None  # with its dot
    quality: int | None
    draws_contours: bool
    glyph_size: float | None
    overwrite: bool
    progress: Progress


def run_all(
    sources: Sequence[str], destination: str, settings: Settings, warn: Warn
) -> Iterator[tuple[str, str | Exception]]:
    """Yield each output's name and a summary, or an input's name and what went wrong."""
    is_batch = len(sources) > 1 or (sources[0] != PIPE and Path(sources[0]).is_dir())
    files = [file for source in sources for file in expanded(source)]
    if is_batch:
        check_folder(destination)
    if settings.extension:
        _format_for(settings.extension, settings)
    inputs: set[tuple[int, int]] = set()
    for file in files:
        with contextlib.suppress(*FAILURES):
            inputs |= Input.checked(file).identities()
    taken: dict[str, PathLike] = {}
    for file in files:
        try:
            if file != PIPE and not Path(file).exists():
                raise FileNotFoundError(f"{Path(file)} does not exist")
            source, target = Input.checked(file), destination
            if is_batch or is_folder(destination):
                target = str(made(destination) / _name_for(named(file), settings))
            key = check_unused(Path(target), taken)
            output = Output.checked(target, inputs, settings.overwrite, may_be_pattern=False)
            summary = _run(source, output, settings, warner(file, warn) if is_batch else warn)
        except FAILURES as error:
            yield "standard input" if file == PIPE else file, error.with_traceback(None)
        else:
            taken[key] = file
            yield output.name, summary


def expanded(source: str) -> list[str]:
    """List a folder's images, or else just the name."""
    if source in (PIPE, "") or not Path(source).is_dir():
        return [source]
    visible = (path for path in sorted(Path(source).iterdir()) if not path.name.startswith("."))
    if images := [str(path) for path in visible if path.suffix.lower() in formats.BY_EXTENSION]:
        return images
    raise IsADirectoryError(f"{source} is a folder with no {formats.LISTED} images")


def _name_for(source: Path, settings: Settings) -> str:
    is_kept = source.suffix.lower() in formats.BY_EXTENSION and not settings.draws_contours
    if is_kept and not settings.extension:
        return source.name
    stem = source.stem[:-4] if source.stem.lower().endswith(".ome") else source.stem
    return stem + (settings.extension or (".png" if settings.draws_contours else ".tif"))


def _format_for(name: str, settings: Settings) -> Format:
    if not settings.draws_contours:
        return formats.of_name(name)
    if not name.lower().endswith(_DRAWINGS):
        raise ValueError(f"the contours are drawn as {' or '.join(_DRAWINGS)}, not as {name}")
    return formats.PNG


def _run(source: Input, output: Output, settings: Settings, warn: Warn) -> str:
    started = time.perf_counter()
    name = output.path.name if output.path else settings.extension
    kind = _format_for(name, settings) if name else None
    if settings.extension and name and kind is not _format_for(settings.extension, settings):
        raise ValueError(f"the format {settings.extension} does not match the name {name}")
    if settings.draws_contours and not output.path:
        raise ValueError("the contours are drawn to a file, and not to a pipe")
    with opened(source) as (file, own):
        kind = kind or own
        if settings.quality and kind not in (formats.JPEG, formats.WEBP):
            raise ValueError(f"a quality is for JPEG and WebP, and {kind.name} takes none")
        size_for = None if settings.draws_contours else functools.partial(_size_for, kind, settings)
        pictures = read(file, own, bool(settings.enlarger.arguments.get("labels")), size_for, warn)

    before = pictures[0].size
    with output.published() as path:
        if settings.draws_contours and path:
            after = settings.enlarger.draw(pictures[0], path, settings.glyph_size, warn)
        else:
            pictures = fitting.before_upscaling(pictures, kind, warn)
            for number, picture in enumerate(pictures):
                larger = settings.enlarger(picture, settings.progress)
                pictures[number] = fitting.after_upscaling(larger, kind, warn)
            after = pictures[0].size
            _write(pictures, kind, name or "", path, settings, warn)
    count = 1 if settings.draws_contours else sum(len(picture.planes) for picture in pictures)
    planes = f"{count} {'frames' if pictures[0].durations else 'planes'}, " * (count > 1)
    seconds = time.perf_counter() - started
    return f"{planes}{size_text(before)} to {size_text(after)}, in {seconds:.1f} s"


def _size_for(kind: Format, settings: Settings, size: Size) -> Size:
    if max(result := settings.enlarger.size_for(size)) > kind.longest_side:
        raise RefusedError(
            f"size {size_text(result)} is too large: "
            f"a side of {kind.name} may be at most {kind.longest_side}"
        )
    return result


def _write(
    pictures: list[Picture],
    kind: Format,
    name: str,
    path: Path | None,
    settings: Settings,
    warn: Warn,
) -> None:
    with path.open("w+b") if path else io.BytesIO() as file:
        if kind is formats.TIFF:
            tiff_writing.write(pictures, ".ome." in name.lower(), file, warn)
        else:
            everyday.write(pictures[0], kind, settings.quality, file)
        if isinstance(file, io.BytesIO):
            sys.stdout.buffer.write(file.getvalue())
            sys.stdout.buffer.flush()
