"""The deinterlacer's arithmetic in plain NumPy."""

import numpy as np

from contour_stencils._deinterlacing.layout import load_layers
from plain_network import run_layers

MARGIN, ROWS, COLUMNS = 8, 8, 16
STEPS = [(0, -1), (0, 1), (-1, 0), (1, 0), (0, -3), (0, 3)]


def block(plane, y, x):
    return plane[y : y + ROWS, x : x + COLUMNS]


def compare(own, other, y, x, top, left):
    if min(top, left) < 0 or block(other, top, left).shape != (ROWS, COLUMNS):
        return np.inf
    return abs(block(other, top, left) - block(own, y, x)).sum(0).clip(0, 65535).sum()


def find_speed(own, far, y, x, first_tries, level):
    """Return a block's speed, and the least mismatch that was found."""

    def cost(speed):
        return compare(own, far, y, x, y + 2 * speed[0], x + 2 * speed[1])

    toll = level * ROWS * COLUMNS / 4
    if cost((0, 0)) <= toll:
        return (0, 0), cost((0, 0))
    best = min([(0, 0), *first_tries], key=cost)
    for _ in range(7):
        best = min([best, *(tuple(np.add(best, step)) for step in STEPS)], key=cost)
    return (best if cost(best) * 1.1 + toll < cost((0, 0)) else (0, 0)), cost(best)


def move(own, far, near, opposite, peak, is_missing):
    """Return the far and the near field as they are, and moved. A cut hides both."""
    speeds, moved_far, moved_near = {}, far.copy(), near.copy()
    excess, level = 0, peak / 255
    for y in range(0, own.shape[0], ROWS):
        for x in range(0, own.shape[1], COLUMNS):
            neighbours = [(y, x - COLUMNS), (y - ROWS, x), (y - ROWS, x + COLUMNS)]
            tries = [speeds.get(each, (0, 0)) for each in neighbours]
            speeds[y, x], mismatch = find_speed(own, far, y, x, tries, level)
            down, across = speeds[y, x]
            block(moved_far, y, x)[:] = block(far, y + 2 * down, x + 2 * across)
            block(moved_near, y, x)[:] = block(near, y + down, x + across)
            excess += mismatch - 2 * compare(own, own, y, x, abs(y - 1), x)
    if excess <= level * own.size / 2 and not is_missing:
        return far, near, moved_far, moved_near
    mark = np.float32(own.astype(int) ^ (peak + 1) // 2)
    return np.where(far == own, far, mark), np.where(near == opposite, near, own), mark, own


def shift(plane, down, across=0):
    return np.roll(plane, (-down, -across), (0, 1))


def fill_plainly(before, frame, after, parity, is_second, peak):
    """Return the whole plane, before it is rounded."""
    if is_second:
        before, after = after, before
    height, width = frame[1 - parity :: 2].shape
    rows = np.arange(-(-(height + 2 * MARGIN) // ROWS) * ROWS) - MARGIN
    columns = np.arange(-(-(width + 2 * MARGIN + 32) // COLUMNS) * COLUMNS) - MARGIN

    def pad(field, rows):
        return np.float32(field.take(rows, 0, mode="clip").take(columns, 1, mode="clip"))

    own, first, last = (pad(each[parity::2], rows - parity) for each in (frame, before, after))
    earlier, later = (pad(each[1 - parity :: 2], rows) for each in (before, frame))
    first, earlier, moved_first, moved_earlier = move(
        own, first, earlier, later, peak, before is frame
    )
    last, later, moved_last, moved_later = move(own, last, later, earlier, peak, False)

    def mismatch(far):
        return abs(far - own) + shift(abs(far - own), 1)

    below, level = shift(own, 1), np.float32(peak / 255)
    cubic = (9 * (own + below) - shift(own, -1) - shift(own, 2)) / 16
    unmoved = (earlier + later) / 2
    change = abs(earlier - later) + (mismatch(first) + mismatch(last)) / 2
    contrast = sum(shift(abs(own - below), y - 1, x - 1) for y, x in np.ndindex(3, 3))
    contrast += sum(abs(shift(own, y, -1) - shift(own, y, 1)) for y in (0, 1))
    shared = [own - below, moved_earlier - cubic, moved_later - cubic, unmoved - cubic]
    others = [moved_first - own, moved_last - own, own - shift(own, 0, -1)]
    steps = np.array([*shared, *others, 4 * cubic - 2 * (own + below)])
    steps /= (contrast / level + 32) * level / 256
    others = [mismatch(moved_first), mismatch(moved_last), 2 * (moved_earlier - moved_later)]
    fraction, exponent = np.frexp(np.abs([*shared, *others, change]) / level + 1)
    inputs = np.concatenate([np.rint(steps) + 128, 32 * (exponent - 2) + np.floor(64 * fraction)])
    outputs = run_layers(load_layers(), inputs.clip(0, 255).astype(np.int64))
    correction, *gates = np.pad(outputs, [(0, 0), (6, 6), (6, 6)])
    a, b, c = np.clip(np.array(gates) / 64 + 0.25, 0, 1)
    moving = (1 - a - b) * cubic + a * moved_earlier + b * moved_later
    lines = ((1 - c) * moving + c * unmoved + correction * contrast / 256).clip(0, peak)
    is_still = sum(shift(change, 0, x) for x in (-1, 0, 1)) == 0
    result = frame.astype(float)
    result[1 - parity :: 2] = np.where(is_still, later, lines)[MARGIN:, MARGIN:][:height, :width]
    return result
