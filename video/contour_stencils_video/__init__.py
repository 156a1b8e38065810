"""Upscale video frames and files with contour stencils."""

from ._api import upscale_video
from ._frames import FrameUpscaler
from ._job import Summary
from ._stack import VideoStack
from ._stills.multiscale import OmeZarr

__all__ = ["FrameUpscaler", "OmeZarr", "Summary", "VideoStack", "upscale_video"]
