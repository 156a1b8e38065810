"""Draw a picture's stencils on it."""

import math
from pathlib import Path
from typing import Any

import contour_stencils as cs
from contour_stencils.internal import Argument, message
from contour_stencils_common.jobs import Warn
from contour_stencils_common.sizes import Size

from ._pictures.picture import Picture
from ._settings import ImageSettings

_FAINTEST_GLYPH = 0.03
_SMALLEST_GLYPH, _LARGEST_GLYPH, _USUAL_DRAWING = 4, 16, 2**26
# The methods' other parameters shape the interpolation, and not the choice of stencils.
_PARAMETERS = ("psf_sigma", "rho")


def draw(picture: Picture, path: Path, settings: ImageSettings, warn: Warn) -> Size:
    """Write the stencils of the middle plane on that plane, and return the drawing's size."""
    method, planes = settings.arrays.method, picture.planes
    if len(planes) > 1:
        warn(f"only plane {len(planes) // 2 + 1} of {len(planes)} is drawn")
    for name in sorted(method.parameters.keys() - {*_PARAMETERS}):
        warn(message("{} changes no stencil, and is not used", Argument(name)))
    plane = planes[len(planes) // 2]
    layout: dict[str, Any] = {"channel_axis": -1, "alpha": picture.has_alpha}
    if method.enhances:
        plane = cs.Upscaler(1, "lines", enhance=method.enhance, **layout)(plane)
    own: dict[str, Any] = {name: method.parameters.get(name) for name in _PARAMETERS}
    contours = cs.estimate_contours(
        plane, method=settings.stencil_method, threads=settings.arrays.threads, **own, **layout
    )
    glyphs = cs.Glyphs(contours, cs.local_contrast(plane, **layout) > _FAINTEST_GLYPH)
    fitting = math.isqrt(_USUAL_DRAWING // math.prod(picture.size))
    side = min(max(fitting, _SMALLEST_GLYPH), _LARGEST_GLYPH)
    side = round(settings.enlargement.factor) if settings.enlargement else side
    background = plane[..., : 3 + picture.has_alpha] if picture.model == "rgb" else plane[..., 0]
    glyphs.save(path, background=background, pixel_size=side)
    return picture.size[0] * side, picture.size[1] * side
