"""Read an image file of any format, if it fits in memory."""

import contextlib
import io
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from contour_stencils.internal import memory, message
from contour_stencils_common import batches
from contour_stencils_common.batches import failures
from contour_stencils_common.choosing import Traits
from contour_stencils_common.choosing.labels import is_surely_labels
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import PIPE, Input, PathLike
from contour_stencils_common.sizes import Size, size_text

from ._formats import registry
from ._formats.interface import Format, Reading
from ._pictures import calibration
from ._pictures.failures import explain
from ._pictures.picture import Picture

_SAMPLED_SIDE = 512


def is_image(path: Path) -> bool:
    """Tell by its name whether something in a folder is an image."""
    has_name = path.suffix.lower() in registry.BY_EXTENSION
    return bool(registry.of_folder(path)) if path.is_dir() else has_name


def list_images(source: PathLike, warn: Warn, destination: PathLike = os.devnull) -> list[PathLike]:
    """List a folder's images, or else just the name."""
    root = Path(source)
    if source in (PIPE, "") or not root.is_dir() or is_image(root):
        return [source]
    images, passed = batches.walk(root, is_image, Path(destination), is_recursive=False)
    hint = ""
    if any(map(os.path.isdir, passed)):
        hint = message("; pass {recursive} for the folders in it", recursive=True)
    if not images:
        raise IsADirectoryError(
            message("{} is a folder with no {} images{}", source, registry.LISTED, hint)
        )
    if passed:
        warn(message("passed over in {}: {}{}", root, batches.name_paths(passed, root), hint))
    return [*images]


def check_input(name: PathLike) -> Input:
    """Find one image, which is no pattern, and a folder only if its format is one."""
    if name != PIPE and not Path(name).exists():
        raise FileNotFoundError(f"{Path(name)} does not exist")
    return (
        Input(str(name), (Path(name),)) if registry.of_folder(Path(name)) else Input.checked(name)
    )


@contextlib.contextmanager
def opened(source: Input) -> Iterator[tuple[BinaryIO | Path, Format]]:
    """Yield a file that can seek, or a folder, and its format."""
    if source.files and (kind := registry.of_folder(source.files[0])):
        yield source.files[0], kind
        return
    with source.files[0].open("rb") if source.files else io.BytesIO(sys.stdin.buffer.read()) as raw:
        file = raw if raw.seekable() else io.BytesIO(raw.read())
        kind = registry.of_content(file.read(registry.START_BYTES))
        file.seek(0)
        yield file, kind


def holds_labels(picture: Picture) -> bool:
    """Tell whether a grey picture of integers seems to be a segmentation with several objects."""
    *stack, rows, columns, samples = picture.values.shape
    if samples > 1 or "C" in picture.stack or picture.values.dtype.kind not in "iu":
        return False
    if calibration.is_on_paper(picture.dpi):
        return False
    middle = [slice(length // 2, length // 2 + 1) for length in stack]
    middle += [
        slice(max(n - _SAMPLED_SIDE, 0) // 2, (n + _SAMPLED_SIDE) // 2) for n in (rows, columns)
    ]
    plane = picture.values[*middle, :]
    plane = plane.reshape(1, *plane.shape[-3:-1])
    return is_surely_labels(plane)


def describe_file(path: Path) -> Traits | None:
    """Return the traits of an image file's first picture, or None if the file cannot be read."""
    try:
        with opened(Input(str(path), (path,))) as (file, kind):
            return read(file, kind, lambda text: None, lazy_from=0)[0].traits
    except failures():
        return None


def read(
    file: BinaryIO | Path,
    kind: Format,
    warn: Warn,
    keeps_palette: bool = False,
    lazy_from: float = math.inf,
    size_for: Callable[[Size], Size] = lambda size: size,
) -> list[Picture]:
    """Decode a file. `size_for` gives the size of a picture's result, or refuses it."""
    needed = 0

    def admit(size: Size, byte_count: int) -> None:
        nonlocal needed
        needed += byte_count + byte_count * math.prod(size_for(size)) // math.prod(size)
        try:
            memory.check_memory(f"its {size_text(size)} pixels and their enlargement", needed)
        except MemoryError as error:
            hint = "; with contour-stencils[large], TIFF and OME-Zarr are done in blocks"
            raise MemoryError(f"{error}{hint}") from None

    try:
        return kind.read(file, Reading(keeps_palette, lazy_from, admit, warn))
    except Exception as error:  # Decoders raise errors of every type on bad data.
        if kind.is_folder:  # A folder's metadata and its chunks each explain their own errors.
            raise
        raise explain(error, f"the {kind.name} file") from None
