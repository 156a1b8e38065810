"""The weights of a Lanczos filter, as bands of a matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._memory import allocate_result
from .._scratch import aligned_zeros
from .._types import Array

_LOBES = 3
#: The outputs that one step of the kernel makes across, and down.
GROUP, STRIP = 16, 64
RING = 8  # Rows; a power of two that holds all taps.


class Bands(NamedTuple):
    """For each group of outputs along an axis, the run of inputs that it reads, and how."""

    starts: Array  # Every run lies within the axis.
    weights: Array  # (groups, inputs in a run, outputs in a group)

    @classmethod
    def at(cls, coordinates: Array, length: int, group: int) -> "Bands":
        """Weigh an axis of `length`, whose edge pixels repeat."""
        positions = np.pad(coordinates, (0, -len(coordinates) % group), "edge")
        positions = positions.reshape(-1, 1, group)
        taps = np.floor(positions) + np.arange(1 - _LOBES, _LOBES + 1)[:, np.newaxis]
        shares = np.sinc(taps - positions) * np.sinc((taps - positions) / _LOBES)
        shares /= shares.sum(axis=1, keepdims=True)  # Or flat would ripple.

        inputs = taps.clip(0, length - 1).astype(np.intp)
        run = int(np.ptp(inputs, axis=(1, 2)).max()) + 1
        starts = np.minimum(inputs.min(axis=(1, 2)), length - run)
        weights = aligned_zeros((len(starts), run, group))
        groups, _, lanes = np.indices(inputs.shape)
        np.add.at(weights, (groups, inputs - starts[:, np.newaxis, np.newaxis], lanes), shares)
        return cls(starts, weights)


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
        height, width = (_checks.integer("shape", n, 1) for n in _checks.pair("shape", shape))
        ys, xs = _checked_axis("rows", rows), _checked_axis("columns", columns)
        self._shape, self._output_shape = (height, width), (len(ys), len(xs))
        self._rows, self._columns = Bands.at(ys, height, 1), Bands.at(xs, width, GROUP)

    def __call__(self, plane: ArrayLike) -> Array:
        """Interpolate one plane.

        Parameters
        ----------
        plane : array_like
            Of `shape`, and ``uint8`` or ``uint16``.

        Returns
        -------
        ndarray
            Of the same dtype, rounded and clipped.
        """
        from .kernel import interpolate

        plane = _checks.real_array("plane", plane)
        if plane.dtype.kind != "u" or plane.itemsize > 2:
            raise TypeError(f"plane must be uint8 or uint16, not {plane.dtype}")
        if plane.shape != self._shape:
            raise ValueError(f"plane must have the shape {self._shape}, not {plane.shape}")
        plane = np.require(plane, plane.dtype.newbyteorder("="), ["C", "A", "W"])
        height, width = self._output_shape
        out = allocate_result((height, width + -width % STRIP), plane.dtype)
        line = np.empty(plane.shape[1], np.float32)
        ring = aligned_zeros((RING, out.shape[1]))
        peak = float(np.iinfo(plane.dtype).max)
        interpolate(plane, *self._rows, *self._columns, peak, line, ring, out)
        return out[:, :width]


def _checked_axis(name: str, value: ArrayLike) -> Array:
    coordinates = _checks.real_array(name, value).astype(float)
    if coordinates.ndim != 1 or not coordinates.size or not (np.abs(coordinates) < 2**52).all():
        raise ValueError(f"{name} must be a list of finite coordinates")
    steps = np.diff(coordinates)
    if ((steps < 0) | (steps > 1 + 1e-6)).any():
        raise ValueError(f"{name} must rise by 0 to 1 from one coordinate to the next")
    return coordinates
