"""What turning and mirroring the grid does to a table of patches."""

import itertools
from collections.abc import Iterator

import numpy as np

from contour_stencils._methods.geometric import classes
from contour_stencils._methods.geometric.basis import NEIGHBOURS
from training_images import Array

#: The centres of a patch's quarters, as (x, y).
QUARTERS = np.array([(x, y) for y in np.arange(-2.5, 3) for x in np.arange(-2.5, 3)])


def symmetries() -> Iterator[tuple[Array, Array, Array]]:
    """Yield where each turn or mirror of the grid takes the classes, neighbours and quarters."""
    groups, lines = np.divmod(range(classes.COUNT), classes.LINES)
    angles = lines * np.pi / classes.LINES
    for order, signs in itertools.product((1, -1), itertools.product((1, -1), repeat=2)):
        matrix = np.diag(signs)[::order]
        x, y = matrix @ [np.cos(angles), np.sin(angles)]
        turned = np.rint(np.arctan2(y, x) * classes.LINES / np.pi).astype(int) % classes.LINES
        neighbours, places = (
            abs((points @ matrix.T)[:, np.newaxis] - points).sum(axis=2).argmin(axis=1)
            for points in (NEIGHBOURS, QUARTERS)
        )
        yield groups * classes.LINES + turned, neighbours, places
