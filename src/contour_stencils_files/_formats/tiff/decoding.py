"""Decode a TIFF file's values, and refuse what is damaged.

tifffile only logs some damage, and carries on with fewer pages or with zeros. Pillow's libtiff
decodes what imagecodecs gets wrong: faxes, JPEG of the old style, and YCbCr outside JPEG.
"""

import contextlib
import logging
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from PIL import Image, TiffImagePlugin
from tifffile import COMPRESSION, PHOTOMETRIC

from ..._pictures.exif import upright
from ..._pictures.picture import Array, DamagedError, Picture
from ..chatter import overheard
from ..pillow_base import unlimited

_DAMAGE = re.compile(
    r"invalid (page )?offset( to|$| \d)|corrupted (file|tag list)|is missing|missing data|"
    r"incorrect Strip|expected \d+ (frames|segments)|series failed to read|failed to reshape|"
    r"does not match|no pages|truncated (strip|tile)",
    re.IGNORECASE,
)
#: What has been logged, by thread. The key None stands for every thread that is not listed.
_messages: dict[int | None, list[str]] = {}

FAX = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
JPEG = (6, 7, 33007, 34892)
_UNDONE = {6: 8, 8: 6}  # Every other orientation undoes itself.


def _collect(record: logging.LogRecord) -> bool:
    """Take a message out of the log if `refuse_damage` listens to its thread."""
    messages = _messages.get(threading.get_ident(), _messages.get(None))
    if messages is not None:
        messages.append(re.sub(r"<[^>]*> ?", "", record.getMessage()))
    return messages is None


logging.getLogger("tifffile").addFilter(_collect)


@contextlib.contextmanager
def refuse_damage(has_helpers: bool) -> Iterator[Callable[[], None]]:
    """Silence tifffile's log, and yield what raises if it has told of damage.

    `has_helpers` says that tifffile may decode on threads of its own, besides the calling one.
    """
    messages: list[str] = []

    def check() -> None:
        for message in filter(_DAMAGE.search, messages):
            raise DamagedError(re.sub(r" (Missing data are \w+|padded)$", "", message))

    threads = [threading.get_ident(), None] if has_helpers else [threading.get_ident()]
    _messages.update(dict.fromkeys(threads, messages))
    try:
        yield check
        check()
    finally:
        for thread in threads:
            _messages.pop(thread, None)


def is_plain_ycbcr(page: Any) -> bool:
    """Tell whether a page has luma and chroma that no JPEG decoder turns into RGB."""
    return bool(page.photometric == PHOTOMETRIC.YCBCR and page.compression not in JPEG)


def needs_pillow(page: Any) -> bool:
    """Tell whether only Pillow decodes a page rightly."""
    return page.compression in (*FAX, COMPRESSION.OJPEG) or is_plain_ycbcr(page)


def values_of(part: Any) -> Array:
    """Return a series' values as they are stored, from whichever library can."""
    if needs_pillow(part.keyframe):
        return _decode_with_pillow(part)
    try:
        return np.asarray(part.asarray())
    except RuntimeError as error:
        # A last strip may have rows to spare, which an older imagecodecs has no room for.
        if (
            "INSUFFICIENT_SPACE" in str(error)
            and (values := _decode_with_pillow(part)).dtype == part.dtype
        ):
            return values
        raise


@contextlib.contextmanager
def _through_libtiff() -> Iterator[None]:
    """Keep Pillow from decoding an uncompressed page by itself, which gets YCbCr wrong."""
    before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
    try:
        yield
    finally:
        TiffImagePlugin.READ_LIBTIFF = before


def _decode_with_pillow(part: Any) -> Array:
    file, planes = part.parent.filehandle, []
    file.seek(0)
    with (
        overheard() as errors,
        unlimited(),
        _through_libtiff(),
        warnings.catch_warnings(action="ignore"),
    ):
        image = Image.open(file, formats=["TIFF"])
        for page in part:
            image.seek(page.index)
            # Pillow applies the orientation, so it is undone below.
            orientation = image.getexif().get(274, 1)
            turned = Picture(values=np.atleast_3d(np.array(image)))
            planes.append(upright(turned, _UNDONE.get(orientation, orientation)).values)
    if errors and part.keyframe.compression != COMPRESSION.OJPEG:
        raise DamagedError(errors[0].rpartition(": ")[2].rstrip("."))
    is_planar = part.keyframe.planarconfig == 2
    values = np.reshape(np.moveaxis(np.array(planes), -1, 1) if is_planar else planes, part.shape)
    return ~values if part.keyframe.photometric == PHOTOMETRIC.MINISWHITE else values
