"""The methods `network` and `network-large`: call the kernel for each plane of a tile."""

from functools import partial

import numpy as np

from ..._basics.types import Array
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..doubling.cascade import Level
from ..doubling.centred import CentredPlan
from ..tables.network_layout import FILTER_UNIT, REACH
from ..tables.table import Table
from .layers import double_plane
from .packing import Packed, pack_layers

_LEVELS = 255


class NetworkPlan(CentredPlan):
    """The table says which of the two networks it is."""

    keeps_channels_apart = True

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def pack(self, table: Table) -> tuple[Packed, Array]:
        network = table._network()
        filter = (network.filter * FILTER_UNIT).astype(np.float32)
        return pack_layers(network.balanced_layers()), filter

    def double(
        self, weights: tuple[Packed, Array], level: Level, scratch: Scratch
    ) -> list[KernelCall]:
        layers, filter = weights
        tile = level.tile
        pitch, dtype = tile.values.shape[2], tile.values.dtype
        rings, taps = layers.take_rings(pitch, scratch)
        lines = scratch.array("lines", (2, pitch), dtype)
        steps: list[KernelCall] = []
        for plane, scale, fine in zip(tile.values, tile.scales * _LEVELS, level.out, strict=True):
            units = np.append(0.5 ** layers.shifts[-1, 0] / scale, level.unit).astype(dtype)
            tables = (taps, layers.shifts, filter)
            buffers = (rings, rings.ravel(), lines, fine)
            steps.append(partial(double_plane, plane, level.width, scale, units, *tables, *buffers))
        return steps
