"""What is read from an image file, whatever its format."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from contour_stencils.internal import Array as Array
from contour_stencils_common.choosing import Compression, Traits
from contour_stencils_common.records import Record
from contour_stencils_common.sizes import Size

from .calibration import Calibration

#: The side of a stored chunk of a large picture, and the most that its coarsest level has.
CHUNK = 1024
#: PQ and HLG, by H.273's codes.
HDR_TRANSFERS = (16, 18)


def coded_colour(primaries: int, transfer: int) -> tuple[int, int] | None:
    """Return H.273's codes, unless they say nothing or about what sRGB says."""
    is_usual = primaries in (1, 2) and transfer in (1, 2, 6, 13)
    return None if is_usual else (primaries, transfer)


class Part(NamedTuple):
    """Something in a file that has no field in a `Picture`, and would be missed."""

    name: str
    kept_by: str = ""  # the name of the one format whose writer copies it, if any does


class RefusedError(ValueError):
    """A file is sound, as far as is known, but will not be read."""


class DamagedError(ValueError):
    """A check of a file's own bytes has failed."""


@dataclass(frozen=True, kw_only=True)
class Picture:
    """One image, or a stack or an animation whose planes are alike."""

    values: Any  # (*stack, rows, columns, samples); an array, or something lazy like one
    stack: str = ""  # a letter for each of its axes, as tifffile names them
    model: Literal["grey", "rgb", "cmyk"] = "grey"  # of the first samples
    has_alpha: bool = False  # in the last sample
    is_premultiplied: bool = False  # The last sample is alpha, and the colour is multiplied by it.
    is_inverted: bool = False  # Zero is white.
    orientation: int = 1  # EXIF's code for how a viewer turns the values; only TIFF keeps one
    bits: int | None = None  # if fewer than the dtype's
    palette: Array | None = None  # (colours, 3 or 4), eight-bit; the values index it
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None  # across and down
    # The density is the one that the result is to have, and does not grow with the picture.
    is_dpi_given: bool = False
    calibration: Calibration = field(default_factory=Calibration)  # as in the file
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    cicp: tuple[int, int] | None = None  # H.273's primaries and transfer, unless they are sRGB's
    gamma: bool = False  # Whether it has a gamma or primaries of its own, which only PNG can say.
    # The gain map covers the same area, with any number of pixels.
    gain_map: "Picture | None" = None
    no_data: float | None = None  # the value that marks a missing one
    map_tags: Mapping[int, Any] = field(default_factory=dict)  # GeoTIFF's, as in the file
    parts: tuple[Part, ...] = ()
    durations: tuple[float, ...] = ()  # of an animation's frames, in milliseconds
    plays: int = 0  # 0 for ever
    compression: Compression | None = None  # if the file is lossy
    is_measured: bool = False  # The values are a microscope's, and not levels for a screen.
    is_labels: bool = False  # The values are the IDs of objects.
    name: str = ""
    record: Record = ()
    #: For a format's own writer, by the format's name.
    native: Mapping[str, Any] = field(default_factory=dict)
    #: Pixels now for each in the file, across and down.
    ratios: tuple[float, float] = (1, 1)
    depth_ratio: float = 1  # how many planes there are along z for each in the file

    @classmethod
    def of_samples(cls, values: Array) -> "Picture":
        """Take one to four samples for grey or RGB, with or without alpha."""
        count = values.shape[-1]
        return cls(values=values, model="rgb" if count > 2 else "grey", has_alpha=count % 2 == 0)

    @property
    def size(self) -> Size:
        """Its width and height."""
        return self.values.shape[-2], self.values.shape[-3]

    @property
    def planes(self) -> Array:
        """The values with the whole stack on one axis."""
        return np.reshape(self.values, (-1, *self.values.shape[-3:]))

    @property
    def count(self) -> int:
        """The number of planes."""
        return math.prod(self.values.shape[:-3])

    @property
    def byte_count(self) -> int:
        """The size of all its values."""
        return int(math.prod(self.values.shape) * self.values.dtype.itemsize)

    @property
    def is_lazy(self) -> bool:
        """Whether its values are still on disk, or still to be computed."""
        return not isinstance(self.values, np.ndarray)

    @property
    def traits(self) -> Traits:
        """What the choice of its method depends on."""
        dtype, samples = self.values.dtype, self.values.shape[-1]
        is_stack = bool(self.stack) and not self.durations
        has_channels = samples > self.colours + self.has_alpha
        is_described = (
            self.is_measured or bool(self.calibration.spacing) or self.palette is not None
        )
        return Traits(
            bits=8 * dtype.itemsize,
            is_float=dtype.kind == "f",
            is_grey=self.model == "grey",
            is_measured=is_described or is_stack or has_channels or dtype.kind == "i",
            compression=self.compression,
        )

    def stack_as(self, letters: str) -> str:
        """Name the stack's axes by some letters only, and by Q where those run out."""
        spare = (letter for letter in letters if letter not in self.stack)
        return "".join(each if each in letters else next(spare, "Q") for each in self.stack)

    @property
    def colours(self) -> int:
        """How many samples the model takes."""
        return {"grey": 1, "rgb": 3, "cmyk": 4}[self.model]

    @property
    def white(self) -> float:
        """The value of full brightness, and of full opacity."""
        dtype = self.values.dtype
        bits = self.bits or 8 * dtype.itemsize - (dtype.kind == "i")
        return 2**bits - 1 if dtype.kind in "iu" else 1

    @property
    def axis_ratios(self) -> dict[str, float]:
        """All three ratios, by their axes' letters."""
        return {"X": self.ratios[0], "Y": self.ratios[1], "Z": self.depth_ratio}

    @property
    def scaled_dpi(self) -> tuple[float, float] | None:
        """The density that keeps its printed size, unless one was given."""
        if self.is_dpi_given:
            return self.dpi
        return self.dpi and (self.dpi[0] * self.ratios[0], self.dpi[1] * self.ratios[1])
