"""Choose the cleaning that suits the faults of a video."""

import math
from typing import NamedTuple

# Less noise than this, in 8-bit levels, is part of the picture. A good source keeps its grain.
_FAINTEST_NOISE, _FAINTEST_AMONG_BLOCKS = 3.0, 2.0
# A quantiser leaves blocks from the first step on, and each further step adds so many levels. That
# is a little more than is best for PSNR, since less leaves the grid to be seen.
_FINEST_STEP, _BLOCKS_PER_STEP, _MOST_FOR_BLOCKS = 4, 0.33, 8
# Below this strength, cleaning takes as much as it gives.
_WEAKEST = 1.0
# Chroma's strengths are these multiples of those that luma would get.
_CHROMA_NOISE, _CHROMA_BLOCKS = 1.2, 0.7


class Wear(NamedTuple):
    """What a survey finds of a video's faults. Noise is a standard deviation in 8-bit levels."""

    quantiser: float  # the mean step of a codec that leaves blocks; 0 for any other
    luma_noise: float
    chroma_noise: float


class Denoising(NamedTuple):
    """The standard deviations of what is removed, in 8-bit levels. RGB takes that of luma."""

    luma: float
    chroma: float
    averages_frames: bool


def choose_denoising(wear: Wear) -> Denoising | None:
    """Return the strengths that suit a video's faults, or None if the faults are too slight."""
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
