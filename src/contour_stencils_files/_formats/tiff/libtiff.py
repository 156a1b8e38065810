"""Decode with Pillow's libtiff what imagecodecs gets wrong: faxes, and JPEG of the old style."""

import warnings
from typing import Any

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC

from ..._pictures.exif import upright
from ..._pictures.picture import Array, DamagedError, Picture
from ..chatter import overheard
from ..pillow_base import unlimited

FAX = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
COMPRESSIONS = (*FAX, COMPRESSION.OJPEG)
_UNDONE = {6: 8, 8: 6}  # Every other orientation undoes itself.


def values_of(part: Any) -> Array:
    """Return a series' values as they are stored, from whichever library can."""
    if part.keyframe.compression in COMPRESSIONS:
        return _decoded(part)
    try:
        return np.asarray(part.asarray())
    except RuntimeError as error:
        # A last strip may have rows to spare, which an older imagecodecs has no room for.
        if "INSUFFICIENT_SPACE" in str(error) and (values := _decoded(part)).dtype == part.dtype:
            return values
        raise


def _decoded(part: Any) -> Array:
    file, planes = part.parent.filehandle, []
    file.seek(0)
    with overheard() as errors, unlimited(), warnings.catch_warnings(action="ignore"):
        image = Image.open(file, formats=["TIFF"])
        for page in part:
            image.seek(page.index)
            orientation = image.getexif().get(274, 1)  # Pillow applies it.
            turned = Picture(values=np.atleast_3d(np.array(image)))
            planes.append(upright(turned, _UNDONE.get(orientation, orientation)).values)
    if errors and part.keyframe.compression != COMPRESSION.OJPEG:
        raise DamagedError(errors[0].rpartition(": ")[2].rstrip("."))
    values = np.reshape(planes, part.shape)
    return ~values if part.keyframe.photometric == PHOTOMETRIC.MINISWHITE else values
