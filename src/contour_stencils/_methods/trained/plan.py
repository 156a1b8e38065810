"""The method `trained`."""

from ..._basics.types import Array
from ..._kernels.recipe import Step
from ..._kernels.scratch import Scratch
from ..doubling.cascade import Level
from ..doubling.centred import CentredPlan
from ..tables.table import Table
from . import filtering
from .classes import REACH, expanded


class TrainedPlan(CentredPlan):
    """It classifies each pixel, and applies the filters of its classes."""

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def packed(self, table: Table) -> Array:
        return filtering.packed(expanded(table))

    def double(self, weights: Array, level: Level, scratch: Scratch) -> list[Step]:
        return filtering.doubling_steps(level, weights, scratch)
