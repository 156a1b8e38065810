"""Choose a picture's new lengths from its calibration."""

import re
from dataclasses import dataclass
from typing import Any

from contour_stencils.internal import checks
from contour_stencils_common import quantities
from contour_stencils_common.sizes import Size, lengths_at_spacing

from ._pictures.calibration import microns
from ._pictures.picture import Picture, RefusedError


@dataclass(frozen=True)
class Sampling:
    """The size of a new pixel in micrometres, and whether planes are to be as close."""

    pixel_size: float | None = None
    is_isotropic: bool = False

    @classmethod
    def checked(cls, pixel_size: Any, isotropic: Any) -> "Sampling":
        """Check the arguments as a user gave them."""
        if isinstance(pixel_size, str):
            found = re.fullmatch(r"\s*([\d.,]+(?:e-?\d+)?)\s*(\D+?)\s*", pixel_size.lower())
            if not (found and (unit := microns(found[2]))):
                raise ValueError(
                    checks.about(
                        "pixel_size",
                        f"must be a length such as 0.25um or 250nm, not {pixel_size!r}",
                    )
                )
            try:
                pixel_size = quantities.number(found[1]) * unit
            except ValueError as error:
                raise ValueError(checks.about("pixel_size", f"{error}")) from None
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
        return (*planes, *(size[::-1] if size else (rows, columns)))
