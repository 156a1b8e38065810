"""Read an image file of any format."""

import contextlib
import io
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from PIL import UnidentifiedImageError

from .._files import Input
from .._folders import Warn
from .._memory import check_memory
from .._sizes import Size, size_text
from . import everyday, formats, ome_zarr, tiff_reading
from .formats import Format
from .picture import Picture, RefusedError


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """How to read."""

    keeps_palette: bool = False
    #: Gives the size of what will be made of a picture, or raises `RefusedError`.
    size_for: Callable[[Size], Size] = tuple  # type: ignore[assignment]
    #: A picture of more bytes stays on disk, where its format allows.
    lazy_from: float = math.inf


@contextlib.contextmanager
def opened(source: Input) -> Iterator[tuple[BinaryIO | Path, Format]]:
    """Yield a file that can seek, or Zarr's folder, and its format."""
    if source.files and source.files[0].is_dir():
        yield source.files[0], formats.ZARR
        return
    with source.files[0].open("rb") if source.files else io.BytesIO(sys.stdin.buffer.read()) as raw:
        file = raw if raw.seekable() else io.BytesIO(raw.read())
        kind = formats.of_content(file.read(12))
        file.seek(0)
        yield file, kind


def read(file: BinaryIO | Path, kind: Format, wishes: Wishes, warn: Warn) -> list[Picture]:
    """Decode a file, if it fits in memory with what will be made of it."""
    needed = 0

    def admit(size: Size, byte_count: int) -> None:
        nonlocal needed
        needed += byte_count + byte_count * math.prod(wishes.size_for(size)) // math.prod(size)
        try:
            check_memory(f"its {size_text(size)} pixels and their enlargement", needed)
        except MemoryError as error:
            hint = "; with contour-stencils[large], TIFF and OME-Zarr are done in blocks"
            raise MemoryError(f"{error}{hint}") from None

    if isinstance(file, Path):
        picture = ome_zarr.read(file, warn)
        if wishes.lazy_from < math.inf:
            return [picture]
        admit(picture.size, picture.byte_count)
        return [replace(picture, values=picture.values[()])]
    try:
        if kind is formats.TIFF:
            return tiff_reading.read(file, wishes.keeps_palette, wishes.lazy_from, admit, warn)
        return [everyday.read(file.read(), kind, wishes.keeps_palette, admit, warn)]
    except RefusedError:
        raise
    except Exception as error:  # Decoders raise errors of every type on bad data.
        if isinstance(error, MemoryError) and str(error):
            raise
        cause = "its header is broken" if isinstance(error, UnidentifiedImageError) else str(error)
        raise ValueError(
            f"the {kind.name} file is damaged: {cause or type(error).__name__}"
        ) from None
