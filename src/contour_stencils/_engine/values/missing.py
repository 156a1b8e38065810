"""Give missing pixels stand-in values, so that they do not harm their neighbours.

A plane is seen as one long row of runs, each a vector long. Only the runs along the rims of holes
are visited.
"""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import Vector, absolute, full, is_zero, lane, load, store, where

#: The pixels in a run. The width of a plane must be a multiple of it.
RUN = 16
# A run has no hole, some, or only holes. It is queued when a pixel beside it has been filled.
_WHOLE, _WAITING, _QUEUED, _EMPTY = range(4)


def fill_missing(values: Array, depth: int, scratch: Scratch) -> None:
    """Fill holes in (channels, rows, columns) from the rim inwards, `depth` pixels deep.

    Any further channels must have NaN just where the first has its holes. Deeper pixels become
    NaN. The outer ``depth + 1`` pixels of the array are not valid afterwards: each layer reads one
    pixel further, and only the rest is independent of the tile.
    """
    width, runs = values.shape[2], values[0].size // RUN
    if width % RUN:
        raise ValueError(f"the width must be a multiple of {RUN}")
    states = scratch.array("states of runs", (runs,), np.uint8)
    queues = scratch.array("queues of runs", (2, runs), np.int32)
    stand_ins = scratch.array("stand-ins", (runs, len(values), RUN), values.dtype)
    _fill_layers(values.reshape(len(values), -1), width, depth, states, queues, stand_ins)


def _is_known(values: Vector) -> Vector:
    return absolute(values) < np.inf


@unrolled
def _find_holes(values: Vector) -> Vector:
    """Return 1 where a value is missing, and otherwise 0."""
    return where(_is_known(values), full(np.int32(0), RUN), 1)


@unrolled
def _fill_run(pixels: Array, channel: int, at: int, width: int) -> Vector:
    """Return a run with a stand-in for each missing pixel that has a known neighbour."""
    # The opposite neighbours that differ least lie along the contour, so their mean keeps edges
    # and ramps. Without such a pair, take the mean of what there is.
    number = pixels.dtype.type
    least, middle = full(number(np.inf), RUN), full(number(np.nan), RUN)
    some, lones = middle, []
    for step in (1, width, width + 1, width - 1):
        before, after = (load(pixels, (channel, at + side * step), RUN) for side in (-1, 1))
        is_least = absolute(after - before) < least
        least = where(is_least, absolute(after - before), least)
        middle = where(is_least, (before + after) * 0.5, middle)
        lones.append(where(_is_known(before), before, after))
        some = where(_is_known(lones[-1]), lones[-1], some)
    count = total = full(number(0), RUN)
    for lone in lones:  # Differences are added, so that flat stays exactly flat.
        count = where(_is_known(lone), count + 1, count)
        total = where(_is_known(lone), total + (lone - some), total)
    own = load(pixels, (channel, at), RUN)
    return where(_is_known(own), own, where(_is_known(least), middle, some + total / count))


@kernel
def _fill_layers(
    pixels: Array, width: int, depth: int, states: Array, queues: Array, stand_ins: Array
) -> None:
    """Fill the queued runs, queue those beside what has changed, and go on with them."""
    below, count = width // RUN, 0
    for run in range(len(states)):
        own, states[run] = load(pixels, (0, run * RUN), RUN), _WHOLE
        holes = _find_holes(own)
        if not is_zero(holes):
            store(pixels, (0, run * RUN), where(absolute(own) < np.inf, own, np.nan))
            states[run] = _EMPTY if is_zero(holes - 1) else _WAITING
    for run in range(below + 1, len(states) - below - 1):
        if states[run] == _WHOLE:
            continue
        is_inside = True
        for middle in range(run - below, run + below + 1, below):
            for other in range(middle - 1, middle + 2):
                is_inside &= states[other] == _EMPTY
        if not is_inside:
            queues[0, count] = run
            count += 1
    for layer in range(depth):
        queue, later, added = queues[layer & 1], queues[1 - (layer & 1)], 0
        for item in range(count):
            for channel in range(len(pixels)):
                filled = _fill_run(pixels, channel, queue[item] * RUN, width)
                store(stand_ins, (item, channel, 0), filled)
            states[queue[item]] = _WHOLE if is_zero(_find_holes(filled)) else _WAITING
        for item in range(count):
            run, filled = queue[item], load(stand_ins, (item, 0, 0), RUN)
            changes = _find_holes(load(pixels, (0, run * RUN), RUN)) - _find_holes(filled)
            if is_zero(changes):
                continue
            for channel in range(len(pixels)):
                store(pixels, (channel, run * RUN), load(stand_ins, (item, channel, 0), RUN))
            for middle in range(run - below, run + below + 1, below):
                for other in range(middle - lane(changes, 0), middle + 1 + lane(changes, RUN - 1)):
                    is_inner = below < other < len(states) - below - 1
                    if is_inner and (states[other] == _WAITING or states[other] == _EMPTY):
                        states[other], later[added] = _QUEUED, other
                        added += 1
        count = added
