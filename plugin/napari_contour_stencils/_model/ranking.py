"""Rank the methods on what is in view."""

from typing import NamedTuple

import contour_stencils as cs
from contour_stencils.internal import Progress

from .pixels import Crop, Pixels
from .settings import LayerSettings
from .view import View

_SHORTEST_SIDE, _LONGEST_SIDE = 96, 512


class Ranking(NamedTuple):
    """The scores, and a sentence on how they came about."""

    scores: list[cs.metrics.Score]
    caption: str


def rank(
    pixels: Pixels, view: View, settings: LayerSettings, blur: float, progress: Progress
) -> Ranking:
    """Score every method on the middle of the view, at a size that is telling and quick.

    The learned methods get the table that `settings` lead to.
    """
    box = list(view.box)
    for axis in view.axes:
        span, length = box[axis], pixels.shape[axis]
        side = min(max(len(span), _SHORTEST_SIDE), _LONGEST_SIDE, length)
        start = min(max((span.start + span.stop - side) // 2, 0), length - side)
        box[axis] = range(start, start + side)
    factor = max(settings.factors[-2:])
    factor = factor if factor > 1 else 2
    method = settings.choose_method(pixels)
    scores = cs.metrics.rank(
        pixels.hide_marks(Crop(pixels.finest, box)[()]),
        factor,
        psf_sigma=blur,
        table=method.table_name or method.table_path or "clean",
        **pixels.channels,
        axes=view.axes,
        progress=progress,
    )
    size = " × ".join(str(len(box[axis])) for axis in view.axes)
    return Ranking(scores, f"{size} pixels, reduced {factor:g} times with a blur of {blur:g}.")
