"""Measure the combs that the fields of two frames make, in each of the four ways to weave them.

A comb is seven rows of one column, of which the four of one field are all brighter than the three
of the other, or all darker. Edges, thin lines and text make hardly any, and the rows are symmetric,
so that upward motion counts like downward. A comb counts no more than its place has changed between
the frames, which leaves out stripes that stand still.
"""

from typing import NamedTuple

import numpy as np

from .._basics.types import Array

_COMB_ROWS = 7


class Combs(NamedTuple):
    """Sums of levels."""

    #: For each row, the combs of the earlier frame, of the later frame, of the later top field with
    #: the earlier bottom field, and of the later bottom field with the earlier top field. The last
    #: axis has those whose top field is brighter, and those whose top field is darker.
    rows: Array
    #: How much of the frames' own combs the fourth way shares and the third does not, and the
    #: reverse. Motion with the top field first makes the former, and bottom first the latter.
    orders: Array
    changes: Array  # of the top field and of the bottom field
    detail: int  # the zigzags of four rows within a field of the later frame


def measure_combs(earlier: Array, later: Array, step: int) -> Combs:
    """Measure the 8-bit luma of two frames, at every `step`-th row.

    The step must be odd, so that both fields count alike.
    """
    from .comb_sums import add_up_combs

    if earlier.shape != later.shape:
        raise ValueError("the frames differ in size")
    height, width = later.shape
    sums = np.zeros((len(range(0, height - _COMB_ROWS + 1, step)), 7, 2), np.int64)
    earlier, later = (np.require(each, np.uint8, ("C", "W")) for each in (earlier, later))
    add_up_combs(earlier, later, step, np.empty((5, width), np.uint8), sums)
    orders, changes, detail = sums[:, 4:].sum(axis=0)
    return Combs(sums[:, :4], orders, changes, int(detail[0]))
