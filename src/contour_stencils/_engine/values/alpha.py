"""Weight colour by opacity, so that what is hidden does not bleed into what is seen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.scratch import Scratch


class Places(NamedTuple):
    """Some pixels of a flattened plane: the sum of any item of `rows` and any of `columns`."""

    rows: Array
    columns: Array

    @classmethod
    def of(cls, ys: Array, xs: Array, width: int, is_grid: bool) -> "Places":
        """Describe a grid, or else points as one row."""
        return cls(ys * width, xs) if is_grid else cls(np.zeros(1, np.intp), ys * width + xs)


@dataclass(frozen=True)
class Opacity:
    """The limits of one image's alpha and colour, in working units. Alpha is the last channel.

    The greatest alpha lies above the transparent one.
    """

    transparent: float
    greatest: float  # the greatest alpha in the image, to which weights refer
    colour_ranges: Array  # the least and the greatest of each channel

    def premultiply(self, values: Array) -> None:
        """Multiply the colour channels by alpha, in place."""
        from ..._kernels.opacity import weight_colours

        weight_colours(values, self._list_levels(values))

    def _list_levels(self, like: Array) -> Array:
        return np.array([self.transparent, self.greatest], like.dtype)

    def hides_any(self, alpha: Array) -> bool:
        """Tell whether any pixel is transparent."""
        return bool((alpha <= self.transparent).any())

    def mark_hidden(self, values: Array) -> None:
        """Make the colour of transparent pixels NaN, in place."""
        np.copyto(values[:-1], np.nan, where=values[-1] <= self.transparent)

    def finish(
        self,
        result: Array,
        alpha: Array | None,
        colours: Array,
        positions: tuple[Positions, Positions],
        is_premultiplied: bool,
        scratch: Scratch,
    ) -> None:
        """Mend a method's `result` for a grid or for points, in place.

        Where alpha hides the colour, that becomes the nearest of the tile's own `colours`. Unless
        the method is bounded, the tile's `alpha` is given, and overshoot is confined too.
        """
        from ..._kernels.opacity import mend_rows

        (rows, columns), width, is_grid = positions, colours.shape[-1], result.ndim == 3
        planes = result.reshape(len(result), -1, result.shape[-1])
        mend_rows(
            planes,
            np.empty((0, 0), result.dtype) if alpha is None else _find_bounds(alpha, scratch),
            *Places.of(rows.anchors, columns.anchors, width, is_grid),
            colours.reshape(len(colours), -1),
            *Places.of(rows.nearest, columns.nearest, width, is_grid),
            self._list_levels(result),
            self.colour_ranges,
            is_premultiplied,
            scratch.array("lines for alpha", (len(result) + 2, result.shape[-1]), result.dtype),
            scratch.array("is hidden", (result.shape[-1],), bool),
        )


def _find_bounds(alpha: Array, scratch: Scratch) -> Array:
    """Return the extremes of each pixel and the three to its right and below, as flat planes."""
    flat, width = alpha.reshape(-1), alpha.shape[1]
    bounds = scratch.array("bounds of alpha", (2, len(flat) - width - 1), alpha.dtype)
    pairs = scratch.array("pairs of alpha", (len(flat) - 1,), alpha.dtype)
    for pick, out in zip((np.fmin, np.fmax), bounds, strict=True):
        pick(flat[:-1], flat[1:], out=pairs)
        pick(pairs[:-width], pairs[width:], out=out)
    return bounds
