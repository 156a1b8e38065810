"""Open a video as a stack of frames that are decoded when they are shown."""

from pathlib import Path
from typing import Any

from .._model.layers import KEY


def get_reader(path: str | list[str]) -> Any:
    """Offer to open one video file."""
    return _read if isinstance(path, str) and Path(path).is_file() else None


def _read(path: str) -> list[tuple[Any, dict[str, Any], str]]:
    from contour_stencils_video import VideoStack

    stack = VideoStack(Path(path).absolute())
    arguments = {
        "name": Path(path).stem,
        "rgb": True,
        "multiscale": False,
        "scale": (1, 1, stack.pixel_aspect),
        "axis_labels": ("frame", "y", "x"),
        "contrast_limits": (0, 256**stack.dtype.itemsize - 1),
        "metadata": {KEY: {"video": str(Path(path).absolute())}},
    }
    return [(stack, arguments, "image")]
