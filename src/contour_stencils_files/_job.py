"""Turn image files into larger ones."""

import contextlib
import functools
import importlib.util
import io
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from contour_stencils.internal import NETWORKS, MethodChoice, message
from contour_stencils_common.batches import Batch, Request, Warn
from contour_stencils_common.cluster import connected, extra
from contour_stencils_common.paths import PIPE, Input, Output, PathLike
from contour_stencils_common.sizes import Size, size_text

from ._drawing import draw
from ._enlarging import enlarged
from ._formats import registry
from ._formats.chatter import muted
from ._formats.interface import Format, Writing
from ._pictures.picture import Picture, RefusedError
from ._plan import Plan, planned, size_for
from ._reading import checked_input, expanded, is_image, opened, read
from ._settings import Settings
from ._summary import Summary

# A larger TIFF series is read in part, if it can be written in part too.
_LARGEST_READ_WHOLE = 2**26


class Images(Batch[Summary]):
    """The work that `upscale_image` is asked for."""

    plural, names_single_source = "images", True
    #: Whether to keep what decoders print off the terminal. That affects the whole process.
    mutes_decoders = False

    def __init__(self, request: Request, settings: Settings) -> None:
        self._settings, self._client = settings, None
        super().__init__(request)

    def __iter__(self) -> Iterator[tuple[str, Summary | Exception]]:
        with contextlib.ExitStack() as stack:
            if address := self._settings.scheduler:
                self._client = stack.enter_context(connected(address, self.warn, as_default=True))
            yield from super().__iter__()

    def expanded(self, source: PathLike) -> list[PathLike]:
        return expanded(source, self.warn, self._destination)

    def wants(self, path: Path) -> bool:
        return is_image(path)

    def input(self, source: PathLike) -> Input:
        return checked_input(source)

    def is_one_output(self, destination: PathLike) -> bool:
        kind = registry.BY_EXTENSION.get(Path(destination).suffix.lower())
        return bool(kind and kind.is_folder) or super().is_one_output(destination)

    def output_name(self, source: Path) -> str:
        kind = registry.BY_EXTENSION.get(source.suffix.lower())
        extension, draws = self._settings.extension, self._settings.contours
        if kind and not (draws or extension):
            return source.name if kind.can_write else f"{source.stem}.jpg"
        stem = source.stem[:-4] if source.stem.lower().endswith(".ome") else source.stem
        return stem + (extension or (".png" if draws else ".tif"))

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        started, is_piped = time.perf_counter(), destination == PIPE
        settings, extension = self._settings, self._settings.extension
        name = extension if is_piped else Path(destination).name
        kind = settings.format_for(name) if name else None
        if extension and kind is not settings.format_for(extension):
            raise ValueError(f"the format {extension} does not match the name {name}")
        with contextlib.ExitStack() as stack:
            place: contextlib.AbstractContextManager[Path | None]
            if kind is None or is_piped:
                place = Output.checked(destination, inputs, overwrite=False).published()
            else:
                place = kind.published(destination, source, inputs, settings.overwrite)
            path = stack.enter_context(place)
            warner = muted(warn) if self.mutes_decoders else contextlib.nullcontext(warn)
            with opened(source) as (file, own), warner as later:
                kind = kind or (own if own.can_write else registry.of_name(".jpg"))
                pictures = self._read(file, own, kind, destination, later)
            before, method, is_for_viewing = pictures[0].size, settings.arrays.method, False
            if settings.contours and path:
                after = draw(pictures[0], path, settings, warn)
                planes, written = 1, path.suffix[1:].upper()
            else:
                pictures = kind.prepared(pictures, own, warn)
                if (threads := settings.arrays.threads) and (
                    kind.is_folder or any(each.is_lazy for each in pictures)
                ):
                    stack.enter_context(extra("dask", kind.name).config.set(num_workers=threads))
                plan = self._enlarge(pictures, kind, warn)
                method, is_for_viewing = plan.arrays.method, plan.is_for_viewing
                self._write(pictures, kind, name or "", path, warn)
                after, written = pictures[0].size, kind.name
                planes = sum(picture.count for picture in pictures)
        seconds, is_lossy = time.perf_counter() - started, pictures[0].compression is not None
        return Summary(
            input_size=before,
            output_size=after,
            planes=planes,
            format=written,
            seconds=seconds,
            is_animated=bool(pictures[0].durations),
            method=method.name,
            table=method.table_name if isinstance(method, MethodChoice) else None,
            could_be_better=is_lossy and is_for_viewing and method.name not in NETWORKS,
        )

    def _enlarge(self, pictures: list[Picture], kind: Format, warn: Warn) -> Plan:
        """Replace each picture by its result, which frees it, and return the first one's plan."""
        plans = [planned(self._settings, picture, kind) for picture in pictures]
        for loss in dict.fromkeys(loss for plan in plans for loss in plan.losses):
            warn(loss)
        for number, plan in enumerate(plans):
            pictures[number] = kind.converted(enlarged(pictures[number], plan, self.progress), warn)
        return plans[0]

    def _read(
        self, file: Any, own: Format, kind: Format, destination: PathLike, warn: Warn
    ) -> list[Picture]:
        """Check what the output's format allows, and read for it."""
        settings, is_piped = self._settings, destination == PIPE
        if settings.quality and not kind.has_quality:
            lossy = ", ".join(each.name for each in registry.FORMATS if each.has_quality)
            raise ValueError(message("{quality} is for {}, and {} takes none", lossy, kind.name))
        if is_piped and (settings.contours or kind.is_folder):
            output = "a drawing" if settings.contours else kind.name
            raise ValueError(f"{output} cannot go into a pipe")
        if self._client and not kind.takes_blocks:
            raise ValueError("a cluster works in blocks, which only TIFF and OME-Zarr can take")
        lazy_from = math.inf
        if (
            kind.takes_blocks
            and not (is_piped or settings.seamless)
            and all(map(importlib.util.find_spec, ("dask", "zarr")))
        ):
            lazy_from = 0 if self._client else _LARGEST_READ_WHOLE
        keeps_palette = settings.labels or settings.pixel_art
        result_size = functools.partial(
            self._size_for, kind, "the output" if is_piped else destination
        )
        pictures = read(file, own, warn, keeps_palette, lazy_from, result_size)
        return [replace(each, is_labels=each.is_labels or settings.labels) for each in pictures]

    def _size_for(self, kind: Format, name: PathLike, size: Size) -> Size:
        if self._settings.contours:
            return size
        if max(result := size_for(self._settings, size)) > kind.longest_side:
            raise RefusedError(
                f"{name} would be {size_text(result)}, which is too large: "
                f"a side of {kind.name} may be at most {kind.longest_side}"
            )
        return result

    def _write(
        self, pictures: list[Picture], kind: Format, name: str, path: Path | None, warn: Warn
    ) -> None:
        writing = Writing(name, self._settings.quality, self._client, self.progress, warn)
        if path is None:
            kind.write(pictures, file := io.BytesIO(), writing)
            sys.stdout.buffer.write(file.getvalue())
            sys.stdout.buffer.flush()
        else:
            with contextlib.nullcontext(path) if kind.is_folder else path.open("w+b") as place:
                kind.write(pictures, place, writing)
