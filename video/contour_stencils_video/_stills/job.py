"""Turn image files into larger ones."""

import contextlib
import functools
import importlib.util
import io
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._files import PIPE, Input, Output, PathLike
from .._folders import Warn, check_folder, check_unused, failures, is_folder, made, named, warner
from .._sizes import Size, size_text
from . import everyday, fitting, formats, ome_zarr, tiff_writing
from .enlarging import Enlarger, Progress
from .formats import TIFF, ZARR, Format, is_zarr
from .picture import Picture, RefusedError
from .reading import Wishes, opened, read

_DRAWINGS = (".png", ".svg")
# A larger TIFF series is read in part, if it can be written in part too.
_LARGEST_READ_WHOLE = 2**26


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
    client: Any = None  # of a Dask cluster


def run_all(
    sources: Sequence[str], destination: str, settings: Settings, warn: Warn
) -> Iterator[tuple[str, str | Exception]]:
    """Yield each output's name and a summary, or an input's name and what went wrong."""
    files = [file for source in sources for file in expanded(source)]
    is_batch = files != list(sources[:1])
    if is_batch:
        check_folder(destination)
    if settings.extension:
        _format_for(settings.extension, settings)
    inputs: set[tuple[int, int]] = set()
    for file in files:
        with contextlib.suppress(*failures()):
            inputs |= checked_input(file).identities()
    taken: dict[str, PathLike] = {}
    is_one_zarr = Path(destination).suffix.lower() in ZARR.extensions
    for file in files:
        try:
            source, target = checked_input(file), destination
            if is_batch or (is_folder(destination) and not is_one_zarr):
                target = str(made(destination) / _name_for(named(file), settings))
            key = check_unused(Path(target), taken)
            summary = _run(
                source, target, inputs, settings, warner(file, warn) if is_batch else warn
            )
        except failures() as error:
            yield "standard input" if file == PIPE else file, error.with_traceback(None)
        else:
            taken[key] = file
            yield "standard output" if target == PIPE else target, summary


def checked_input(name: str) -> Input:
    """Find one image, which is no pattern, and a folder only if it is Zarr."""
    if name != PIPE and not Path(name).exists():
        raise FileNotFoundError(f"{Path(name)} does not exist")
    return Input(name, (Path(name),)) if is_zarr(Path(name)) else Input.checked(name)


def expanded(source: str) -> list[str]:
    """List a folder's images, or else just the name."""
    if source in (PIPE, "") or not Path(source).is_dir() or is_zarr(Path(source)):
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


def _run(
    source: Input, target: str, inputs: set[tuple[int, int]], settings: Settings, warn: Warn
) -> str:
    started = time.perf_counter()
    name = settings.extension if target == PIPE else Path(target).name
    kind = _format_for(name, settings) if name else None
    if settings.extension and name and kind is not _format_for(settings.extension, settings):
        raise ValueError(f"the format {settings.extension} does not match the name {name}")
    with contextlib.ExitStack() as stack:
        path: Path | None
        if kind is ZARR and target != PIPE:
            own_path = source.files[0] if source.files else None
            path = stack.enter_context(
                ome_zarr.published(Path(target), own_path, settings.overwrite)
            )
        else:
            output = Output.checked(target, inputs, settings.overwrite, may_be_pattern=False)
            path = stack.enter_context(output.published())
        with opened(source) as (file, own):
            kind = kind or own
            pictures = read(file, own, _wishes(kind, path is None, settings), warn)

        before, count = pictures[0].size, 1
        if settings.draws_contours and path:
            after = settings.enlarger.draw(pictures[0], path, settings.glyph_size, warn)
        else:
            pictures = fitting.before_upscaling(pictures, kind, warn)
            for number, picture in enumerate(pictures):
                is_lazy = kind is ZARR or (kind is TIFF and picture.is_lazy)
                larger = settings.enlarger(picture, settings.progress, is_lazy, kind is TIFF)
                pictures[number] = fitting.after_upscaling(larger, kind, warn)
            after, count = pictures[0].size, sum(picture.count for picture in pictures)
            _write(pictures, kind, name or "", path, settings, warn)
    planes = f"{count} {'frames' if pictures[0].durations else 'planes'}, " * (count > 1)
    seconds = time.perf_counter() - started
    return f"{planes}{size_text(before)} to {size_text(after)}, in {seconds:.1f} s"


def _wishes(kind: Format, is_piped: bool, settings: Settings) -> Wishes:
    """Check what the output's format allows, and say how to read for it."""
    if settings.quality and kind not in (formats.JPEG, formats.WEBP):
        raise ValueError(f"a quality is for JPEG and WebP, and {kind.name} takes none")
    if is_piped and (settings.draws_contours or kind is ZARR):
        raise ValueError(f"{'OME-Zarr' if kind is ZARR else 'a drawing'} cannot go into a pipe")
    if settings.client and kind not in (TIFF, ZARR):
        raise ValueError("a cluster works in blocks, which only TIFF and OME-Zarr can take")
    wishes = Wishes(keeps_palette=bool(settings.enlarger.arguments.get("labels")))
    if not settings.draws_contours:
        wishes = replace(wishes, size_for=functools.partial(_size_for, kind, settings))
    has_extra = all(map(importlib.util.find_spec, ("dask", "zarr")))
    if kind in (TIFF, ZARR) and has_extra and not is_piped:
        wishes = replace(wishes, lazy_from=0 if settings.client else _LARGEST_READ_WHOLE)
    return wishes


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
    if kind is ZARR and path:
        is_labels = bool(settings.enlarger.arguments.get("labels"))
        ome_zarr.write(pictures[0], path, is_labels, settings.client, settings.progress)
        return
    with path.open("w+b") if path else io.BytesIO() as file:
        if kind is TIFF:
            wants_ome = ".ome." in name.lower() or ZARR.name in pictures[0].native
            tiff_writing.write(pictures, wants_ome, file, settings.progress, warn)
        else:
            everyday.write(pictures[0], kind, settings.quality, file)
        if isinstance(file, io.BytesIO):
            sys.stdout.buffer.write(file.getvalue())
            sys.stdout.buffer.flush()
