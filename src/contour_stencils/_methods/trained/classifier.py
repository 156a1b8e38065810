"""Classify a row of pixels.

The stencils are lines, and their variation is squared. It is then a quadratic form in the
direction, so the best of any number of stencils follows from three sums.

Every digit comes from comparisons alone, so whatever the data, a class is a real one.
"""

import functools

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.operations import unrolled
from ..._kernels.processor import REGISTER_BYTES
from ..._kernels.recipe import Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.vector import (
    Vector,
    absolute,
    convert,
    full,
    item,
    load,
    maximum,
    minimum,
    multiply_add,
    square_root,
    store,
    where,
)
from ..interface import YPBPR, Tile
from .classes import (
    CLASSIFIERS,
    CROSS,
    LEVELS,
    NEAR_DIRECTIONS,
    REACH,
    SQUARE,
    STARTS,
    WIDE_DIRECTIONS,
)

LANES = max(REGISTER_BYTES // 4, 8)
#: The weights of the six cells that lie across a pixel's neighbourhood, along either axis.
NEAR, WIDE = (0, 1 / 8, 3 / 8, 3 / 8, 1 / 8, 0), (1 / 6,) * 6
#: The root mean square step across the contour, and that along it as a share of this.
NEAR_STRENGTHS, NEAR_COHERENCES = (2.5, 7.5, 17.0), (0.25, 0.5)
WIDE_STRENGTHS, WIDE_COHERENCES = (2.7, 7.0, 15.0), (0.17, 0.33, 0.5, 0.67)
#: How far the pixel is from the least or the greatest of its 3x3, as a share of their span.
PHASES = (0.021, 0.141, 0.271, 0.391)
SPANS = (20.5,)
#: A neighbour's difference from the pixel, as a share of that span plus `NOISE`.
STEPS, NOISE = (-0.71, -0.21, 0.21, 0.71), 4.3

_LAST_PATTERN, _LAST_SHAPE = 2 ** len(SQUARE) - 1, (len(STEPS) + 1) ** len(CROSS) - 1
_CELLS = 2 * REACH
_RING = 8  # Rows of cells; a power of two that holds those six.
_WEIGHTS = np.array([NEAR, WIDE], np.float32)
_NEAR_TURNS, _WIDE_TURNS = (
    tuple((step + 0.5) / (count // 4) for step in range(count // 4))
    for count in (NEAR_DIRECTIONS, WIDE_DIRECTIONS)
)


def guide_recipe(tile: Tile, scratch: Scratch) -> Recipe:
    """Prepare the one channel that is classified, in `LEVELS`: luma plus any other channels.

    The tile's rows are padded to whole vectors.
    """
    weights = tile.scales * tile.values.dtype.type(LEVELS)
    weights[:3] *= YPBPR[0] if tile.is_colour else 1
    guide = scratch.array("trained guide", tile.values.shape[1:], tile.values.dtype)
    return Recipe([functools.partial(_add_channels, tile.values, weights, guide)], guide)


def row_buffers(width: int, scratch: Scratch) -> tuple[Array, Array, Array]:
    """Return room for a ring of the cells' products, and for the sums and classes of one row."""
    length = width + -width % LANES + LANES
    return (
        scratch.array("products", (_RING, 3, length)),
        scratch.array("sums", (6, length)),
        scratch.array("classes", (len(CLASSIFIERS), length), "i4"),
    )


@kernel
def _add_channels(values: Array, weights: Array, guide: Array) -> None:
    for y in range(len(guide)):
        for x in range(0, guide.shape[1], LANES):
            total = full(guide.dtype.type(0), LANES)
            for channel in range(len(values)):
                value = load(values, (channel, y, x), LANES)
                # A hole in one channel must not blind the others.
                is_known = absolute(value) < np.inf
                total = total + where(is_known, value * item(weights, (channel,)), 0)
            store(guide, (y, x), total)


def _constant(value: float) -> Vector:
    return full(np.float32(value), LANES)


def _whole(value: int) -> Vector:
    return full(np.int32(value), LANES)


def _digit(number: Vector, value: Vector, unit: Vector, thresholds: tuple[float, ...]) -> Vector:
    """Append to `number` the count of thresholds, in `unit`s, that lie below `value`."""
    number = number * (len(thresholds) + 1)
    for threshold in thresholds:
        number = number + where(unit * threshold < value, _whole(1), 0)
    return number


@unrolled
def _multiply_steps(guide: Array, top: int, x: int, products: Array, slot: int) -> None:
    """Write the products of the two steps of some cells below the row `top`."""
    falling = load(guide, (top + 1, x + 1), LANES) - load(guide, (top, x), LANES)
    rising = load(guide, (top, x + 1), LANES) - load(guide, (top + 1, x), LANES)
    across = convert(falling + rising, np.float32) * 0.5
    down = convert(falling - rising, np.float32) * 0.5
    store(products, (slot, 0, x), across * across)
    store(products, (slot, 1, x), across * down)
    store(products, (slot, 2, x), down * down)


@unrolled
def _sum_down(products: Array, top: int, product: int, x: int, sums: Array) -> None:
    """Sum a product down the six rows of cells from `top` on, with both sets of weights."""
    near = wide = _constant(0)
    for row in range(_CELLS):
        cells = load(products, ((top + row) & (_RING - 1), product, x), LANES)
        near = multiply_add(cells, _WEIGHTS[0, row], near) if _WEIGHTS[0, row] else near
        wide = multiply_add(cells, _WEIGHTS[1, row], wide)
    store(sums, (product, x), near)
    store(sums, (3 + product, x), wide)


def _stencil(
    sums: Array,
    size: int,
    x: int,
    turns: tuple[float, ...],
    strengths: tuple[float, ...],
    coherences: tuple[float, ...],
) -> Vector:
    """Return the digits of the best stencil's direction, strength and coherence."""
    xx = xy = yy = _constant(0)
    for cell in range(1 - size, _CELLS - 1 + size):  # The near stencil leaves out both ends.
        xx = multiply_add(load(sums, (3 * size, x + cell), LANES), _WEIGHTS[size, cell], xx)
        xy = multiply_add(load(sums, (3 * size + 1, x + cell), LANES), _WEIGHTS[size, cell], xy)
        yy = multiply_add(load(sums, (3 * size + 2, x + cell), LANES), _WEIGHTS[size, cell], yy)
    # This vector turns twice as fast as the contour. It is quantised along a diamond.
    cos, sin, quarter = (xx - yy) * 0.5, xy, len(turns)
    turn = _digit(_whole(0), absolute(sin), absolute(cos) + absolute(sin), turns)
    turn = where(cos < 0, _whole(2 * quarter) - turn, turn)
    turn = where((sin < 0) & (_whole(0) < turn), _whole(4 * quarter) - turn, turn)
    mean, spread = (xx + yy) * 0.5, square_root(cos * cos + sin * sin)
    across, along = square_root(mean + spread), square_root(maximum(mean - spread, 0))
    return _digit(_digit(turn, across, _constant(1), strengths), along, across, coherences)


def _step(guide: Array, y: int, x: int, place: tuple[int, int]) -> Vector:
    neighbour = load(guide, (y + place[0], x + place[1]), LANES)
    return convert(neighbour - load(guide, (y, x), LANES), np.float32)


@unrolled
def _classify(guide: Array, y: int, at: int, sums: Array, classes: Array) -> None:
    """Write the classes of some pixels, from the pixel ``at + REACH`` of row `y` on."""
    steps = {place: _step(guide, y, at + REACH, place) for place in SQUARE}
    low = high = total = _constant(0)
    pattern = shape = _whole(0)
    for step in steps.values():
        low, high, total = minimum(low, step), maximum(high, step), total + step
    for step in steps.values():
        pattern = _digit(pattern, step * len(SQUARE), total, (1.0,))
    span = high - low
    for place in CROSS:
        shape = _digit(shape, _step(guide, y, at + REACH, place), span + NOISE, STEPS)
    near = _stencil(sums, 0, at, _NEAR_TURNS, NEAR_STRENGTHS, NEAR_COHERENCES)
    # A class and its negative have one filter. Using one of the two spares the cache.
    pattern = minimum(pattern, _whole(_LAST_PATTERN) - pattern)
    numbers = (
        _digit(near, minimum(low * -1, high), span, PHASES),
        _stencil(sums, 1, at, _WIDE_TURNS, WIDE_STRENGTHS, WIDE_COHERENCES),
        _digit(pattern, span, _constant(1), SPANS),
        minimum(shape, _whole(_LAST_SHAPE) - shape),
    )
    for classifier, number in enumerate(numbers):
        store(classes, (classifier, at), number + STARTS[classifier])


@inlined
def classify_row(
    guide: Array, y: int, width: int, products: Array, sums: Array, classes: Array
) -> None:
    """Write the classes of row `y`, from its pixel `REACH` on. `width` is the tile's.

    Rows must come in order, from `REACH` on.
    """
    for top in range(0 if y == REACH else y + REACH - 1, y + REACH):
        for x in range(0, sums.shape[1], LANES):
            _multiply_steps(guide, top, x, products, top & (_RING - 1))
    for product in range(3):
        for x in range(0, sums.shape[1], LANES):
            _sum_down(products, y - REACH, product, x, sums)
    for at in range(0, width - 2 * REACH, LANES):
        _classify(guide, y, at, sums, classes)


def classes_of(picture: Array, scratch: Scratch) -> Array:
    """Return (classifiers, rows, columns) for floats in `LEVELS`, with zeros along the border."""
    height, width = picture.shape
    padded = np.pad(picture[np.newaxis], [(0, 0), (0, 0), (0, -width % LANES + 2 * LANES)])
    guide = guide_recipe(Tile(padded, np.full(1, 1 / LEVELS, np.float32), False), scratch).run()
    classes = np.zeros((len(CLASSIFIERS), height, width), np.int16)
    _classify_all(guide, *row_buffers(width, scratch), classes)
    return classes


@kernel
def _classify_all(guide: Array, products: Array, sums: Array, row: Array, classes: Array) -> None:
    classifiers, height, width = classes.shape
    for y in range(REACH, height - REACH):
        classify_row(guide, y, width, products, sums, row)
        for classifier in range(classifiers):
            for x in range(width - 2 * REACH):
                classes[classifier, y, REACH + x] = row[classifier, x]
