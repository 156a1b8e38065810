"""Measure and remove the noise, blocks and ringing in the planes of a video.

Each pixel is first averaged with the same pixel of two other frames, as far as their surroundings
agree. Every 8x8 block is then taken to the cosine basis, where what is left of the noise is small
and the picture is not, and the small coefficients are dropped. The blocks overlap, so their own
edges do not show, and those of a codec's blocks go (Nosratinia, "Enhancement of JPEG-compressed
images by re-application of JPEG", 2001). It may import `_engine`, `_kernels` and `_basics`.
"""

from .basis import SIDE
from .denoising import Cleaning, denoise
from .scenes import LOOK_BACK, Reading, Watcher, Wear, pool_readings

__all__ = [
    "LOOK_BACK",
    "SIDE",
    "Cleaning",
    "Reading",
    "Watcher",
    "Wear",
    "denoise",
    "pool_readings",
]
