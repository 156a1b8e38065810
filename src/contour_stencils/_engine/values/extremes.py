"""What one pass over an image's values shows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..._basics.types import Array
from ..layout import Layout
from .levels import finite_range


class Extremes(NamedTuple):
    """The least and the greatest finite values, each as a pair, or None where there are none."""

    colour: tuple[Any, Any] | None
    alpha: tuple[Any, Any] | None
    has_missing: bool

    @classmethod
    def of(
        cls, image: Array, layout: Layout, poll: Callable[[], None] = lambda: None
    ) -> "Extremes":
        """Scan an image, or a piece of it with all of its channels."""
        planes = layout.planes(image)
        if not layout.has_alpha:
            ends, has_missing = finite_range(planes, poll)
            return cls(ends, None, has_missing)
        colour, lacks_colour = finite_range(planes[..., :-1, :, :], poll)
        alpha, lacks_alpha = finite_range(planes[..., -1, :, :], poll)
        return cls(colour, alpha, lacks_colour or lacks_alpha)

    @classmethod
    def merged(cls, pieces: Iterable["Extremes"]) -> "Extremes":
        """Return those of the image that the pieces make up."""
        colours, alphas, missing = zip(*pieces, strict=True)
        return cls(_around(colours), _around(alphas), any(missing))


def _around(pairs: Iterable[tuple[Any, Any] | None]) -> tuple[Any, Any] | None:
    ends = [end for pair in pairs for end in pair or ()]
    return (min(ends), max(ends)) if ends else None
