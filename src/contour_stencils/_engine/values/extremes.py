"""What one pass over an image's values shows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..._basics.types import Array
from .levels import finite_range


class Extremes(NamedTuple):
    """The least and the greatest finite values, each as a pair, or None where there are none."""

    colour: tuple[Any, Any] | None
    alpha: tuple[Any, Any] | None
    has_missing: bool
    colours: tuple[tuple[Any, Any] | None, ...] = ()  # of each channel under an alpha

    @classmethod
    def of_values(cls, values: Array, poll: Callable[[], None] = lambda: None) -> "Extremes":
        """Scan values that are all of one kind."""
        ends, has_missing = finite_range(values, poll)
        return cls(ends, None, has_missing)

    @classmethod
    def of_channels(cls, channels: Iterable[Array], poll: Callable[[], None]) -> "Extremes":
        """Scan channels of which the last is alpha."""
        (*colours, alpha), missing = zip(*(finite_range(c, poll) for c in channels), strict=True)
        return cls(_around(colours), alpha, any(missing), tuple(colours))

    @classmethod
    def merged(cls, pieces: Iterable["Extremes"]) -> "Extremes":
        """Return those of the image that the pieces make up."""
        colour, alphas, missing, colours = zip(*pieces, strict=True)
        each = zip(*filter(None, colours), strict=True)
        return cls(_around(colour), _around(alphas), any(missing), tuple(map(_around, each)))

    def without_alpha(self) -> "Extremes":
        """Return them with the last channel taken for one like the others."""
        return Extremes(_around([self.colour, self.alpha]), None, self.has_missing)


def _around(pairs: Iterable[tuple[Any, Any] | None]) -> tuple[Any, Any] | None:
    ends = [end for pair in pairs for end in pair or ()]
    return (min(ends), max(ends)) if ends else None
