"""Turn image files into larger ones."""

import contextlib
import functools
import importlib.util
import io
import math
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import contour_stencils as cs
from contour_stencils._basics import checks
from contour_stencils._methods.registry import plan_for

from ._commands.batches import Batch, Warn
from ._commands.cluster import connected, extra
from ._commands.paths import PIPE, Input, Output, PathLike
from ._commands.sizes import Enlargement, Size, size_text
from ._enlarging import Enlarger
from ._formats import registry
from ._formats.chatter import muted
from ._formats.interface import Format, Writing
from ._pictures.picture import Picture, RefusedError
from ._reading import checked_input, expanded, is_image, opened, read
from ._sampling import Sampling
from ._summary import Summary

_DRAWINGS = (".png", ".svg")
# A larger TIFF series is read in part, if it can be written in part too.
_LARGEST_READ_WHOLE = 2**26
_FOR_THE_CORE = ("method", "enhance", "threads", "dtype", "conserve", "labels", "pixel_art")


class Images(Batch[Summary]):
    """The work that the arguments of `upscale_image` ask for. Bad settings are refused at once."""

    plural, names_single_source = "images", True

    def __init__(self, arguments: Mapping[str, Any], owns_process: bool = False) -> None:
        """Only a command, which `owns_process`, may keep what decoders print off the terminal."""
        self._muted: Any = muted if owns_process else contextlib.nullcontext
        core = {name: arguments[name] for name in _FOR_THE_CORE} | arguments["parameters"]
        enlargement = Enlargement.checked(
            arguments["factor"], arguments["size"], arguments["fit"], arguments["pad"]
        )
        self._glyph_size = None if arguments["factor"] is None else enlargement.factor
        cs.Upscaler(**core)
        plan_for(core["method"], arguments["parameters"])  # It refuses the core's other arguments.
        sampling = Sampling.checked(arguments["pixel_size"], arguments["isotropic"])
        has_size = arguments["factor"] is not None or arguments["size"] is not None
        if sampling.pixel_size and has_size:
            raise ValueError("give only one of factor, size and pixel_size")
        if sampling and (arguments["compare"] or arguments["contours"]):
            raise ValueError("give pixel_size and isotropic without compare or contours")
        self._enlarger = Enlarger(
            enlargement=enlargement if has_size or not sampling else None,
            sampling=sampling,
            arguments=core,
            compares=arguments["compare"],
        )
        self._arguments, self._draws, self._client = arguments, arguments["contours"], None
        quality, format = arguments["quality"], arguments["format"]
        self._quality = None if quality is None else checks.integer("quality", quality, 1, 100)
        self._extension = format and "." + format.lower().lstrip(".")
        if self._draws:
            _check_drawing(arguments, self._glyph_size)
        if self._extension:
            self._format_for(self._extension)
        super().__init__(arguments)

    def __iter__(self) -> Iterator[tuple[str, Summary | Exception]]:
        with contextlib.ExitStack() as stack:
            if address := self._arguments["scheduler"]:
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
        if kind and not (self._draws or self._extension):
            return source.name if kind.can_write else f"{source.stem}.jpg"
        stem = source.stem[:-4] if source.stem.lower().endswith(".ome") else source.stem
        return stem + str(self._extension or (".png" if self._draws else ".tif"))

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        started, is_piped = time.perf_counter(), destination == PIPE
        name = self._extension if is_piped else Path(destination).name
        kind = self._format_for(name) if name else None
        if self._extension and kind is not self._format_for(self._extension):
            raise ValueError(f"the format {self._extension} does not match the name {name}")
        with contextlib.ExitStack() as stack:
            place: contextlib.AbstractContextManager[Path | None]
            if kind is None or is_piped:
                place = Output.checked(destination, inputs, overwrite=False).published()
            else:
                place = kind.published(destination, source, inputs, self._arguments["overwrite"])
            path = stack.enter_context(place)
            with opened(source) as (file, own), self._muted(warn) as later:
                kind = kind or (own if own.can_write else registry.of_name(".jpg"))
                pictures = self._read(file, own, kind, is_piped, later)
            before = pictures[0].size
            if self._draws and path:
                after = self._enlarger.draw(pictures[0], path, self._glyph_size, warn)
                planes, written = 1, path.suffix[1:].upper()
            else:
                self._enlarger.check_shape(pictures[0], warn)
                pictures = kind.prepared(pictures, own, warn)
                if (threads := self._arguments["threads"]) and (
                    kind.is_folder or any(each.is_lazy for each in pictures)
                ):
                    stack.enter_context(extra("dask", kind.name).config.set(num_workers=threads))
                for number, picture in enumerate(pictures):  # Each source is freed in its turn.
                    is_lazy = kind.is_folder or (kind.takes_blocks and picture.is_lazy)
                    larger = self._enlarger(picture, self.progress, is_lazy, not kind.is_folder)
                    pictures[number] = kind.converted(larger, warn)
                self._write(pictures, kind, name or "", path, warn)
                after, written = pictures[0].size, kind.name
                planes = sum(picture.count for picture in pictures)
        seconds = time.perf_counter() - started
        return Summary(
            input_size=before,
            output_size=after,
            planes=planes,
            format=written,
            seconds=seconds,
            is_animated=bool(pictures[0].durations),
        )

    def _format_for(self, name: str) -> Format:
        if self._draws and not name.lower().endswith(_DRAWINGS):
            raise ValueError(f"the contours are drawn as {' or '.join(_DRAWINGS)}, not as {name}")
        return registry.of_name(_DRAWINGS[0] if self._draws else name)

    def _read(
        self, file: Any, own: Format, kind: Format, is_piped: bool, warn: Warn
    ) -> list[Picture]:
        """Check what the output's format allows, and read for it."""
        if self._quality and not kind.has_quality:
            lossy = ", ".join(each.name for each in registry.FORMATS if each.has_quality)
            raise ValueError(f"quality is for {lossy}, and {kind.name} takes none")
        if is_piped and (self._draws or kind.is_folder):
            raise ValueError(f"{'a drawing' if self._draws else kind.name} cannot go into a pipe")
        if self._client and not kind.takes_blocks:
            raise ValueError("a cluster works in blocks, which only TIFF and OME-Zarr can take")
        lazy_from = math.inf
        if (
            kind.takes_blocks
            and not is_piped
            and all(map(importlib.util.find_spec, ("dask", "zarr")))
        ):
            lazy_from = 0 if self._client else _LARGEST_READ_WHOLE
        size_for = functools.partial(self._size_for, kind)
        labels = self._arguments["labels"]
        pictures = read(
            file, own, warn, labels or self._arguments["pixel_art"], lazy_from, size_for
        )
        return [replace(each, is_labels=each.is_labels or labels) for each in pictures]

    def _size_for(self, kind: Format, size: Size) -> Size:
        if self._draws:
            return size
        if max(result := self._enlarger.size_for(size)) > kind.longest_side:
            raise RefusedError(
                f"size {size_text(result)} is too large: "
                f"a side of {kind.name} may be at most {kind.longest_side}"
            )
        return result

    def _write(
        self, pictures: list[Picture], kind: Format, name: str, path: Path | None, warn: Warn
    ) -> None:
        writing = Writing(name, self._quality, self._client, self.progress, warn)
        if path is None:
            kind.write(pictures, file := io.BytesIO(), writing)
            sys.stdout.buffer.write(file.getvalue())
            sys.stdout.buffer.flush()
        else:
            with contextlib.nullcontext(path) if kind.is_folder else path.open("w+b") as place:
                kind.write(pictures, place, writing)


def _check_drawing(arguments: Mapping[str, Any], glyph_size: float | None) -> None:
    try:
        cs.Contours.every(arguments["method"])
    except ValueError as error:
        raise ValueError(f"with contours=True, {error}") from None
    others = (
        arguments[name] for name in ("size", "compare", "conserve", "labels", "pixel_art", "dtype")
    )
    if any(others) or not 4 <= (glyph_size or 4) <= 256:
        raise ValueError("contours takes only a method's options, and a factor from 4 to 256")
