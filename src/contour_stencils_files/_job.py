"""Turn image files into larger ones."""

import contextlib
import importlib.util
import io
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from contour_stencils.internal import message
from contour_stencils_common.batches import Batch, Order
from contour_stencils_common.cluster import connected, extra
from contour_stencils_common.jobs import Forecast, Warn
from contour_stencils_common.paths import PIPE, Input, Output, PathLike
from contour_stencils_common.sizes import Size, size_text

from ._drawing import draw
from ._dry_run import describe_steps, estimate
from ._enlarging import enlarge_picture
from ._formats import registry
from ._formats.chatter import muted
from ._formats.interface import Format, Writing
from ._pictures.picture import Picture, RefusedError
from ._plan import plan_picture, ratios_of, record_plan, size_for
from ._preview import ImageSampler
from ._reading import check_input, holds_labels, is_image, list_images, opened, read
from ._sampling import at_density
from ._settings import ImageSettings
from ._summary import Summary

# A larger TIFF series is read in part, if it can be written in part too.
_LARGEST_READ_WHOLE = 2**26


class Images(Batch[Summary]):
    """The work that `upscale_image` is asked for."""

    plural, names_single_source = "images", True

    def __init__(self, order: Order, settings: ImageSettings) -> None:
        self._settings, self._client = settings, None
        super().__init__(order)

    def run_all(self) -> Summary | list[Summary | Exception]:
        with contextlib.ExitStack() as stack:
            if (address := self._settings.scheduler) and not self.is_dry:
                self._client = stack.enter_context(connected(address, self.warn, as_default=True))
            return super().run_all()

    def expand(self, source: PathLike) -> list[PathLike]:
        return list_images(source, self.warn, self._destination)

    def wants(self, path: Path) -> bool:
        return is_image(path)

    def input(self, source: PathLike) -> Input:
        return check_input(source)

    def is_one_output(self, destination: PathLike) -> bool:
        kind = registry.BY_EXTENSION.get(Path(destination).suffix.lower())
        return bool(kind and kind.is_folder) or super().is_one_output(destination)

    def output_name(self, source: Path) -> str:
        kind = registry.BY_EXTENSION.get(source.suffix.lower())
        extension = self._settings.extension
        draws = self._settings.contours or self._settings.preview
        if kind and not (draws or extension):
            return source.name if kind.can_write else f"{source.stem}.jpg"
        stem = source.stem[:-4] if source.stem.lower().endswith(".ome") else source.stem
        return stem + (extension or (".png" if draws else ".tif"))

    def run(
        self, source: Input, destination: PathLike, inputs: set[tuple[int, int]], warn: Warn
    ) -> Summary:
        settings = self._settings
        name = settings.extension if destination == PIPE else Path(destination).name
        # A preview is planned as for TIFF, which holds any picture as it is.
        named = ".tif" if settings.preview else name
        kind = settings.format_for(named) if named else None
        if settings.extension and kind is not settings.format_for(settings.extension):
            raise ValueError(f"the format {settings.extension} does not match the name {name}")

        def open_job(stack: contextlib.ExitStack) -> ImageJob:
            path = stack.enter_context(self._reserve(kind, source, destination, inputs))
            writing = Writing(name or "", settings.quality, self._client, self.progress, warn)
            return ImageJob(source, destination, kind, path, settings, writing, stack)

        return self.driver.drive(open_job, destination, inputs, warn)

    def _reserve(
        self,
        kind: Format | None,
        source: Input,
        destination: PathLike,
        inputs: set[tuple[int, int]],
    ) -> contextlib.AbstractContextManager[Path | None]:
        """Check the output's name, and return what gives a hidden place to write, if any."""
        overwrite = self._settings.overwrite
        if self._settings.preview or self.lacks_folder(destination):
            return contextlib.nullcontext()
        if kind is None or destination == PIPE:
            return Output.checked(destination, inputs, overwrite=False).published()
        if self.is_dry:
            kind.check_free(destination, source, inputs, overwrite)
            return contextlib.nullcontext()
        return kind.published(destination, source, inputs, overwrite)


class ImageJob:
    """The pictures of one file, each with its plan."""

    def __init__(
        self,
        source: Input,
        destination: PathLike,
        kind: Format | None,  # None for a pipe that follows its source
        hidden_path: Path | None,  # None for a pipe, and where no result is written
        settings: ImageSettings,
        writing: Writing,
        stack: contextlib.ExitStack,
    ) -> None:
        self._destination, self._hidden_path, self._settings = destination, hidden_path, settings
        self._losses: list[str] = []  # A dry run or a preview only collects the warnings.
        is_trial = settings.dry_run or settings.preview
        self._writing = writing._replace(warn=self._losses.append) if is_trial else writing
        warn = self._writing.warn
        with opened(source) as (file, own), muted(warn) as warn_later:
            self._source_format = own
            self._format = kind or (own if own.can_write else registry.of_name(".jpg"))
            self._pictures = self._read(file, warn_later)
        self._input_size = self._pictures[0].size
        if settings.contours:
            return
        if settings.dpi:
            needs_exif = self._format.has_dpi_in_exif
            self._pictures = [at_density(each, settings.dpi, needs_exif) for each in self._pictures]
        pictures = self._format.prepare(self._pictures, own, warn)
        is_in_blocks = self._format.is_folder or any(each.is_lazy for each in pictures)
        if is_in_blocks and (threads := settings.arrays.threads):
            stack.enter_context(extra("dask", self._format.name).config.set(num_workers=threads))
        has_image = not all(each.is_labels for each in pictures)
        asked = [
            settings.for_labels() if has_image and each.is_labels else settings for each in pictures
        ]
        self._plans = [
            plan_picture(*each, self._format) for each in zip(asked, pictures, strict=True)
        ]
        for loss in dict.fromkeys(loss for plan in self._plans for loss in plan.losses):
            warn(loss)
        self._pictures = [
            record_plan(picture, settings, plan, source.name)
            for picture, plan in zip(pictures, self._plans, strict=True)
        ]

    def summarise(self) -> Summary:
        first, plan = self._pictures[0], self._plans[0]
        *_, height, width = plan.arrays.size.lengths
        planes = sum(
            picture.count * math.prod(ratios_of(picture, each)[:-2])
            for picture, each in zip(self._pictures, self._plans, strict=True)
        )
        is_preview = self._settings.preview
        return Summary(
            input_size=self._input_size,
            output_size=plan.padded_size or (width, height),
            planes=1 if is_preview else round(planes),
            format="a preview" if is_preview else self._format.name,
            seconds=0,
            is_animated=bool(first.durations),
            method=plan.arrays.method.name,
            table=plan.arrays.method.table_name,
            could_be_better=plan.choice.could_be_better,
        )

    def write(self) -> Summary:
        kind, path, pictures = self._format, self._hidden_path, self._pictures
        if self._settings.contours and path:
            return self._draw(path)
        summary, writing = self.summarise(), self._writing
        for number, plan in enumerate(self._plans):  # Each result frees its source.
            result = enlarge_picture(pictures[number], plan, writing.progress)
            pictures[number] = kind.convert(result, writing.warn)
        if path is None:
            kind.write(pictures, file := io.BytesIO(), writing)
            sys.stdout.buffer.write(file.getvalue())
            sys.stdout.buffer.flush()
            return summary
        with contextlib.nullcontext(path) if kind.is_folder else path.open("w+b") as place:
            kind.write(pictures, place, writing)
        return replace(summary, byte_count=_bytes_in(path))

    def forecast(self) -> tuple[Summary, Forecast]:
        pictures, plans, name = self._pictures, self._plans, self._destination
        steps = list(describe_steps(pictures[0], plans[0], self._source_format, self._format))
        seconds, size = estimate(pictures, plans, self._format, self._writing)
        output = None if name == PIPE else Path(name)
        return self.summarise(), Forecast(steps, self._losses, seconds, size, output)

    def sample(self) -> ImageSampler:
        return ImageSampler(self._pictures[0], self._source_format, self._plans[0])

    def _draw(self, path: Path) -> Summary:
        picture = self._pictures[0]
        return Summary(
            input_size=picture.size,
            output_size=draw(picture, path, self._settings, self._writing.warn),
            planes=1,
            format=path.suffix[1:].upper(),
            seconds=0,
            is_animated=bool(picture.durations),
            method=self._settings.stencil_method,
            byte_count=_bytes_in(path),
        )

    def _read(self, file: Any, warn: Warn) -> list[Picture]:
        """Check what the output's format allows, and read for it."""
        settings, kind, is_piped = self._settings, self._format, self._destination == PIPE
        if settings.quality and not kind.has_quality:
            lossy = ", ".join(each.name for each in registry.FORMATS if each.has_quality)
            raise ValueError(message("{quality} is for {}, and {} takes none", lossy, kind.name))
        if is_piped and (settings.contours or kind.is_folder):
            output = "a drawing" if settings.contours else kind.name
            raise ValueError(f"{output} cannot go into a pipe")
        if settings.scheduler and not kind.takes_blocks:
            raise ValueError("a cluster works in blocks, which only TIFF and OME-Zarr can take")
        lazy_from = math.inf
        may_be_in_blocks = kind.takes_blocks and not (is_piped or settings.seamless)
        if may_be_in_blocks and importlib.util.find_spec("dask"):
            lazy_from = 0 if self._writing.client else _LARGEST_READ_WHOLE
        method = settings.arrays.method.name
        # Lanczos, which both show, needs colours and not indices.
        needs_colours = settings.compare or settings.preview
        keeps_palette = method == "labels" or (method == "pixel_art" and not needs_colours)
        pictures = read(file, self._source_format, warn, keeps_palette, lazy_from, self._size_for)
        is_labels = method == "labels"
        # Segmenting programs write TIFF, which has no mark for labels.
        may_guess = self._source_format.name == "TIFF" and settings.leaves_method_open
        if may_guess and all(not each.is_labels and holds_labels(each) for each in pictures):
            template = (
                "its values look like labels, so no IDs are blended; {table} would blend them"
            )
            warn(message(template, table="safe"))
            is_labels = True
        return [replace(each, is_labels=each.is_labels or is_labels) for each in pictures]

    def _size_for(self, size: Size) -> Size:
        if self._settings.contours:
            return size
        if max(result := size_for(self._settings, size)) > self._format.longest_side:
            name = "the output" if self._destination == PIPE else self._destination
            raise RefusedError(
                f"{name} would be {size_text(result)}, which is too large: "
                f"a side of {self._format.name} may be at most {self._format.longest_side}"
            )
        return result


def _bytes_in(path: Path) -> int:
    return sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
