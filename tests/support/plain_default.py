"""The safe default in plain NumPy and double precision, for one plane."""

import numpy as np
from scipy import ndimage

from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.safe import contours, doubling

BORDER = 16
NEIGHBOURS = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]


def filtered(values, down, across):
    return ndimage.correlate(values, np.outer(down, across).astype(float))


def trust(values):
    slope = abs(filtered(values, [1, 2, 1], [-1, 0, 1])) + abs(
        filtered(values, [-1, 0, 1], [1, 2, 1])
    )
    noise = abs(filtered(values, [1, -2, 1], [1, -2, 1]))
    ratio = (
        filtered(slope, [1] * 5, [1] * 5) / 25 / (filtered(noise, [1] * 7, [1] * 7) / 49 + 1e-30)
    )
    return np.interp(ratio, (1.7, 2.5), (0, 1))


def stencils(values):
    """The kernel's own choice, since a near tie could fall either way."""
    index = contours.TrustedStencils.prepare(values.shape, values.dtype, Scratch()).find(values)
    return np.pad(index[5:-5, 5 : values.shape[1] - 5], 5)


def double(values):
    """Return the quarters of a plane. Those of its outer ten pixels are not valid."""
    height, width = values.shape
    wanted, sides = np.zeros((2 * height, 2 * width)), (doubling.FILTER, doubling.FILTER[::-1])
    for down, across in np.ndindex(2, 2):
        wanted[down::2, across::2] = filtered(values, sides[down], sides[across])
    patches = np.load(str(doubling.PATCHES)) / doubling.UNIT
    index, shares = stencils(values), trust(values)
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            steps = [values[y + down, x + across] - values[y, x] for down, across in NEIGHBOURS]
            patch = np.tensordot(steps, patches[index[y, x]], 1)
            wanted[2 * y - 2 : 2 * y + 4, 2 * x - 2 : 2 * x + 4] += shares[y, x] * patch

    def quartered(pixels):
        return pixels.repeat(2, 0).repeat(2, 1)

    def summed(quarters):
        return quarters.reshape(height, 2, width, 2).sum((1, 3))

    low = ndimage.minimum_filter(quartered(values), 3)
    high = ndimage.maximum_filter(quartered(values), 3)
    clipped = wanted.clip(low, high)
    room, window = np.minimum(clipped - low, high - clipped), [1, 4, 6, 4, 1]
    share = summed(wanted - clipped) / (filtered(summed(room), window, window) + 1e-30)
    return clipped + room * quartered(filtered(share.clip(-1, 1), window, window).clip(-1, 1))


def remap(cells, centres, width):
    """Average the limited parabolas of some rows over `width` cells around each centre."""
    before, after, beyond = (np.roll(cells, at, 0) for at in (1, -1, -2))
    right = (7 * (cells + after) - (before + beyond)) / 12
    right = right.clip(np.minimum(cells, after), np.maximum(cells, after))
    left = np.roll(right, 1, 0)
    is_peak = (right - cells) * (cells - left) <= 0
    new_left = np.where(abs(cells - left) > 2 * abs(right - cells), 3 * cells - 2 * right, left)
    new_right = np.where(abs(right - cells) > 2 * abs(cells - left), 3 * cells - 2 * left, right)
    left, right = np.where(is_peak, cells, new_left), np.where(is_peak, cells, new_right)

    def integral(end):
        cell, part = int(end), end % 1
        bulge = 6 * cells[cell] - 3 * (left[cell] + right[cell])
        rest = left[cell] * part + (right[cell] - left[cell] + bulge) * part**2 / 2
        return cells[:cell].sum(axis=0) + rest - bulge * part**3 / 3

    return np.array([integral(at + width / 2) - integral(at - width / 2) for at in centres]) / width


def interpolate(image, ys, xs, widths):
    """Read every row with every column. `widths` are in cells, down and across."""
    cells = double(np.pad(image.astype(float), BORDER, "symmetric"))
    down, across = (2 * (np.asarray(each) + BORDER) + 1 for each in (ys, xs))
    return remap(remap(cells, down, widths[0]).T, across, widths[1]).T
