"""Choose a source's method, table and cleaning, as far as the user leaves them open."""

import math

from contour_stencils.internal import MethodChoice, message
from contour_stencils_common import automatic
from contour_stencils_common.compression import DENOISED, suited

from .._frames.cleaning import Denoising
from .._frames.planes import method_for_frames
from .._media.pixel_formats import FLOAT_BITS, depth, is_grey
from .._media.source_info import PictureInfo, SourceInfo, Wear
from .pacing import stand_ins
from .settings import Settings

#: Less noise than this, in 8-bit levels, is part of the picture. A good source keeps its grain.
_FAINTEST_NOISE, _FAINTEST_AMONG_BLOCKS = 3.0, 2.0
#: A quantiser leaves blocks from the first step on, and each further step adds so many levels.
#: That is a little more than is best for PSNR, since less leaves the grid to be seen.
_FINEST_STEP, _BLOCKS_PER_STEP, _MOST_FOR_BLOCKS = 4, 0.33, 8
#: Below this strength, cleaning takes as much as it gives.
_WEAKEST = 1.0
#: Chroma's strengths, as multiples of those that luma would get.
_CHROMA_NOISE, _CHROMA_BLOCKS = 1.2, 0.7


def is_scientific(picture: PictureInfo) -> bool:
    """Tell whether frames look like an instrument's: floats, or grey that is deep or lossless."""
    bits = depth(picture.pixel_format)
    is_exact = bits > 8 or picture.compression is None
    return bits == FLOAT_BITS or (is_grey(picture.pixel_format) and is_exact)


def wants_wear(settings: Settings, picture: PictureInfo) -> bool:
    """Tell whether the strength of the cleaning is to follow from a survey."""
    if settings.denoise is None:
        return settings.chooses_method and not is_scientific(picture)
    return settings.denoise == "auto" and depth(picture.pixel_format) != FLOAT_BITS


def denoising_for(settings: Settings, source: SourceInfo) -> Denoising | None:
    """Return one strength for the whole job, so that it cannot pump."""
    if depth(source.picture.pixel_format) == FLOAT_BITS and (settings.deband or settings.denoise):
        raise ValueError(
            message("{denoise} and {deband} are for integers, and this video has floats")
        )
    if source.wear:
        return for_wear(source.wear)
    if isinstance(settings.denoise, float) and settings.denoise:
        return Denoising(settings.denoise, settings.denoise, averages_frames=True)
    return None


def for_wear(wear: Wear) -> Denoising | None:
    """Return the strengths that suit some faults, or None if those are too slight."""
    faintest = _FAINTEST_AMONG_BLOCKS if wear.quantiser else _FAINTEST_NOISE
    blocks = min(_BLOCKS_PER_STEP * max(wear.quantiser - _FINEST_STEP, 0), _MOST_FOR_BLOCKS)
    luma_noise, chroma_noise = (
        level if level >= faintest else 0 for level in (wear.luma_noise, wear.chroma_noise)
    )
    luma, chroma = (
        round(level, 1) if level >= _WEAKEST else 0
        for level in (
            math.hypot(luma_noise, blocks),
            math.hypot(_CHROMA_NOISE * chroma_noise, _CHROMA_BLOCKS * blocks),
        )
    )
    # Blocks stay from frame to frame, so averaging frames would only make motion lag.
    averages_frames = max(luma_noise, chroma_noise) > blocks
    return Denoising(luma, chroma, averages_frames) if luma or chroma else None


def methods_for(settings: Settings, source: SourceInfo, is_cleaned: bool) -> list[MethodChoice]:
    """Return the method with its table, and for a live job those that may stand in for it."""
    method, picture, is_live = settings.method, source.picture, settings.reading.live
    if settings.chooses_method and not is_scientific(picture):
        method = method.replaced_by(automatic.for_video(math.prod(picture.size), is_live))
    method = method_for_frames(method, depth(picture.pixel_format), is_grey(picture.pixel_format))
    compression = DENOISED if is_cleaned else picture.compression
    methods = [method, *stand_ins(method)] if is_live else [method]
    return [suited(each, compression) for each in methods]
