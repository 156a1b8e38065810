"""What one pass over an image's values shows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._basics.types import Array
from .levels import finite_range

_PIECE = 2**18  # The pixels whose channels are copied at a time.


class Extremes(NamedTuple):
    """The least and the greatest finite values, each as a pair, or None where there are none."""

    colour: tuple[Any, Any] | None
    alpha: tuple[Any, Any] | None
    has_missing: bool
    colours: tuple[tuple[Any, Any] | None, ...] = ()  # of each channel, where an alpha shows it
    opaque: int = 0  # the pixels whose alpha is an integer that looks like an opacity
    pixels: int = 0

    @classmethod
    def of_values(cls, values: Array, poll: Callable[[], None] = lambda: None) -> "Extremes":
        """Scan values that are all of one kind."""
        ends, has_missing = finite_range(values, poll)
        return cls(ends, None, has_missing)

    @classmethod
    def of_channels(cls, channels: Array, poll: Callable[[], None]) -> "Extremes":
        """Scan channels, along the first axis, of which the last is alpha."""
        if channels[0].size > _PIECE:
            poll()
            outermost = np.where(
                np.greater(channels.shape[1:], 1), np.abs(channels.strides[1:]), -1
            )
            halves = np.array_split(channels, 2, 1 + int(np.argmax(outermost)))
            return cls.merge(cls.of_channels(half, poll) for half in halves)
        *colours, opacity = map(np.ascontiguousarray, channels)
        (*ends, alpha), missing = zip(*map(finite_range, (*colours, opacity)), strict=True)
        is_seen = ~(opacity <= 0)
        seen = ends
        if not is_seen.all():
            seen = [finite_range(each[is_seen])[0] if is_seen.any() else None for each in colours]
        opaque = _count_opaque(opacity)
        return cls(_around(ends), alpha, any(missing), tuple(seen), opaque, opacity.size)

    @classmethod
    def merge(cls, pieces: Iterable["Extremes"]) -> "Extremes":
        """Return the extremes of the image that the pieces make up."""
        colour, alphas, missing, colours, opaque, pixels = zip(*pieces, strict=True)
        seen = tuple(map(_around, zip(*filter(None, colours), strict=True)))
        return cls(_around(colour), _around(alphas), any(missing), seen, sum(opaque), sum(pixels))

    def without_alpha(self) -> "Extremes":
        """Return the extremes with the last channel counted as a colour."""
        return Extremes(_around([self.colour, self.alpha]), None, self.has_missing)


def _count_opaque(opacity: Array) -> int:
    """Count what is over half of its dtype's range, or opaque as 8 or 16 bits have it."""
    if opacity.dtype.kind not in "iu":
        return 0
    most = np.iinfo(opacity.dtype).max
    is_opaque = opacity > most // 2
    for white in (255, 65535):
        if white < most:  # NumPy 2.0 can crash when it compares with a number out of range.
            is_opaque |= opacity == white
    return int(np.count_nonzero(is_opaque))


def _around(pairs: Iterable[tuple[Any, Any] | None]) -> tuple[Any, Any] | None:
    ends = [end for pair in pairs for end in pair or ()]
    return (min(ends), max(ends)) if ends else None
