"""The method "auto": the best picture for a source. Its choices may change in any release."""

from collections.abc import Mapping
from typing import Any

import contour_stencils as cs
from contour_stencils.internal import Argument, checks, message

AUTO = "auto"
DESCRIPTION = "The best picture for this source, and geometric for measurements."
#: What each kind of source gets.
FOR_MEASUREMENTS, FOR_PICTURES, FOR_LARGE_VIDEO = "geometric", "network-large", "network"
# Up to so many pixels, a frame takes the large network no longer than 720p takes the small one.
_SMALL_VIDEO = 640 * 480


def method_text(method: str, table: str | None) -> str:
    """Name a method and its table, as they were given or chosen."""
    return f"{method} (table {table})" if table else method


def until_chosen(method: Any, parameters: Mapping[str, Any]) -> str:
    """Check the argument `method`, and return the method whose settings apply for now."""
    checks.choice("method", method, [AUTO, *cs.METHODS])
    if method != AUTO:
        return str(method)
    if given := [name for name, value in parameters.items() if value is not None]:
        raise TypeError(
            message(
                "{} needs a method that you name, not {method}", Argument(given[0]), method=AUTO
            )
        )
    return FOR_MEASUREMENTS


def for_video(pixels: int, is_live: bool) -> str:
    """Choose for frames that are meant to be looked at."""
    return FOR_PICTURES if pixels <= _SMALL_VIDEO and not is_live else FOR_LARGE_VIDEO
