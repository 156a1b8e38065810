"""The kernels A, B and C, as six coefficients each."""

from typing import Any, TypeAlias

import numpy as np

from ..._basics import checks
from ..._basics.types import Array

Coefficients: TypeAlias = tuple[tuple[float, ...], ...]

#: Which coefficient each place of A takes. The paper's corner is A₁, and so on inwards.
SHARPENING = np.array(
    [[0, 1, 2, 1, 0], [1, 3, 4, 3, 1], [2, 4, 5, 4, 2], [1, 3, 4, 3, 1], [0, 1, 2, 1, 0]]
)
#: The same layout serves B, which follows the rising diagonal, and C, whose lattice is turned by
#: 45°.
DIRECTIONAL = np.array([[0, 1, 2, 3], [1, 4, 5, 2], [2, 5, 4, 1], [3, 2, 1, 0]])
LAYOUTS = (SHARPENING, DIRECTIONAL, DIRECTIONAL)
#: The power k in the weights, whose variations are for intensities that span `LEVELS`.
POWER, LEVELS = 6, 255

PUBLISHED: Coefficients = (
    (-0.00063, -0.00180, 0.02694, 0.01716, -0.15097, 1.45306),
    (0.03297, -0.04665, -0.04484, -0.05382, 0.12650, 0.58139),
    (0.04283, -0.05838, -0.04952, -0.03016, 0.25095, 0.45204),
)
#: DCCI keeps the pixels, and interpolates with a cubic along each direction.
CUBIC: Coefficients = ((0, 0, 0, 0, 0, 1), *[(0, 0, 0, -1 / 16, 0, 9 / 16)] * 2)

_LARGEST_COEFFICIENT = 8


def check_coefficients(value: Any) -> Coefficients:
    """Check 18 coefficients from a user; None stands for the published ones."""
    if value is None:
        return PUBLISHED
    array = checks.real_array("coefficients", value).astype(float)
    if array.shape not in ((3, 6), (18,)):
        raise ValueError(f"coefficients must have shape (3, 6), not {array.shape}")
    array = array.reshape(3, 6)
    if not (abs(array) <= _LARGEST_COEFFICIENT).all():
        raise ValueError(f"coefficients must be finite, and within ±{_LARGEST_COEFFICIENT}")
    for name, row, layout in zip("ABC", array, LAYOUTS, strict=True):
        if abs((total := row[layout].sum()) - 1) > 0.1:
            raise ValueError(f"the coefficients of kernel {name} must sum to 1, not {total:.3g}")
    return tuple(map(tuple, array.tolist()))


def normalise(coefficients: Coefficients) -> Array:
    """Scale each kernel to sum to 1. As published, A and B would turn a flat 200 into 202."""
    rows = np.array(coefficients, float)
    return np.array([row / row[layout].sum() for row, layout in zip(rows, LAYOUTS, strict=True)])


def turned_lattice() -> Array:
    """Return the third step's 4x4 neighbours, as (row, column) offsets in output pixels."""
    n, m = np.indices((4, 4))
    return np.stack([n + m - 3, m - n], axis=-1)
