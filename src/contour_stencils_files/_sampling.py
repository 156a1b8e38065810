"""Choose a picture's new lengths from its calibration, or from a size on paper."""

import re
from dataclasses import dataclass, replace
from typing import Any

from contour_stencils.internal import checks, message
from contour_stencils_common import quantities
from contour_stencils_common.sizes import Size, SizeLike, lengths_at_spacing

from ._pictures.calibration import Calibration, microns
from ._pictures.exif import with_density
from ._pictures.picture import Picture, RefusedError

_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1, "inch": 1, "inches": 1, '"': 1, "″": 1, "”": 1}
_SIDE = rf"\s*(?:(\d[\d.,]*|\.\d+)\s*({'|'.join(_PER_INCH)})?)?\s*"
# A number and its unit, without a plural's s.
_LENGTH = r"([\d.,]+(?:e[+-]?\d+)?)\s*(\D+?)(?:(?<=\w{4})s)?(?:\s*(?:/|per)\s*(?:px|pixel))?"


@dataclass(frozen=True)
class Sampling:
    """The size of a new pixel in micrometres, and whether planes are to be as close."""

    pixel_size: float | None = None
    is_isotropic: bool = False

    @classmethod
    def checked(cls, pixel_size: Any, isotropic: Any) -> "Sampling":
        """Check the arguments as a user gave them."""
        if isinstance(pixel_size, str):
            pixel_size = _read_microns(pixel_size)
        if pixel_size is not None:
            pixel_size = checks.number("pixel_size", pixel_size, 1e-9)
        return cls(pixel_size, checks.flag("isotropic", isotropic))

    def __bool__(self) -> bool:
        return bool(self.pixel_size or self.is_isotropic)

    def lengths(self, picture: Picture, size: Size | None) -> tuple[int, ...]:
        """Return the result's planes, if they change, and its rows and columns.

        `size` is the width and height, if they are given. Each length is whole, so its pixels are
        as near to the wanted size as the picture's extent allows.
        """
        axes, known = "ZYX" if self.is_isotropic else "YX", picture.calibration
        old = dict(zip(picture.stack + "YX", picture.values.shape, strict=False))
        name = "isotropic" if self.is_isotropic else "pixel_size"
        if self.is_isotropic and "Z" not in old:
            raise RefusedError(checks.about("isotropic", "needs a stack along z, and this is none"))
        if unknown := [axis.lower() for axis in axes if not known.unit(axis)]:
            raise RefusedError(
                checks.about(
                    name,
                    "needs the file's own pixel size, and it has none along "
                    f"{' or '.join(unknown)}; give a factor instead",
                )
            )
        plane = zip("XY", size or picture.size, strict=True)
        step = self.pixel_size or min(old[axis] * known.spacing[axis] / new for axis, new in plane)
        *planes, rows, columns = lengths_at_spacing(
            [old[axis] for axis in axes], [known.spacing[axis] for axis in axes], step
        )
        if self.pixel_size and rows == columns == 1 < max(picture.size):
            extent = max(old[axis] * known.spacing[axis] for axis in "YX")
            problem = f"of {step:g} µm would leave one pixel of a picture {extent:g} µm across"
            raise RefusedError(checks.about("pixel_size", problem))
        return (*planes, *(size[::-1] if size else (rows, columns)))


def _read_microns(text: str) -> float:
    """Read "0.25um", "250 nanometres" or "0.25 µm/px"."""
    found = re.fullmatch(_LENGTH, text.strip(), re.IGNORECASE)
    if found and found[2] == "Mm":  # A program that capitalises µm gives this.
        raise ValueError(checks.about("pixel_size", f"is unclear in {text!r}; write um or mm"))
    if not (found and (unit := microns(found[2].lower().replace("metre", "meter")))):
        wanted = "a length such as 0.25um or 250nm"
        raise ValueError(checks.about("pixel_size", f"must be {wanted}, not {text!r}"))
    try:
        return quantities.number(found[1]) * unit
    except ValueError as error:
        raise ValueError(checks.about("pixel_size", f"{error}")) from None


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
