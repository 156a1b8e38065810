"""Stencils as small drawings, one in each pixel."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.types import Array
from .catalogue import CATALOGUES
from .estimation import Contours


class Glyphs:
    """The stencils of one plane, drawn as lines, parabolas, corners and circles.

    Parameters
    ----------
    contours : Contours
        From `estimate_contours`, with two axes.
    where : array_like of bool, optional
        The pixels to draw, such as ``local_contrast(image) > 0.05``; by default all.

    Examples
    --------
    >>> segments, kinds = Glyphs(Contours(np.array([[0, 16]]))).segments()
    >>> segments.round(2).tolist()
    [[[0.0, -0.45], [0.0, 0.45]], [[-0.45, 1.0], [0.45, 1.0]]]
    """

    def __init__(self, contours: Contours, where: ArrayLike | None = None) -> None:
        if not isinstance(contours, Contours):
            raise TypeError(f"contours must be Contours, not {type(contours).__name__}")
        index = np.asarray(contours.index)
        if index.ndim != 2 or not index.size:
            raise ValueError(f"contours must be of one plane, but their shape is {index.shape}")
        self._catalogue = CATALOGUES[contours.method]
        count = len(self._catalogue.kinds)
        if index.dtype.kind not in "iu" or not 0 <= index.min() <= index.max() < count:
            raise ValueError(f"contours.index must hold integers from 0 to {count - 1}")
        is_drawn = np.ones(index.shape, bool) if where is None else np.asarray(where)
        if is_drawn.dtype != bool or is_drawn.shape != index.shape:
            raise ValueError(
                f"where must be bool with shape {index.shape}, "
                f"not {is_drawn.dtype} with shape {is_drawn.shape}"
            )
        self._index = np.where(is_drawn, index.astype(np.int8), np.int8(-1))

    def segments(self) -> tuple[Array, Array]:
        """Return the glyphs as straight segments, for any plotting library.

        Returns
        -------
        segments : ndarray, shape (n, 2, 2)
            The two ends of each, as (row, column). Pixel (i, j) is centred on (i, j).
        kinds : ndarray of uint8, shape (n,)
            The `Kind` of the glyph that each belongs to.
        """
        segments, kinds = [], []
        catalogue = self._catalogue
        for number, outline in enumerate(catalogue.outlines):
            centres = np.argwhere(self._index == number) + catalogue.offset
            ends = np.stack([outline[:-1], outline[1:]], axis=1)
            segments.append((centres[:, np.newaxis, np.newaxis] + ends).reshape(-1, 2, 2))
            kinds.append(np.full(len(segments[-1]), catalogue.kinds[number], np.uint8))
        return np.concatenate(segments), np.concatenate(kinds)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        background: ArrayLike | None = None,
        pixel_size: int = 16,
    ) -> None:
        """Write the drawing, with each kind in its `Kind.colour`.

        Parameters
        ----------
        path : path
            Its extension, ``.svg`` or ``.png``, gives the format. A file there is replaced.
        background : array_like, optional
            A grey, RGB or RGBA image to draw on. Unless it is ``uint8``, its values are
            stretched from black to white. By default the background is transparent.
        pixel_size : int, default 16
            The side of one image pixel in the drawing, from 4 to 256.
        """
        from . import drawing

        path = Path(path)
        checks.choice("the file's extension", path.suffix.lower(), [".svg", ".png"])
        pixel_size = checks.integer("pixel_size", pixel_size, 4, 256)
        picture = None if background is None else drawing.as_rgba(background, self._index.shape)
        draw = drawing.svg if path.suffix.lower() == ".svg" else drawing.png
        path.write_bytes(draw(self._index, self._catalogue, picture, pixel_size))
