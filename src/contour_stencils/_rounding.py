"""Clip, round and narrow in one pass over memory."""

import numpy as np

from ._jit import kernel
from ._types import Array


@kernel
def round_into(values: Array, low: float, high: float, out: Array) -> None:
    """Round a flat array into one of the same length, between two limits."""
    for at in range(len(values)):
        value = values[at] if values[at] > low else low
        out[at] = np.rint(value if value < high else high)
