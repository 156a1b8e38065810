"""Upscale video frames and files with contour stencils."""

from ._frames import FrameUpscaler
from ._pipeline import Summary, upscale_video

__all__ = ["FrameUpscaler", "Summary", "upscale_video"]
