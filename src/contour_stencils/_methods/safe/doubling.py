"""Double a plane within the bounds of its pixels, and with all of its light.

Each pixel becomes four quarters. A plain filter makes them, and each trusted stencil adds a patch
that sums to zero. A quarter is then clipped to the four pixels around its centre. What is cut off
goes to the quarters nearby, to each in proportion to its distance from its nearer bound.

Until the end, a quarter is held as its difference from its own pixel. So flat stays exactly flat,
and single precision serves every dtype.
"""

import functools
import importlib.resources
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    every_nth,
    full,
    interleave,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    nearest_whole,
    store,
)
from ..geometric.basis import NEIGHBOURS
from ..geometric.differences import LARGEST, difference_buffer, store_pairs
from ..geometric.patches import carried_lanes, make_patch, no_patches, spread
from ..geometric.tables import Weights
from . import contours
from .rows import LANES, MARGIN, allocate_rings, place, step_to, sum_across, sum_down

#: The plain filter for a quarter that lies before its pixel's centre, from two pixels before to two
#: after. It is exact for parabolas, and about as sharp as a cubic spline.
FILTER = (-0.0264375, 0.2185625, 0.9091875, -0.1183125, 0.017)
#: The window in which light is handed back, from its middle outwards.
WINDOW = (6, 4, 1)
#: The pixels that the result depends on, on each side. Patches add one, and the window twice two.
REACH = contours.REACH + 5
#: The file with the patches: (classes, 8 differences, 6 rows of quarters, 6 columns).
PATCHES = importlib.resources.files(__package__) / "patches.npy"
#: What a weight of 1 comes to in that file.
UNIT = 2**14

_SIDE, _QUARTERS = 3, 4  # of a patch, in pixels; and in a pixel
_TINY = 1e-36
_CORNERS = [(-1, -1), (-1, 1), (1, -1), (1, 1)]  # where each quarter lies, as (down, across)
# The first rings hold the clipped quarters, one each.
_RINGS = range(_QUARTERS + 6)
_UPPER, _LOWER, _EXCESS, _ROOM, _SHARE, _COLUMNS = _RINGS[_QUARTERS:]


@functools.cache
def _table() -> Array:
    """Read the patches, and lay them out for `spread`."""
    with PATCHES.open("rb") as file:
        return np.asarray(Weights.of_quarters(np.load(file) / UNIT).times(UNIT).tables[0])


def double(plane: Array, rows: range, columns: range, out: Array, scratch: Scratch) -> None:
    """Put some quarters, counted from the plane's corner, into the corner of a C-ordered `out`."""
    for span, length, room in zip((rows, columns), plane.shape, out.shape, strict=True):
        if span.start < 2 * REACH or span.stop > 2 * (length - REACH) or len(span) > room:
            raise IndexError("a position lies outside its tile")
    stencils, finish = scratch.prepare(_prepare, plane.shape, plane.dtype)
    stencils.find(plane)
    finish(rows.start, len(rows), columns.start, len(columns), out)


def _prepare(
    shape: tuple[int, ...], dtype: np.dtype[Any], scratch: Scratch
) -> tuple[contours.TrustedStencils, Callable[..., None]]:
    """Return what looks at a plane, and the call that then doubles it."""
    width = shape[1]
    differences = difference_buffer(width + LANES, np.int32, scratch)
    rings = allocate_rings(len(_RINGS), scratch)
    stencils = contours.TrustedStencils.prepare(shape, dtype, scratch)
    padded = stencils.padded
    finish = functools.partial(
        _double,
        padded,
        width,
        stencils.classes.result,
        stencils.trust,
        _table(),
        differences,
        scratch.array("sizes", (padded.shape[1],)),
        scratch.array("carried", (width * carried_lanes(_SIDE, _QUARTERS),)),
        scratch.array("finished", (padded.shape[1] * _QUARTERS,)),
        rings,
        scratch.array("rows of quarters", (2, 2 * padded.shape[1]), dtype),
    )
    return stencils, finish


@unrolled
def _take_differences(
    values: Array, trust: Array, y: int, x: int, differences: Array, sizes: Array
) -> None:
    """Keep each pixel's differences in 16 bits, as shares of the largest of them."""
    steps = [step_to(values, y, x, down, across) for across, down in NEIGHBOURS.tolist()]
    largest = functools.reduce(maximum, map(absolute, steps))
    inverse = full(np.float32(1), LANES) / maximum(largest, _TINY)
    whole = [nearest_whole(step * inverse * LARGEST) for step in steps]
    store_pairs(whole, differences, x - MARGIN)
    store(sizes, (x - MARGIN,), largest * load(trust, (y, x), LANES) * (1 / (LARGEST * UNIT)))


def _filter(steps: dict[int, Vector], side: int, start: Vector | None = None) -> Vector:
    """Apply `FILTER` to the steps from a pixel to its neighbours, for its quarters on one side."""
    for offset, step in steps.items():
        weight = FILTER[2 - side * offset]
        start = step * weight if start is None else multiply_add(step, weight, start)
    return start


@unrolled
def _filter_down(values: Array, y: int, x: int, rings: Array) -> None:
    steps = {down: step_to(values, y, x, down, 0) for down in (-2, -1, 1, 2)}
    store(rings, place(_UPPER, 0, x), _filter(steps, -1))
    store(rings, place(_LOWER, 0, x), _filter(steps, 1))


def _bounds(pixel_at: Callable[[int, int], Vector], down: int, across: int) -> list[Vector]:
    """Return the least and the greatest of the four pixels around a quarter's centre."""
    own, beside, below, beyond = (pixel_at(y, x) for y in (0, down) for x in (0, across))
    return [pick(pick(own, beside), pick(below, beyond)) for pick in (minimum, maximum)]


def _room(quarter: Vector, low: Vector, high: Vector) -> Vector:
    return minimum(quarter - low, high - quarter)


@unrolled
def _clip(values: Array, y: int, x: int, finished: Array, rings: Array) -> None:
    """Make some pixels' quarters, and note what clipping cuts off and how much room is left."""
    patches = load(finished, ((x - MARGIN + 1) * _QUARTERS,), LANES * _QUARTERS)
    excesses, rooms = [], []
    for quarter, (down, across) in enumerate(_CORNERS):
        ring = _UPPER if down < 0 else _LOWER
        own = load(rings, place(ring, 0, x), LANES)
        steps = {
            at: step_to(values, y, x, 0, at) + (load(rings, place(ring, 0, x + at), LANES) - own)
            for at in (-2, -1, 1, 2)
        }
        wanted = _filter(steps, across, own) + every_nth(patches, quarter, _QUARTERS)
        low, high = _bounds(functools.partial(step_to, values, y, x), down, across)
        clipped = minimum(maximum(wanted, low), high)
        store(rings, place(quarter, y, x), clipped)
        excesses.append(wanted - clipped)
        rooms.append(_room(clipped, low, high))
    for ring, (first, second, third, fourth) in ((_EXCESS, excesses), (_ROOM, rooms)):
        store(rings, place(ring, y, x), (first + fourth) + (second + third))


@unrolled
def _sum_columns(rings: Array, ring: int, y: int, x: int) -> None:
    store(rings, place(_COLUMNS, 0, x), sum_down(rings, ring, y, x, WINDOW))


@unrolled
def _share_out(y: int, x: int, rings: Array) -> None:
    """Find what share of the room in its window each pixel's excess needs."""
    room = maximum(sum_across(rings, _COLUMNS, x, WINDOW), _TINY)
    share = load(rings, place(_EXCESS, y, x), LANES) / room
    store(rings, place(_SHARE, y, x), minimum(maximum(share, -1), 1))


@unrolled
def _hand_back(values: Array, y: int, x: int, rings: Array, lines: Array) -> None:
    """Give some pixels' quarters their shares, and write them as two lines of values."""
    share = minimum(maximum(sum_across(rings, _COLUMNS, x, WINDOW), -1), 1)
    own, quarters = load(values, (y, x), LANES), []
    for quarter, corner in enumerate(_CORNERS):
        low, high = _bounds(
            lambda down, across: load(values, (y + down, x + across), LANES), *corner
        )
        clipped = load(rings, place(quarter, y, x), LANES)
        room = _room(clipped, convert(low - own, np.float32), convert(high - own, np.float32))
        # Rounding could take the sum just beyond a bound.
        quarters.append(minimum(maximum(own + multiply_add(room, share, clipped), low), high))
    for line in range(2):
        store(lines, (line, 2 * (x - MARGIN)), interleave(*quarters[2 * line : 2 * line + 2]))


@kernel
def _double(
    values: Array,
    width: int,
    index: Array,
    trust: Array,
    table: Array,
    differences: Array,
    sizes: Array,
    carried: Array,
    finished: Array,
    rings: Array,
    lines: Array,
    top: int,
    tall: int,
    left: int,
    wide: int,
    out: Array,
) -> None:
    end, inset = MARGIN + width, contours.REACH
    for y in range(inset, len(values) - inset):
        for x in range(MARGIN, end, LANES):
            _take_differences(values, trust, y, x, differences, sizes)
        pending = no_patches(carried, _SIDE, _QUARTERS)
        for x in range(inset, width - inset):
            whole = make_patch(table, item(index, (y, x)), differences, x, _SIDE, _QUARTERS)
            patch = convert(whole, np.float32) * item(sizes, (x,))
            pending = spread(pending, patch, x, carried, finished, _SIDE, _QUARTERS)
        # The row above has now had all its patches. Each later step lags by its window's reach.
        for x in range(MARGIN, end, LANES):
            _filter_down(values, y - 1, x, rings)
        for x in range(MARGIN, end, LANES):
            _clip(values, y - 1, x, finished, rings)
        for x in range(MARGIN, end, LANES):
            _sum_columns(rings, _ROOM, y - 3, x)
        for x in range(MARGIN, end, LANES):
            _share_out(y - 3, x, rings)
        first_row = 2 * (y - 5) - top
        if not -2 < first_row < tall:
            continue
        for x in range(MARGIN, end, LANES):
            _sum_columns(rings, _SHARE, y - 5, x)
        for x in range(MARGIN, end, LANES):
            _hand_back(values, y - 5, x, rings, lines)
        for row in range(max(first_row, 0), min(first_row + 2, tall)):
            line, target = lines[row - first_row, left:], out[row]
            for x in range(wide):
                target[x] = line[x]
