"""The methods `network` and `network-large`: lay out the weights, and call the kernel."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.byte_products import BYTE_OFFSET, LARGEST_LOAD, RUN
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..doubling.cascade import Level
from ..doubling.centred import CentredPlan
from ..tables.network_layout import FILTER_UNIT, REACH
from ..tables.table import Table
from .layers import RING, double_plane

_LEVELS = 255


class Packed(NamedTuple):
    """A network as the kernel reads it. Four channels make a group, and four bytes an int32."""

    runs: Array  # (layers, groups out, 2): where each one's runs of taps start and stop
    rows: Array  # (runs, the ring's turns, taps): the row of the rings that a tap reads
    columns: Array  # (runs, 1, taps): how far to the right a tap reads
    weights: Array  # (runs, channels out, taps)
    biases: Array  # (layers, groups out, channels out)
    shifts: Array  # (layers, groups out, channels out)
    filter: Array


class NetworkPlan(CentredPlan):
    """The table says which of the two networks it is."""

    keeps_channels_apart = True

    def __init__(self, table: Table) -> None:
        super().__init__(table, REACH)

    def pack(self, table: Table) -> Packed:
        network = table._network()
        layers = network.balanced_layers()
        widest = max(max(layer.weights.shape[:2]) for layer in layers) // 4
        runs = np.zeros((len(layers), widest, 2), np.intp)
        biases, shifts = np.zeros((2, len(layers), widest, 4), np.int32)
        places: list[Array] = []
        weights: list[Array] = []
        for number, layer in enumerate(layers):
            out = len(layer.weights) // 4
            by_tap = layer.weights.reshape(out, 4, -1, 4, 9).transpose(0, 2, 4, 1, 3)
            for group, own in enumerate(by_tap.reshape(out, -1, 4, 4)):
                chosen = _runs_of(own)
                runs[number, group] = len(places), len(places) + len(chosen)
                places.extend(np.maximum(chosen, 0) + number * RING * widest * 9)
                weights.extend(own[chosen] * (chosen >= 0)[..., np.newaxis, np.newaxis])
            offsets = BYTE_OFFSET * layer.weights.sum((1, 2, 3))
            biases[number, :out] = (layer.biases + offsets).reshape(out, 4)
            shifts[number, :out] = layer.shifts.reshape(out, 4)
        filter = (network.filter * FILTER_UNIT).astype(np.float32)
        first_row, row, column = np.unravel_index(
            np.array(places)[:, np.newaxis], (len(layers) * RING * widest, 3, 3)
        )
        rows = first_row + (np.arange(RING)[:, np.newaxis] + row) % RING * widest
        fours = np.ascontiguousarray(np.swapaxes(weights, 1, 2), np.int8).view(np.int32)[..., 0]
        return Packed(runs, rows, column, fours.copy(), biases, shifts, filter)

    def double(self, weights: Packed, level: Level, scratch: Scratch) -> list[KernelCall]:
        tile, runs = level.tile, weights.runs
        pitch, dtype = tile.values.shape[2], tile.values.dtype
        rings = scratch.array("rings", (len(runs), RING, runs.shape[1], pitch), "i4")
        taps = (runs, weights.rows * pitch + weights.columns, weights.weights, weights.biases)
        lines = scratch.array("lines", (2, pitch), dtype)
        steps: list[KernelCall] = []
        for plane, scale, fine in zip(tile.values, tile.scales * _LEVELS, level.out, strict=True):
            units = np.append(0.5 ** weights.shifts[-1, 0] / scale, level.unit).astype(dtype)
            tables = (taps, weights.shifts, weights.filter)
            buffers = (rings, rings.ravel(), lines, fine)
            steps.append(partial(double_plane, plane, level.width, scale, units, *tables, *buffers))
        return steps


def _runs_of(weights: Array) -> Array:
    """Deal the taps of (taps, channels out, channels in) into few runs, each of which fits 16 bits.

    Returns (runs, `RUN`) of their numbers, with -1 where a place is left over.
    """
    halves = weights.reshape(len(weights), -1, 2).astype(int)
    loads = np.hstack([np.maximum(sign * halves, 0).sum(axis=2) for sign in (1, -1)])
    # The loop ends, since a table's weights are so small that any tap fits a run of its own.
    for count in itertools.count(len(loads) // RUN):
        runs, sums = np.full((count, RUN), -1), np.zeros((count, loads.shape[1]))
        for tap in np.argsort(-loads.max(axis=1), kind="stable"):
            run = np.where(runs[:, -1] < 0, (sums + loads[tap]).max(axis=1), np.inf).argmin()
            runs[run, runs[run].argmin()] = tap
            sums[run] += loads[tap]
        if sums.max() <= LARGEST_LOAD:
            break
    return runs
