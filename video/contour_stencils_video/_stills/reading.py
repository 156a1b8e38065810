"""Read an image file of any format."""

import contextlib
import io
import math
import sys
from collections.abc import Callable, Iterator
from typing import BinaryIO

from PIL import UnidentifiedImageError

from .._files import Input
from .._folders import Warn
from .._memory import check_memory
from .._sizes import Size, size_text
from . import everyday, formats, tiff_reading
from .formats import Format
from .picture import Picture, RefusedError


@contextlib.contextmanager
def opened(source: Input) -> Iterator[tuple[BinaryIO, Format]]:
    """Yield a file that can seek, and its format."""
    with source.files[0].open("rb") if source.files else io.BytesIO(sys.stdin.buffer.read()) as raw:
        file = raw if raw.seekable() else io.BytesIO(raw.read())
        kind = formats.of_content(file.read(12))
        file.seek(0)
        yield file, kind


def read(
    file: BinaryIO,
    kind: Format,
    keeps_palette: bool,
    size_for: Callable[[Size], Size] | None,
    warn: Warn,
) -> list[Picture]:
    """Decode a file, if it fits in memory with what will be made of it.

    `size_for` gives the size of that, before any decoding, and may raise `RefusedError`.
    """
    needed = 0

    def admit(size: Size, byte_count: int) -> None:
        nonlocal needed
        result = size_for(size) if size_for else size
        needed += byte_count + byte_count * math.prod(result) // math.prod(size)
        check_memory(f"its {size_text(size)} pixels and their enlargement", needed)

    try:
        if kind is formats.TIFF:
            return tiff_reading.read(file, keeps_palette, admit, warn)
        return [everyday.read(file.read(), kind, keeps_palette, admit, warn)]
    except RefusedError:
        raise
    except Exception as error:  # Decoders raise errors of every type on bad data.
        if isinstance(error, MemoryError) and str(error):
            raise
        cause = "its header is broken" if isinstance(error, UnidentifiedImageError) else str(error)
        raise ValueError(
            f"the {kind.name} file is damaged: {cause or type(error).__name__}"
        ) from None
