"""OME-Zarr, a folder of chunks. Zarr and Dask are imported only when one is read or written."""

import contextlib
import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..._commands.batches import Warn
from ..._commands.paths import Input, PathLike
from ..._commands.publishing import hidden_name, rename, staged
from ..._pictures import calibration
from ..._pictures.picture import Picture
from ..._pictures.stores import Samples
from ..interface import NOT_FOR_MICROSCOPY, Format, Reading, Writing
from .multiscale import OmeZarr
from .writing import write


class Zarr(Format):
    """Of an input, the finest level is read. An output gets a pyramid."""

    name = "OME-Zarr"
    extensions = (".zarr",)
    takes_blocks = is_folder = True

    def recognises_folder(self, path: Path) -> bool:
        return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray"))

    def read(self, file: Path, reading: Reading) -> list[Picture]:
        image = OmeZarr.open(file)
        if (file / "labels").exists():
            reading.warn("its labels are left out; give their folders to --labels one by one")
        if (file / "OME").exists() and (file / "1").exists():
            reading.warn("only the first of its images is read")
        kinds = {"time": "T", "channel": "C", "space": "Z"}
        stack = "".join(kinds.get(axis["type"], "Q") for axis in image.axes[:-2])
        units = [axis.get("unit") for axis in image.axes]
        lengths = zip(image.scale, image.translation, units, strict=True)
        names = tuple(each.get("label", "") for each in (image.omero or {}).get("channels", []))
        known = calibration.of_lengths(
            dict(zip(stack + "YX", lengths, strict=True)), names * any(names)
        )
        picture = Picture(
            values=Samples(image.levels[0], None),
            stack=stack,
            is_measured=True,
            calibration=known,
            native={self.name: image},
        )
        if reading.lazy_from < math.inf:
            return [picture]
        reading.admit(picture.size, picture.byte_count)
        return [replace(picture, values=picture.values[()])]

    def exported(self, picture: Picture, target: str, warn: Warn) -> Picture:
        warn(NOT_FOR_MICROSCOPY.format(target))
        return picture

    def prepared(self, pictures: Sequence[Picture], source: Format, warn: Warn) -> list[Picture]:
        first, details = pictures[0], pictures[0].native.get("TIFF")
        lost = {
            f"all but the first of its {len(pictures)} images": len(pictures) > 1,
            "its colour profile": first.profile,
            "its look-up table": first.palette is not None,
            "the meaning of its channels": first.has_alpha or first.model == "cmyk",
            "the tag that makes zero white": details and details.is_inverted,
            "its orientation": details and details.orientation != 1,
        }
        if any(lost.values()):
            warn(f"OME-Zarr leaves out {' and '.join(filter(lost.get, lost))}")
        return [first]

    @contextlib.contextmanager
    def published(
        self, name: PathLike, source: Input, inputs: set[tuple[int, int]], overwrite: bool
    ) -> Iterator[Path]:
        path = Path(name)
        target, own = path.resolve(), [file.resolve() for file in source.files]

        def check_free() -> None:
            if any(target.is_relative_to(each) or each.is_relative_to(target) for each in own):
                raise ValueError(f"the output {path} is the input, or holds it, or lies in it")
            if target.exists() and not overwrite:
                raise FileExistsError(f"{path} exists; pass overwrite=True to replace it")
            if target.exists() and not self.recognises_folder(target):
                raise FileExistsError(f"{path} exists and is not Zarr, so it is not replaced")

        def publish() -> None:
            check_free()
            if target.exists():
                rename(target, old)
            try:
                rename(partial, target)
            finally:
                if old.exists():
                    shutil.rmtree(old, ignore_errors=True) if target.exists() else old.rename(
                        target
                    )

        check_free()
        partial, old = (hidden_name(target.parent) for _ in range(2))
        with staged(partial, target, publish, is_folder=True):
            yield partial

    def write(self, pictures: Sequence[Picture], file: Path, writing: Writing) -> None:
        write(pictures[0], file, writing.is_labels, writing.client, writing.progress)
