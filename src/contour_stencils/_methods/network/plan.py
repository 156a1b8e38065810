"""The methods `network` and `network-large`: lay out the weights, and call the kernel."""

from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.byte_products import BYTE_OFFSET, LANES
from ..._kernels.scratch import Scratch
from ..doubling.centred import CentredPlan
from ..interface import Tile
from ..tables.network_layout import FILTER_UNIT, REACH
from ..tables.table import Table
from .layers import RING, double_plane

_LEVELS = 255


class Packed(NamedTuple):
    """A network as the kernel reads it. Four channels make a group, and four bytes an int32."""

    groups: Array  # how many go into each layer, and come out of the last
    weights: Array  # (layers, groups out, groups in, rows, columns, channels out)
    biases: Array  # (layers, groups out, channels out)
    shifts: Array  # likewise
    filter: Array


class NetworkPlan(CentredPlan):
    """The table says which of the two networks it is."""

    keeps_channels_apart = True

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def packed(self, table: Table) -> Packed:
        taps, layers = table._network()
        groups = np.array([layer.weights.shape[1] // 4 for layer in layers] + [1])
        weights = np.zeros((len(layers), max(groups), max(groups), 3, 3, 4, 4), np.int8)
        biases, shifts = np.zeros((2, len(layers), max(groups), 4), np.int32)
        flat = np.zeros(4 * groups[0], np.int32)  # What a flat picture gives, layer by layer.
        for number, layer in enumerate(layers):
            count, out = groups[number : number + 2]
            own = layer.weights.reshape(out, 4, count, 4, 3, 3)
            weights[number, :out, :count] = own.transpose(0, 2, 4, 5, 1, 3)
            totals = layer.weights.sum((2, 3))
            # The last layer's bias is what keeps flat exactly flat.
            bias = -totals @ flat if layer is layers[-1] else layer.biases
            biases[number, :out] = (bias + BYTE_OFFSET * totals.sum(1)).reshape(out, 4)
            shifts[number, :out] = layer.shifts.reshape(out, 4)
            flat = np.clip((totals @ flat + bias) >> layer.shifts, 0, 255)
        filter = (taps * FILTER_UNIT).astype(np.float32)
        return Packed(groups, weights.view(np.int32)[..., 0].copy(), biases, shifts, filter)

    def double(self, tile: Tile, weights: Packed, scratch: Scratch) -> Array:
        (channels, height, width), dtype = tile.values.shape, tile.values.dtype
        pitch = width + -width % LANES + LANES  # A row's last vector may begin at its last pixel.
        planes = scratch.array("level", (channels, height, pitch), dtype)
        planes[..., :width], planes[..., width:] = tile.values, 0
        inner = width - 2 * REACH
        out = scratch.array(
            "doubled", (channels, 2 * (height - 2 * REACH), 2 * (inner + -inner % LANES)), dtype
        )
        rings = scratch.array(
            "rings", (len(weights.biases), RING, max(weights.groups), pitch), "i4"
        )
        lines = scratch.array("lines", (2, pitch), dtype)
        for plane, scale, fine in zip(planes, tile.scales * _LEVELS, out, strict=True):
            units = (0.5 ** weights.shifts[-1, 0] / scale).astype(dtype)
            double_plane(plane, width, scale, units, *weights, rings, lines, fine)
        return out
