"""What a user asked of `upscale_image`, checked as far as it can be without a file."""

from dataclasses import dataclass, replace

import contour_stencils as cs
from contour_stencils.internal import ArraySettings, MethodChoice, message
from contour_stencils_common.choosing import AUTO
from contour_stencils_common.sizes import Enlargement

from ._formats import registry
from ._formats.interface import Format
from ._sampling import Sampling

_DRAWINGS = (".png", ".svg")


@dataclass(frozen=True, kw_only=True)
class ImageSettings:
    """A field that has an argument's name holds that argument."""

    enlargement: Enlargement | None  # None if neither a factor nor a size was given
    sampling: Sampling
    arrays: ArraySettings  # A picture's plan adds its size and its axes, and chooses its method.
    seamless: bool
    contours: bool
    compare: bool
    dry_run: bool
    preview: bool
    dpi: float | None
    extension: str | None
    quality: int | None
    scheduler: str | None
    overwrite: bool

    def __post_init__(self) -> None:
        if self.sampling.pixel_size and self.enlargement:
            raise ValueError(message("give only one of {factor}, {size} and {pixel_size}"))
        if self.sampling and (self.compare or self.contours):
            raise ValueError(
                message("give {pixel_size} and {isotropic} without {compare} or {contours}")
            )
        pads = self.enlargement and self.enlargement.pads
        if self.seamless and (self.sampling or self.contours or pads):
            raise ValueError(
                message("give {seamless} without {pad}, {pixel_size}, {isotropic} or {contours}")
            )
        if self.dpi and (self.sampling or self.contours):
            raise ValueError(message("give {dpi} without {pixel_size}, {isotropic} or {contours}"))
        if self.dry_run and self.contours:
            raise ValueError(message("give {dry_run} without {contours}"))
        has_output = self.extension or self.quality or self.scheduler
        if self.preview and (self.dry_run or self.compare or self.contours or has_output):
            raise ValueError(
                message(
                    "{preview} makes one picture, so it cannot go with {dry_run}, {compare}, "
                    "{contours}, {format}, {quality} or {scheduler}"
                )
            )
        if self.contours:
            self._check_drawing()
        if self.extension:
            self.format_for(self.extension)

    @property
    def stencil_method(self) -> str:
        """The method whose stencils a drawing shows."""
        name = self.arrays.method.name
        return name if name in cs.METHODS else "geometric"

    @property
    def leaves_method_open(self) -> bool:
        """Whether nothing that was asked for shows that the values are intensities."""
        arrays, method = self.arrays, self.arrays.method
        is_named = method.name not in ("geometric", AUTO) or method.parameters or method.enhances
        is_shown = self.contours or self.compare or self.preview
        return not (is_named or is_shown or arrays.conserve or arrays.dtype is not None)

    def for_labels(self) -> "ImageSettings":
        """Return the settings for labels that lie beside an image, and share only its size."""
        method = MethodChoice.checked("geometric", labels=True)
        return replace(self, arrays=ArraySettings(method=method, threads=self.arrays.threads))

    def _check_drawing(self) -> None:
        arrays, asked = self.arrays, self.enlargement
        has_size = asked and (asked.size or not 4 <= asked.factor <= 256)
        has_others = self.compare or arrays.conserve or arrays.dtype is not None
        try:
            cs.Contours.every(self.stencil_method)
        except ValueError as error:
            raise ValueError(message("with {contours}, {}", error, contours=True)) from None
        if has_size or has_others or not arrays.method.interpolates:
            raise ValueError(
                message("{contours} takes only a method's options, and a factor from 4 to 256")
            )

    def format_for(self, name: str) -> Format:
        """Return the format of an output with some name or extension."""
        if self.contours and not name.lower().endswith(_DRAWINGS):
            raise ValueError(f"the contours are drawn as {' or '.join(_DRAWINGS)}, not as {name}")
        return registry.of_name(_DRAWINGS[0] if self.contours else name)
