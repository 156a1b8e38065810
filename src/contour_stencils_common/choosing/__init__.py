"""Choose the method, its table and the cleaning, as far as a user leaves them open.

Each front end only describes its source as `Traits`, and `choose` does the rest. So one file gets
the same treatment from the dock, the scripts and the commands. The rules may change in any release.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import contour_stencils as cs
from contour_stencils.internal import NETWORKS, SHIPPED, Argument, MethodChoice, checks, message

from .cleaning import Denoising, settle_denoising

AUTO = "auto"
#: One line on each value of the argument `method`.
DESCRIPTIONS = {name: entry.description for name, entry in cs.METHODS.items()} | {
    AUTO: "The best picture for this source, and geometric for measurements."
}
#: Fixed point would be too coarse for samples with more bits.
MOST_FIXED_BITS = 10

# Up to so many pixels, a frame takes the large network no longer than 720p takes the small one.
_SMALL_VIDEO = 640 * 480
# The methods that may stand in for a slow one, the better first.
_STAND_INS = ("network", "trained")

# These codecs are lossy, but too lightly to leave a trace.
_MASTERING = ("prores", "dnxhd", "cfhd", "jpeg2000")
# These codecs have no filter to hide their blocks.
_LIKE_JPEG = ("jpeg", "mjpeg", "dvvideo")
# JPEG's mean step between qualities 89 and 90. Finer steps leave little to remove.
_HARMLESS_STEP = 12
_MODERN_STILLS = ("webp", "avif", "heic", "jpeg xl")
# With fewer bits for each pixel, a modern still has lost as much as a JPEG file.
_FEW_BITS = 0.8
# With more bits for each pixel, a photograph has lost less than any table would remove.
_AMPLE_FOR_STILLS = {**dict.fromkeys(_MODERN_STILLS, 1.6), "jpeg": 2.2}
# With more bits for each pixel, a video has lost less than a network would remove.
_AMPLE_FOR_VIDEO = dict.fromkeys(("h264", "hevc", "vp9", "av1"), 0.3)


class Compression(NamedTuple):
    """What a lossy source says of itself. A number is 0 if the source does not tell."""

    codec: str  # FFmpeg's name for a video's codec, or the name of an image format in lower case
    bits_per_pixel: float = 0
    step: float = 0  # the mean of the quantiser's steps for luma


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a source is, whichever front end has opened it."""

    bits: int  # of one sample
    is_float: bool = False
    is_grey: bool
    is_video: bool = False
    pixels: int = 0  # in one frame of a video
    #: Whether the source says that it is a measurement: by a calibration, a stack or its channels.
    is_measured: bool = False
    compression: Compression | None = None  # None if nothing was lost

    @property
    def is_clean(self) -> bool:
        """Whether its compression, if any, has left no trace."""
        return self.compression is None or self.compression.codec in _MASTERING

    @property
    def is_scientific(self) -> bool:
        """Whether the values look like an instrument's."""
        is_exact = self.bits > 8 or self.is_clean
        return self.is_measured or self.is_float or (self.is_grey and is_exact)


@dataclass(frozen=True)
class Choice:
    """What a source gets."""

    method: MethodChoice  # with its table
    denoising: Denoising | Literal["auto"] | None = None  # "auto" follows the scenes.
    stand_ins: tuple[MethodChoice, ...] = ()  # for a live job whose method cannot keep pace
    could_be_better: bool = False  # The source is lossy, and "auto" would take a network.
    # With "auto", these replace the method and its stand-ins in scenes that are cleaned strongly.
    for_worn_scenes: tuple[MethodChoice, ...] = ()

    def list_methods(self, is_worn: bool = False) -> tuple[MethodChoice, ...]:
        """Return the method and its stand-ins, for a scene that is or is not cleaned strongly."""
        if is_worn and self.for_worn_scenes:
            return self.for_worn_scenes
        return (self.method, *self.stand_ins)


def check_method(
    method: Any,
    enhance: Any,
    parameters: Mapping[str, Any],
    labels: Any = False,
    pixel_art: Any = False,
) -> MethodChoice:
    """Check a user's arguments for `choose`, among whose methods is "auto"."""
    checks.choice("method", method, [AUTO, *cs.METHODS])
    if method != AUTO:
        return MethodChoice.checked(method, enhance, parameters, labels, pixel_art)
    if given := [name for name, value in parameters.items() if value is not None]:
        template = "{} needs a method that you name, not {method}"
        raise TypeError(message(template, Argument(given[0]), method=AUTO))
    default = MethodChoice.checked("geometric", enhance, {}, labels, pixel_art)
    return default.replaced_by(AUTO) if default.interpolates else default


def choose(
    method: MethodChoice,
    traits: Traits,
    *,
    denoise: float | Denoising | Literal["auto"] | None = None,
    is_live: bool = False,
    is_measuring: bool = False,
    is_streamed: bool = True,
) -> Choice:
    """Settle what a user has left open.

    A user who `is_measuring` has asked for exact values. "geometric" stays the safe default, unless
    its source is for viewing and lossy. Colour video that `is_streamed` gets a fitted table even
    if it is lossless, for a speed that a layer has no need of.
    """
    is_for_viewing = method.interpolates and not (traits.is_scientific or is_measuring)
    if method.name == AUTO and not is_for_viewing:
        method = method.replaced_by("geometric")
    elif method.name == AUTO:
        is_hurried = traits.is_video and (is_live or traits.pixels > _SMALL_VIDEO)
        method = method.replaced_by("network" if is_hurried else "network-large")
        denoise = "auto" if denoise is None else denoise
    is_fitting = is_for_viewing and traits.compression is not None
    if traits.is_video:  # Grey or deep video comes from an instrument, whatever its codec.
        is_ordinary = not traits.is_grey and traits.bits <= MOST_FIXED_BITS
        is_fitting = is_ordinary and (is_streamed or is_fitting)

    denoising = settle_denoising(denoise) if traits.is_video and not traits.is_float else None

    def add_table(learner: MethodChoice, is_denoised: bool) -> MethodChoice:
        # A stand-in takes the table that the user has named, if it has one of that name.
        if method.table_name in SHIPPED.get(learner.name, ()):
            return learner.with_default_table(str(method.table_name))
        table = _choose_table(learner.name, traits, is_denoised)
        if learner.name == "geometric" and is_fitting and not learner.parameters:
            return learner.with_parameters({"table": table})
        return learner.with_default_table(table)

    stand_ins = [MethodChoice(name) for name in _STAND_INS if is_live and name != method.name]
    is_improvable = is_for_viewing and bool(traits.compression) and method.name not in NETWORKS
    is_denoised = isinstance(denoising, Denoising) and bool(denoising.luma)
    first, *others = (add_table(each, is_denoised) for each in (method, *stand_ins))
    worn = [add_table(each, True) for each in (method, *stand_ins) if denoising == "auto"]
    return Choice(first, denoising, tuple(others), is_improvable, tuple(worn))


def name_method(method: str, table: str | None) -> str:
    """Name a method and its table, as they were given or chosen."""
    return f"{method} (table {table})" if table else method


def _choose_table(method: str, traits: Traits, is_denoised: bool) -> str:
    """Name the shipped table that undoes what a source has lost."""
    if is_denoised:
        return "denoised" if method in NETWORKS else "compressed"
    if traits.is_clean or traits.compression is None:
        return "clean"
    codec, bits, step = traits.compression
    if 0 < step <= _HARMLESS_STEP or bits > _AMPLE_FOR_STILLS.get(codec, math.inf):
        return "clean"
    if method == "trained":
        return "compressed"
    if codec in _LIKE_JPEG or (codec in _MODERN_STILLS and bits < _FEW_BITS):
        return "jpeg"
    return "clean" if bits > _AMPLE_FOR_VIDEO.get(codec, math.inf) else "compressed"
