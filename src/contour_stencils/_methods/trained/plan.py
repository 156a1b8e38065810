"""The method `trained`."""

from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..doubling.centred import CentredPlan
from ..interface import Tile
from ..tables.table import Table
from . import filtering
from .classes import REACH, expanded


class TrainedPlan(CentredPlan):
    """It classifies each pixel, and applies the filters of its classes."""

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def packed(self, table: Table) -> Array:
        return filtering.packed(expanded(table))

    def double(self, tile: Tile, weights: Array, scratch: Scratch) -> Array:
        return filtering.double(tile.inset(0, "level", scratch), weights, scratch)
