"""Upscale video with contour stencils.

A job in `_jobs` joins three stages: `_reading`, `_frames` and `_writing`. This package may import
the common package and the core. Its names are imported on first use, so that a command is ready for
Ctrl-C at once, and can print its help without PyAV.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._frames.upscaler import FrameUpscaler
    from ._jobs.summary import Summary
    from ._upscale_video import upscale_video
    from ._video_stack import VideoStack

__all__ = ["FrameUpscaler", "Summary", "VideoStack", "upscale_video"]

_MODULES = {
    "FrameUpscaler": "._frames.upscaler",
    "Summary": "._jobs.summary",
    "VideoStack": "._video_stack",
    "upscale_video": "._upscale_video",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
