"""The public filter: it checks its arguments, weighs its bands and calls the kernel."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.types import Array
from .._kernels.scratch import Scratch
from .enlarger import PlaneEnlarger


class Lanczos:
    """Enlarge planes of one shape with a three-lobed Lanczos filter, on a grid of your choice.

    It serves the chroma of video, whose samples need not lie on a centred grid. Threads may
    share it.

    Parameters
    ----------
    shape : (int, int)
        The rows and columns of each input.
    rows, columns : array_like
        The input coordinate of each output row and column, rising by at most 1 from one to
        the next. Beyond the plane, its edge pixels repeat.

    Examples
    --------
    >>> halves = np.arange(0, 4, 0.5)
    >>> Lanczos((1, 4), [0], halves)(np.array([[0, 0, 100, 100]], np.uint8))
    array([[  0,   0,   0,  50, 100, 111, 100,  98]], dtype=uint8)
    """

    def __init__(self, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike) -> None:
        height, width = (checks.integer("shape", n, 1) for n in checks.pair("shape", shape))
        ys, xs = _checked_axis("rows", rows), _checked_axis("columns", columns)
        self._shape, self._output_shape = (height, width), (len(ys), len(xs))
        self._enlarger = PlaneEnlarger(self._shape, ys, xs)

    def __call__(self, plane: ArrayLike) -> Array:
        """Interpolate one plane.

        Parameters
        ----------
        plane : array_like
            Of `shape`, and ``uint8``, ``uint16``, or ``float32`` with finite values.

        Returns
        -------
        ndarray
            Of the same dtype. Integers are rounded and clipped.
        """
        plane = checks.real_array("plane", plane)
        if plane.dtype.name not in ("uint8", "uint16", "float32"):
            raise TypeError(f"plane must be float32, uint8 or uint16, not {plane.dtype}")
        if plane.dtype.kind == "f" and not np.isfinite(plane).all():
            raise ValueError("plane must have only finite values")
        if plane.shape != self._shape:
            raise ValueError(f"plane must have the shape {self._shape}, not {plane.shape}")
        out = allocate_result(self._output_shape, plane.dtype.newbyteorder("="))
        self._enlarger.fill(plane, out, Scratch())
        return out


def _checked_axis(name: str, value: ArrayLike) -> Array:
    coordinates = checks.real_array(name, value).astype(float)
    if coordinates.ndim != 1 or not coordinates.size or not (np.abs(coordinates) < 2**52).all():
        raise ValueError(f"{name} must be a list of finite coordinates")
    steps = np.diff(coordinates)
    if ((steps < 0) | (steps > 1 + 1e-6)).any():
        raise ValueError(f"{name} must rise by 0 to 1 from one coordinate to the next")
    return coordinates
