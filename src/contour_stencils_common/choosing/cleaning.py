"""Choose the cleaning that suits the faults of a scene.

A strength grows from nothing as its fault does, so a fault that wavers cannot make it jump.
"""

from typing import Literal, NamedTuple

import numpy as np

from contour_stencils.internal import Array, cleaning

# Noise up to the first level is part of the picture, and a good source keeps its grain. From the
# second level on, all of it goes.
_FAINT_TO_PLAIN = (2.0, 3.0)
# Where luma is noisy, fainter noise in chroma is no grain worth keeping.
_BESIDE_NOISY_LUMA = (0.6, 1.2)
# How plainly blocks show, and the strengths that suit that.
_BLOCKS, _FOR_BLOCKS = (0.09, 0.27, 0.8), (0, 4.5, 8)
# Below this strength, cleaning changes next to nothing.
_WEAKEST = 0.4
# From this strength on, a network does better with the table for denoised frames.
_STRONG = 3.0
# Chroma's strengths are these multiples of those that luma would get.
_CHROMA_NOISE, _CHROMA_BLOCKS = 1.2, 0.7
# Levels are rounded to such steps, so that the last bits of a processor's sums do not matter.
_FINEST_LEVEL = 1 / 16


class Removal(NamedTuple):
    """What is removed from one frame."""

    #: The standard deviations in 8-bit levels: for each of three planes, those of the cosine
    #: coefficients of a block. A plane that is left alone has zeros.
    levels: Array
    averages_frames: bool

    @property
    def strengths(self) -> tuple[float, float]:
        """The standard deviations in the first plane, and in the two others."""
        luma, chroma = (np.sqrt(np.square(each).mean()) for each in np.split(self.levels, [1]))
        return round(float(luma), 3), round(float(chroma), 3)


class Denoising(NamedTuple):
    """Strengths for a whole job, as standard deviations in 8-bit levels. RGB takes that of luma."""

    luma: float
    chroma: float
    averages_frames: bool

    def make_removal(self, is_rgb: bool) -> Removal:
        """Return the same strength for all frequencies."""
        other = self.luma if is_rgb else self.chroma
        white = np.ones((cleaning.SIDE, cleaning.SIDE))
        return Removal(np.multiply.outer([self.luma, other, other], white), self.averages_frames)


def settle_denoising(
    denoise: float | Denoising | Literal["auto"] | None,
) -> Denoising | Literal["auto"] | None:
    """Turn one strength into those for all planes, and 0 into None."""
    if isinstance(denoise, int | float):
        return Denoising(denoise, denoise, averages_frames=True) if denoise else None
    return denoise


def choose_removal(wear: cleaning.Wear, is_rgb: bool) -> Removal | None:
    """Return what suits a scene's faults, or None if they are too slight."""
    measured = np.sqrt(wear.noise.mean(axis=(1, 2)))
    shares = np.interp(measured, _FAINT_TO_PLAIN, (0, 1))
    shares = np.maximum(shares, shares[0] * np.interp(measured, _BESIDE_NOISY_LUMA, (0, 1)))
    for_blocks = np.interp(wear.blocks, _BLOCKS, _FOR_BLOCKS)
    blocks = np.full(3, for_blocks)
    if not is_rgb:
        shares[1:] *= _CHROMA_NOISE
        blocks[1:] *= _CHROMA_BLOCKS
    # The errors of a codec are part of the measured noise, so the two faults are not added.
    is_cleaned = np.maximum(shares * measured, blocks) >= _WEAKEST
    if not is_cleaned.any():
        return None
    levels = np.maximum(np.sqrt(wear.noise).T * shares, blocks).T
    levels = np.maximum(np.rint(levels / _FINEST_LEVEL), 1) * _FINEST_LEVEL
    levels[~is_cleaned] = 0
    # Blocks stay from frame to frame, so averaging frames would only make motion lag.
    return Removal(levels, averages_frames=bool((shares * measured).max() > for_blocks))


def is_strong(strengths: tuple[float, float]) -> bool:
    """Tell whether frames that are cleaned so much take the table for denoised frames."""
    return strengths[0] >= _STRONG
