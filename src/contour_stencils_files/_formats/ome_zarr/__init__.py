"""OME-Zarr, a folder of chunks. Zarr and Dask are imported only when one is read or written."""

import contextlib
import math
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from contour_stencils_common import records
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, PathLike, already_there
from contour_stencils_common.publishing import hidden_name, rename, staging

from ..._pictures import calibration
from ..._pictures.conversion import warn_of_notes
from ..._pictures.missing import parse_mark
from ..._pictures.picture import Picture
from ..._pictures.stores import Samples
from ..interface import NOT_FOR_MICROSCOPY, Format, Reading, Writing
from .multiscale import OmeZarr, attributes_of, upright_order
from .writing import wait_for_writes, write


def picture_of(image: OmeZarr, warn: Warn, level: int = 0) -> Picture:
    """Return one level, with its rows and columns last, and the calibration of the finest."""
    order = upright_order(image)
    if len(order) < 2:
        raise ValueError("it has fewer than two axes")
    axes = [image.axes[at] for at in order]
    scale, translation = ([each[at] for at in order] for each in (image.scale, image.translation))
    kinds = {"time": "T", "channel": "C", "space": "Z"}
    stack = "".join(kinds.get(axis["type"], "Q") for axis in axes[:-2])
    lengths = zip(scale, translation, (axis.get("unit") for axis in axes), strict=True)
    channels = (image.omero or {}).get("channels", [])
    colours = [str(each.get("color", "")).removeprefix("#").upper() for each in channels]
    return Picture(
        values=Samples(image.levels[level], None, tuple(order)),
        stack=stack,
        is_measured=True,
        is_labels=image.image_label is not None,
        name=image.name,
        no_data=parse_mark(image._no_data, image.levels[level].dtype),
        record=records.of_text(image._record, warn),
        calibration=calibration.of_lengths(
            {axis: each for axis, each in zip(stack + "YX", lengths, strict=True) if axis != "C"},
            [each.get("label", "") for each in channels],
            colours if all(re.fullmatch("[0-9A-F]{6}", each) for each in colours) else [],
        ),
        native={Zarr.name: replace(image, axes=axes, scale=scale, translation=translation)},
    )


def list_folders(root: Path) -> list[Path]:
    """Return the folder of an image, or of a converted file's first, and those of its labels."""
    if "bioformats2raw.layout" in (own := attributes_of(root)) and "multiscales" not in own:
        root = root if "plate" in own else root / "0"
    names = attributes_of(root / "labels").get("labels", [])
    labels = [root / "labels" / str(name) for name in names if ".." not in Path(str(name)).parts]
    return [root, *(each for each in labels if each.is_relative_to(root) and each.is_dir())]


class Zarr(Format):
    """Of an input, the finest level is read. An output gets a pyramid."""

    name = "OME-Zarr"
    extensions = (".zarr",)
    takes_blocks = is_folder = True

    def recognises_folder(self, path: Path) -> bool:
        return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray"))

    def read(self, file: Path, reading: Reading) -> list[Picture]:
        folder, *labels = list_folders(file)
        if (file / "OME").exists() and (file / "1").exists():
            reading.warn("only the first of its images is read")
        pictures = [picture_of(OmeZarr.open(folder), reading.warn)]
        for each in labels:
            picture = picture_of(OmeZarr.open(each), reading.warn)
            pictures.append(replace(picture, name=each.name, is_labels=True))
        if reading.lazy_from < math.inf:
            return pictures
        for picture in pictures:
            reading.admit(picture.size, picture.byte_count)
        return [replace(picture, values=picture.values[()]) for picture in pictures]

    def export(self, picture: Picture, target: str, warn: Warn) -> Picture:
        warn(NOT_FOR_MICROSCOPY.format(target))
        return picture

    def prepare(self, pictures: Sequence[Picture], source: Format, warn: Warn) -> list[Picture]:
        first, *rest = pictures
        labels = [each for each in rest if each.is_labels and not first.is_labels]
        lost = {
            f"all but the first of its {len(pictures) - len(labels)} images": len(rest)
            > len(labels),
            "its colour profile": first.profile,
            "its density on paper": first.dpi
            and not first.calibration.spacing
            and min(first.dpi) > 1,
            "its look-up table": first.palette is not None,
            "the meaning of its channels": first.has_alpha or first.model == "cmyk",
            "the tag that makes zero white": first.is_inverted,
            "its orientation": first.orientation != 1,
        }
        if any(lost.values()):
            warn(f"OME-Zarr leaves out {' and '.join(filter(lost.get, lost))}")
        warn_of_notes([first, *labels], self.name, ["no_data"], warn)
        return [first, *labels]

    def check_free(
        self, name: PathLike, source: Input, inputs: set[tuple[int, int]], overwrite: bool
    ) -> None:
        path = Path(name)
        target, own = path.resolve(), [file.resolve() for file in source.files]
        if any(target.is_relative_to(each) or each.is_relative_to(target) for each in own):
            raise ValueError(f"the output {path} is the input, or holds it, or lies in it")
        if target.exists() and not overwrite:
            raise already_there(path)
        if target.exists() and not self.recognises_folder(target):
            raise FileExistsError(f"{path} exists and is not Zarr, so it is not replaced")

    @contextlib.contextmanager
    def published(
        self, name: PathLike, source: Input, inputs: set[tuple[int, int]], overwrite: bool
    ) -> Iterator[Path]:
        target = Path(name).resolve()

        def publish() -> None:
            self.check_free(name, source, inputs, overwrite)
            if target.exists():
                rename(target, old)
            try:
                rename(partial, target)
            finally:
                if old.exists() and target.exists():
                    shutil.rmtree(old, ignore_errors=True)
                elif old.exists():
                    old.rename(target)

        self.check_free(name, source, inputs, overwrite)
        partial, old = (hidden_name(target.parent) for _ in range(2))
        with staging(partial, target, publish, is_folder=True):
            yield partial

    def write(self, pictures: Sequence[Picture], file: Path, writing: Writing) -> None:
        try:
            write(pictures, file, writing)
        except (OSError, KeyboardInterrupt, SystemExit):
            wait_for_writes()  # A late chunk would bring back the folder that is removed next.
            raise
