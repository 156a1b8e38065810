"""Weight colour by opacity, so that what is hidden does not bleed into what is seen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.types import Array

# Below this share of full opacity, a colour is mostly rounding error.
_FAINTEST = 2.0**-18


@dataclass(frozen=True)
class Opacity:
    """The limits of one image's alpha and colour, in working units. Alpha is the last channel."""

    transparent: float
    greatest: float  # the greatest alpha in the image
    colour_ranges: Sequence[tuple[float, ...]]  # the least and the greatest of each channel

    def _weight(self, alpha: Array) -> Array:
        # Relative to the image's own greatest alpha, so that a uniform one changes nothing.
        if self.greatest <= self.transparent:
            return np.ones_like(alpha)
        weight = (alpha - self.transparent) / (self.greatest - self.transparent)
        return np.nan_to_num(weight, nan=1, copy=False)

    def premultiply(self, values: Array) -> None:
        """Multiply the colour channels by alpha, in place."""
        values[:-1] *= np.maximum(self._weight(values[-1]), 0)

    def find_hidden(self, alpha: Array) -> Array:
        """Tell where alpha hides the colour. One that is transparent everywhere hides nothing."""
        return np.asarray(
            alpha <= (self.transparent if self.greatest > self.transparent else np.nan)
        )

    def mark_hidden(self, values: Array) -> None:
        """Make the colour of transparent pixels NaN, in place."""
        np.copyto(values[:-1], np.nan, where=self.find_hidden(values[-1]))

    def unpremultiply(self, values: Array, surrounding: Iterable[Array], nearest: Array) -> None:
        """Undo `premultiply` after interpolation, in place.

        `surrounding` is the alpha of the four input pixels around each position. Where alpha
        is too faint to tell a colour, it is the `nearest` input pixel's.
        """
        colour, alpha = values[:-1], values[-1]
        weight = self._weight(alpha)
        is_seen = weight > _FAINTEST
        np.divide(colour, weight, out=colour, where=is_seen)
        # Dividing by a faint alpha magnifies overshoot without bound.
        is_faint = weight < 0.5
        for channel, (low, high) in zip(colour, self.colour_ranges, strict=True):
            np.clip(channel, low, high, out=channel, where=is_faint)

        # Ringing in alpha would draw a ghost outline around a shape.
        least, most = np.full_like(alpha, np.nan), np.full_like(alpha, np.nan)
        for corner in surrounding:
            np.fmin(least, corner, out=least)
            np.fmax(most, corner, out=most)
        np.copyto(alpha, self.transparent, where=~is_seen)
        np.clip(alpha, least, most, out=alpha)
        np.copyto(colour, nearest, where=~is_seen | self.find_hidden(alpha))
