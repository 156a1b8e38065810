"""Lay out the weights of some layers as the kernels read them."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.byte_products import BYTE_OFFSET, LARGEST_LOAD, RUN
from ..._kernels.scratch import Scratch
from ..tables.network_layout import Layer
from .layers import RING, Taps


class Packed(NamedTuple):
    """Four channels make a group, and four bytes an int32."""

    runs: Array  # (layers, groups out, 2): where each one's runs of taps start and stop
    rows: Array  # (runs, the ring's turns, taps): the row of the rings that a tap reads
    columns: Array  # (runs, 1, taps): how far to the right a tap reads
    weights: Array  # (runs, channels out, taps)
    biases: Array  # (layers, groups out, channels out)
    shifts: Array  # (layers, groups out, channels out)

    def take_rings(self, pitch: int, scratch: Scratch) -> tuple[Array, Taps]:
        """Return rings whose rows have `pitch` pixels, and the taps that read them."""
        layers, groups, _ = self.runs.shape
        rings = scratch.array("rings", (layers, RING, groups, pitch), "i4")
        return rings, (self.runs, self.rows * pitch + self.columns, self.weights, self.biases)


def pack_layers(layers: Sequence[Layer]) -> Packed:
    """Pack a network's layers. A tap whose 4x4 weights are all zero is left out."""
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
    first_row, row, column = np.unravel_index(
        np.array(places)[:, np.newaxis], (len(layers) * RING * widest, 3, 3)
    )
    rows = first_row + (np.arange(RING)[:, np.newaxis] + row) % RING * widest
    fours = np.ascontiguousarray(np.swapaxes(weights, 1, 2), np.int8).view(np.int32)[..., 0]
    return Packed(runs, rows, column, fours.copy(), biases, shifts)


def _runs_of(weights: Array) -> Array:
    """Deal the taps of (taps, channels out, channels in) into few runs, each of which fits 16 bits.

    Returns (runs, `RUN`) of their numbers, with -1 where a place is left over.
    """
    halves = weights.reshape(len(weights), -1, 2).astype(int)
    loads = np.hstack([np.maximum(sign * halves, 0).sum(axis=2) for sign in (1, -1)])
    heaviest = loads.max(axis=1)
    # One tap stays even if all are zero, so that there is always a run.
    used = np.argsort(-heaviest, kind="stable")[: max(np.count_nonzero(heaviest), 1)]
    # The loop ends, since a table's weights are so small that any tap fits a run of its own.
    for count in itertools.count(math.ceil(len(used) / RUN)):
        runs, sums = np.full((count, RUN), -1), np.zeros((count, loads.shape[1]))
        for tap in used:
            run = np.where(runs[:, -1] < 0, (sums + loads[tap]).max(axis=1), np.inf).argmin()
            runs[run, runs[run].argmin()] = tap
            sums[run] += loads[tap]
        if sums.max() <= LARGEST_LOAD:
            break
    return runs
