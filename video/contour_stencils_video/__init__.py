"""Upscale video frames and files with contour stencils."""

from ._api import upscale_video
from ._frames import FrameUpscaler
from ._job import Summary

__all__ = ["FrameUpscaler", "Summary", "upscale_video"]
