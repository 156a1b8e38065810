"""Sizes on paper, and the density that a result is given."""

import re
from dataclasses import replace
from typing import Any

from contour_stencils.internal import checks, message
from contour_stencils_common import quantities
from contour_stencils_common.sizes import SizeLike

from ._pictures.calibration import Calibration
from ._pictures.exif import with_density
from ._pictures.picture import Picture, RefusedError

_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1, "inch": 1, "inches": 1, '"': 1, "″": 1, "”": 1}
_SIDE = rf"\s*(?:(\d[\d.,]*|\.\d+)\s*({'|'.join(_PER_INCH)})?)?\s*"
_HIGHEST_DPI = 65535  # as in JPEG


def checked_dpi(dpi: Any) -> float | None:
    """Check the argument as a user gave it."""
    return None if dpi is None else checks.number("dpi", dpi, 1, _HIGHEST_DPI)


def in_pixels(size: SizeLike | None, dpi: float | None) -> SizeLike | None:
    """Turn a size such as "15x10cm" or "6in x" into pixels. Any other stays as it is."""
    found = re.fullmatch(f"{_SIDE}[x×*]{_SIDE}", size.lower()) if isinstance(size, str) else None
    if not found or not (unit := found[4] or found[2]):
        return size
    if dpi is None:
        raise ValueError(message("{size} needs a density, such as {dpi}", size=size, dpi=300))
    try:
        width, height = (
            round(quantities.number(length) / _PER_INCH[own or unit] * dpi) if length else None
            for length, own in (found.groups()[:2], found.groups()[2:])
        )
    except (ValueError, OverflowError):
        raise ValueError(checks.about("size", f"must be such as 15x10cm, not {size!r}")) from None
    return width, height


def at_density(picture: Picture, dpi: float, needs_exif: bool) -> Picture:
    """Give a picture the density that its result is to have. Some formats keep it only in EXIF."""
    if picture.is_measured and picture.calibration.spacing:
        raise RefusedError(message("{dpi} would replace the pixel size of a calibrated image"))
    return replace(
        picture,
        dpi=(dpi, dpi),
        is_dpi_given=True,
        calibration=replace(Calibration(), channels=picture.calibration.channels),
        exif=with_density(picture.exif, dpi) if picture.exif or needs_exif else None,
    )
