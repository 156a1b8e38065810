"""Filter planes of one shape and any strides."""

from typing import Any

import numpy as np

from .._basics.types import Array
from .._kernels.scratch import Scratch
from .._kernels.taps import LANCZOS, Taps


class PlaneEnlarger:
    """Enlarge one plane with a Lanczos filter. Nothing is checked, and threads may share it."""

    def __init__(self, shape: tuple[int, int], rows: Array, columns: Array) -> None:
        """`rows` and `columns` are the input coordinates of the output's."""
        self._taps = Taps.at(rows, LANCZOS, shape[0]), Taps.at(columns, LANCZOS, shape[1])

    def fill(self, plane: Array, out: Array, scratch: Scratch) -> None:
        """Fill `out`, which has the plane's dtype: ``uint8``, ``uint16`` or ``float32``."""
        source, step, result = scratch.prepare(self._prepare, plane.shape, plane.dtype)
        source[...] = plane
        step()
        out[...] = result

    def _prepare(self, shape: tuple[int, int], dtype: np.dtype[Any], scratch: Scratch) -> Any:
        from .._kernels.separable import LANES, filter_step

        # Bytes are widened, so that the kernel is the one that is compiled for doubled pictures.
        dtype = dtype.newbyteorder("=")
        wide = np.int16 if dtype == np.uint8 else dtype
        (height, width), (tall, long) = shape, (len(each.places) for each in self._taps)
        source = scratch.array("plane", (height, width + -width % LANES), wide)
        result = scratch.array("filtered", (tall, long + -long % LANES), dtype)
        step = filter_step(source, *self._taps, 1, result, scratch)
        return source[:, :width], step, result[:, :long]
