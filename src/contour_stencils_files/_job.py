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
from contour_stencils_common.forecasts import likely, loss_lines
from contour_stencils_common.paths import PIPE, Input, Output, PathLike
from contour_stencils_common.sheets import published_sheet
from contour_stencils_common.sizes import Size, size_text

from ._drawing import draw
from ._dry_run import described, estimated
from ._enlarging import enlarged
from ._formats import registry
from ._formats.chatter import muted
from ._formats.interface import Format, Writing
from ._paper import at_density
from ._pictures.picture import Picture, RefusedError
from ._pieces import ratios_of
from ._plan import Plan, planned, size_for
from ._preview import save_preview
from ._reading import checked_input, expanded, is_image, opened, read
from ._recording import recorded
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
            if (address := self._settings.scheduler) and not self.is_dry:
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
        extension, draws = (
            self._settings.extension,
            self._settings.contours or self._settings.preview,
        )
        if kind and not (draws or extension):
            return source.name if kind.can_write else f"{source.stem}.jpg"
        stem = source.stem[:-4] if source.stem.lower().endswith(".ome") else source.stem
        return stem + (extension or (".png" if draws else ".tif"))

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        started, settings = time.perf_counter(), self._settings
        name = settings.extension if destination == PIPE else Path(destination).name
        # A preview is planned as for TIFF, which holds any picture as it is.
        named = ".tif" if settings.preview else name
        kind = settings.format_for(named) if named else None
        if settings.extension and kind is not settings.format_for(settings.extension):
            raise ValueError(f"the format {settings.extension} does not match the name {name}")
        losses: list[str] = []
        told = losses.append if self.is_dry or settings.preview else warn
        with contextlib.ExitStack() as stack:
            path = stack.enter_context(self._place(kind, source, destination, inputs))
            warner = muted(told) if self.mutes_decoders else contextlib.nullcontext(told)
            with opened(source) as (file, own), warner as later:
                kind = kind or (own if own.can_write else registry.of_name(".jpg"))
                pictures = self._read(file, own, kind, destination, later)
            if settings.contours and path:
                return self._draw(pictures[0], path, started, warn)
            before, pictures = pictures[0].size, self._prepared(pictures, own, kind, told)
            if (threads := settings.arrays.threads) and (
                kind.is_folder or any(each.is_lazy for each in pictures)
            ):
                stack.enter_context(extra("dask", kind.name).config.set(num_workers=threads))
            plans = [planned(settings, picture, kind) for picture in pictures]
            for loss in dict.fromkeys(loss for plan in plans for loss in plan.losses):
                told(loss)
            summary = _summary(pictures, plans, kind, before)
            for number, plan in enumerate(plans):
                pictures[number] = recorded(pictures[number], settings, plan, source.name)
            writing = Writing(name or "", settings.quality, self._client, self.progress, told)
            if self.is_dry:
                lines = list(described(pictures[0], plans[0], own, kind))
                seconds = time.perf_counter() - started
                more, size = estimated(pictures, plans, kind, writing._replace(client=None))
                for text in self.room.take(
                    None if destination == PIPE else Path(destination), size
                ):
                    warn(text)
                lines += [
                    *loss_lines(losses),
                    f"It is likely to take {likely(seconds + more, size)}.",
                ]
                return replace(summary, seconds=seconds + more, byte_count=size, plan=tuple(lines))
            if settings.preview and path:
                sheet = save_preview(pictures[0], own, plans[0], path, self.progress)
                summary = replace(
                    summary, output_size=sheet, planes=1, format="a preview", could_be_better=False
                )
            else:
                for number, plan in enumerate(plans):  # Each result frees its source.
                    result = enlarged(pictures[number], plan, self.progress)
                    pictures[number] = kind.converted(result, warn)
                _write(pictures, kind, path, writing)
            size_on_disk = _bytes_in(path) if path else None
        return replace(summary, seconds=time.perf_counter() - started, byte_count=size_on_disk)

    def _place(
        self,
        kind: Format | None,
        source: Input,
        destination: PathLike,
        inputs: set[tuple[int, int]],
    ) -> contextlib.AbstractContextManager[Path | None]:
        """Check the output's name, and return what gives a hidden place to write, if any."""
        overwrite = self._settings.overwrite
        if self._settings.preview:
            return published_sheet(destination, inputs, overwrite)
        if kind is None or destination == PIPE:
            return Output.checked(destination, inputs, overwrite=False).published()
        if not self.is_dry:
            return kind.published(destination, source, inputs, overwrite)
        if not self.lacks_folder(destination):
            kind.check_free(destination, source, inputs, overwrite)
        return contextlib.nullcontext()

    def _draw(self, picture: Picture, path: Path, started: float, warn: Warn) -> Summary:
        return Summary(
            input_size=picture.size,
            output_size=draw(picture, path, self._settings, warn),
            planes=1,
            format=path.suffix[1:].upper(),
            seconds=time.perf_counter() - started,
            is_animated=bool(picture.durations),
            method=self._settings.arrays.method.name,
            byte_count=_bytes_in(path),
        )

    def _prepared(
        self, pictures: list[Picture], own: Format, kind: Format, warn: Warn
    ) -> list[Picture]:
        if dpi := self._settings.dpi:
            needs_exif = getattr(kind, "has_dpi_in_exif", False)
            pictures = [at_density(each, dpi, needs_exif) for each in pictures]
        return kind.prepared(pictures, own, warn)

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
        if settings.scheduler and not kind.takes_blocks:
            raise ValueError("a cluster works in blocks, which only TIFF and OME-Zarr can take")
        lazy_from = math.inf
        if (
            kind.takes_blocks
            and not (is_piped or settings.seamless)
            and importlib.util.find_spec("dask")
        ):
            lazy_from = 0 if self._client else _LARGEST_READ_WHOLE
        keeps_palette = settings.labels or settings.pixel_art
        if settings.compare or settings.preview:  # Lanczos needs colours.
            keeps_palette = settings.labels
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


def _summary(pictures: list[Picture], plans: list[Plan], kind: Format, before: Size) -> Summary:
    """Return as much of a summary as the plans tell."""
    first, plan, method = pictures[0], plans[0], plans[0].arrays.method
    *_, height, width = plan.arrays.size.lengths
    planes = sum(
        picture.count * math.prod(ratios_of(picture, each)[:-2])
        for picture, each in zip(pictures, plans, strict=True)
    )
    is_improvable = plan.is_for_viewing and method.name not in NETWORKS
    return Summary(
        input_size=before,
        output_size=plan.padded_size or (width, height),
        planes=round(planes),
        format=kind.name,
        seconds=0,
        is_animated=bool(first.durations),
        method=method.name,
        table=method.table_name if isinstance(method, MethodChoice) else None,
        could_be_better=first.compression is not None and is_improvable,
    )


def _write(pictures: list[Picture], kind: Format, path: Path | None, writing: Writing) -> None:
    if path is None:
        kind.write(pictures, file := io.BytesIO(), writing)
        sys.stdout.buffer.write(file.getvalue())
        sys.stdout.buffer.flush()
    else:
        with contextlib.nullcontext(path) if kind.is_folder else path.open("w+b") as place:
            kind.write(pictures, place, writing)


def _bytes_in(path: Path) -> int:
    return sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
