"""Remove noise, blocks and ringing from the planes of a video.

Each pixel is first averaged with the same pixel of two other frames, as far as their surroundings
agree. Every 8x8 block is then taken to the cosine basis, where what is left of the noise is small
and the picture is not, and the small coefficients are dropped. The blocks overlap, so their own
edges do not show, and those of a codec's blocks go (Nosratinia, "Enhancement of JPEG-compressed
images by re-application of JPEG", 2001). It may import `_engine`, `_kernels` and `_basics`.
"""

from .denoising import Cleaning, denoise
from .noise import noise_level

__all__ = ["Cleaning", "denoise", "noise_level"]
