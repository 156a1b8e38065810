"""Upscale video with contour stencils.

Names are imported on first use, so that the commands can print their help without PyAV.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import upscale_video
    from ._frames import FrameUpscaler
    from ._job import Summary
    from ._stack import VideoStack
    from ._stills.multiscale import OmeZarr

__all__ = ["FrameUpscaler", "OmeZarr", "Summary", "VideoStack", "upscale_video"]

_MODULES = {
    "FrameUpscaler": "._frames",
    "OmeZarr": "._stills.multiscale",
    "Summary": "._job",
    "VideoStack": "._stack",
    "upscale_video": "._api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
