"""The public filter: it checks its arguments, weighs its bands and calls the kernel."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.memory import allocate_result
from .._basics.types import Array
from .._kernels.scratch import aligned_zeros
from .bands import GROUP, RING, STRIP, Bands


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
        self._rows, self._columns = Bands.at(ys, height, 1), Bands.at(xs, width, GROUP)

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
        from .kernel import interpolate

        plane = checks.real_array("plane", plane)
        if plane.dtype.name not in ("uint8", "uint16", "float32"):
            raise TypeError(f"plane must be float32, uint8 or uint16, not {plane.dtype}")
        if (is_float := plane.dtype.kind == "f") and not np.isfinite(plane).all():
            raise ValueError("plane must have only finite values")
        if plane.shape != self._shape:
            raise ValueError(f"plane must have the shape {self._shape}, not {plane.shape}")
        plane = np.require(plane, plane.dtype.newbyteorder("="), ["C", "A", "W"])
        height, width = self._output_shape
        out = allocate_result((height, width + -width % STRIP), plane.dtype)
        line = np.empty(plane.shape[1], np.float32)
        ring = aligned_zeros((RING, out.shape[1]))
        peak = 0.0 if is_float else float(np.iinfo(plane.dtype).max)
        interpolate(plane, *self._rows, *self._columns, peak, line, ring, out)
        return out[:, :width]


def _checked_axis(name: str, value: ArrayLike) -> Array:
    coordinates = checks.real_array(name, value).astype(float)
    if coordinates.ndim != 1 or not coordinates.size or not (np.abs(coordinates) < 2**52).all():
        raise ValueError(f"{name} must be a list of finite coordinates")
    steps = np.diff(coordinates)
    if ((steps < 0) | (steps > 1 + 1e-6)).any():
        raise ValueError(f"{name} must rise by 0 to 1 from one coordinate to the next")
    return coordinates
