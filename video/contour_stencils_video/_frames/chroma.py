"""Enlarge chroma with a Lanczos filter, at its siting."""

import functools

import av
import numpy as np

import contour_stencils
from contour_stencils._engine.threads import Chore
from contour_stencils_files._commands.sizes import Size

from .._media.pixel_formats import peak, plane_array, subsampling

#: Where the first chroma sample lies, across and down, in luma pixels.
Siting = tuple[float, float]


def chroma_chores(frame: av.VideoFrame, big: av.VideoFrame, siting: Siting) -> list[Chore]:
    """Return what fills the chroma planes of `big` from a frame of the same planar format."""
    sizes = (frame.width, frame.height), (big.width, big.height)
    enlarge = chroma_filter(*sizes, subsampling(frame.format), siting)

    def fill(index: int, _: object) -> None:
        plane = enlarge(plane_array(frame, index))
        if plane.itemsize > 1:
            np.minimum(plane, peak(frame.format), out=plane)
        plane_array(big, index)[...] = plane

    return [functools.partial(fill, index) for index in (1, 2)]


@functools.lru_cache(maxsize=8)
def chroma_filter(
    source: Size, size: Size, steps: Size, siting: Siting
) -> contour_stencils.Lanczos:
    """Place each chroma sample of the output, at the same siting, among those of the source."""
    lengths, coordinates = [], []
    for before, after, step, first in zip(source, size, steps, siting, strict=True):
        in_source_luma = (np.arange(0, after, step) + first + 0.5) * before / after - 0.5
        coordinates.append((in_source_luma - first) / step)
        lengths.append(-(-before // step))
    return contour_stencils.Lanczos((lengths[1], lengths[0]), coordinates[1], coordinates[0])
