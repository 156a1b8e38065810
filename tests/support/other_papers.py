"""Plain, slow readings of the 2002, 2006, 2009 and 2016 papers.

Images are (rows, columns, channels) and span 1. Indices wrap round, so a border is not valid.
"""

import itertools

import numpy as np
from scipy import ndimage

from contour_stencils._methods.lines.stencils import STENCILS

LUMA = np.array([0.299, 0.587, 0.114])


def at(image, dy, dx):
    return np.roll(image, (-dy, -dx), (0, 1))


def norm(difference):
    if difference.shape[2] == 3:
        y = difference @ LUMA
        cb, cr = (difference[..., 2] - y) / 1.772, (difference[..., 0] - y) / 1.402
        difference = np.dstack([y, cb, cr])
    return abs(difference).sum(axis=2, keepdims=True)


def variation(image, edges):
    """Equation 5 of the 2009 paper. An edge's weight is how often it is listed."""
    total = sum(norm(at(image, *a) - at(image, *b)) for a, b in edges)
    return total / sum(np.hypot(*np.subtract(a, b)) for a, b in edges)


def line_stencils(image, rho):
    variations = np.dstack([variation(image, stencil.edges()) for stencil in STENCILS])
    if rho:
        variations = ndimage.gaussian_filter(
            variations, rho, radius=int(3 * rho + 0.25), axes=(0, 1)
        )
    best, second = np.sort(variations, axis=2).transpose(2, 0, 1)[:2]
    return np.where(second - best > 1e-4, variations.argmin(axis=2), 12)


def lines(image, rho):
    """Each cell assigns its centre and the middles of its sides; shared ones are averaged."""
    index, (height, width, channels) = line_stencils(image, rho), image.shape
    sums = np.zeros((2 * height, 2 * width, channels))
    for y, x in itertools.product(range(1, height - 2), range(1, width - 2)):
        dy, dx = STENCILS[index[y, x]].direction if index[y, x] < 12 else (0, 1)
        sums[2 * y, 2 * x] = image[y, x]
        corners = {1: ([0, 1], [0, 1]), -1: ([0, 1], [1, 0]), 0: ([0, 0, 1, 1], [0, 1, 0, 1])}
        used = [np.sign(dy * dx)] + [0] * (abs(dy) != abs(dx))
        means = [image[y:, x:][corners[each]].mean(axis=0) for each in used]
        sums[2 * y + 1, 2 * x + 1] = np.mean(means, axis=0)
        for j, i in ((0, 1), (2, 1), (1, 0), (1, 2)):
            meets_pixels = (j + dy) % 2 == (i + dx) % 2 == 0
            ends = [
                image[y + (j + s * v) // 2, x + (i + s * u) // 2]
                for v, u in [(j % 2, i % 2)] + [(dy, dx)] * meets_pixels
                for s in (1, -1)
            ]
            sums[2 * y + j, 2 * x + i] += np.mean(ends, axis=0) / 2
    return sums


def enhance(u, kappa, lam, iterations):
    """Equation 9 of the 2009 paper."""
    level = [((y, x), (y, x + 1)) for y in (-1, 0, 0, 1) for x in (-1, 0)]
    falling = [((-1, -1), (0, 0)), ((0, 0), (1, 1))] * 3 + [((-1, 0), (0, 1)), ((0, -1), (1, 0))]
    upright = [(a[::-1], b[::-1]) for a, b in level]
    rising = [((a[0], -a[1]), (b[0], -b[1])) for a, b in falling]
    for _ in range(iterations):
        best = np.argmin([variation(u, each) for each in (level, upright, falling, rising)], axis=0)
        plus, minus = (
            np.choose(
                best,
                [
                    at(u, s, 0),
                    at(u, 0, s),
                    (at(u, s, 0) + at(u, 0, -s)) / 2,
                    (at(u, s, 0) + at(u, 0, s)) / 2,
                ],
            )
            for s in (1, -1)
        )
        w = 2 / (norm(u - minus) + norm(u - plus) + 1e-3)
        xi = 2 / np.pi * np.arctan(kappa * (norm(u - minus) - norm(u - plus)))
        sharper = (1 - abs(xi)) * u + abs(xi) * np.where(xi > 0, plus, minus)
        around = [(0, 1), (0, -1), (1, 0), (-1, 0)]
        u = (lam * sharper + sum(at(w * u, *q) for q in around)) / (
            lam + sum(at(w, *q) for q in around)
        )
    return u


def spread(image):
    fine = np.zeros((2 * image.shape[0], 2 * image.shape[1], image.shape[2]))
    fine[::2, ::2] = image
    return fine


def orientation(image):
    """Equations 9 and 15 of the 2002 paper, with the sign that equation 14 gives. Grey only."""
    gy, gx = np.gradient(image, axis=(0, 1))
    u, theta, strength = spread(image), spread(np.arctan2(gy, gx)), spread(np.hypot(gy, gx))
    y, x = np.indices(u.shape[:2])
    steps = [
        ((y % 2 == 1) & (x % 2 == 1), [(1, 1), (-1, -1), (1, -1), (-1, 1)], 0),
        ((y + x) % 2 == 1, [(1, 0), (-1, 0), (0, -1), (0, 1)], np.pi / 4),
    ]
    for is_new, neighbours, turn in steps:
        sin = sum(at(strength * np.sin(theta), *k) for k in neighbours)
        cos = sum(at(strength * np.cos(theta), *k) for k in neighbours)
        theta[is_new], strength[is_new] = (
            np.arctan2(sin, cos)[is_new],
            np.hypot(sin, cos)[is_new] / 4,
        )
        a, b, c, d = (at(u, *k) for k in neighbours)
        mixed = np.cos(theta - turn) * np.sin(theta - turn)
        u[is_new] = ((a + b + c + d) / 4 - (a + b - c - d) / 2 * mixed)[is_new]
    return u


def directional(u, coefficients):
    """Sections 2.1 to 2.3 of the 2016 paper."""
    (a1, a2, a3, a4, a5, a6), (b1, b2, b3, b4, b5, b6), (c1, c2, c3, c4, c5, c6) = coefficients
    a = np.array([[a1, a2, a3, a2, a1], [a2, a4, a5, a4, a2], [a3, a5, a6, a5, a3]])[
        [0, 1, 2, 1, 0]
    ]
    b = np.array([[b1, b2, b3, b4], [b2, b5, b6, b3], [b3, b6, b5, b2], [b4, b3, b2, b1]])
    c = np.array(
        [
            [0, 0, 0, c1, 0, 0, 0],
            [0, 0, c2, 0, c2, 0, 0],
            [0, c3, 0, c5, 0, c3, 0],
            [c4, 0, c6, 0, c6, 0, c4],
        ]
    )[[0, 1, 2, 3, 2, 1, 0]]

    def filtered(image, kernel):
        first = (len(kernel) - 1) // 2
        terms = (k * at(image, j - first, i - first) for (j, i), k in np.ndenumerate(kernel))
        return sum(terms) / kernel.sum()

    def weight(p, q):
        return (1 + (255 * p) ** 6) / (2 + (255 * p) ** 6 + (255 * q) ** 6)

    nine = list(np.ndindex(3, 3))
    v = spread(filtered(u, a))
    w = weight(
        sum(norm(at(u, n, m) - at(u, n - 1, m - 1)) for n, m in nine),
        sum(norm(at(u, n - 1, m) - at(u, n, m - 1)) for n, m in nine),
    )
    v[1::2, 1::2] = w * filtered(u, b) + (1 - w) * filtered(u, b[:, ::-1])
    w = weight(
        sum(norm(at(v, n + m - 1, n - m) - at(v, n + m - 3, n - m)) for n, m in nine),
        sum(norm(at(v, n - m, n + m - 1) - at(v, n - m, n + m - 3)) for n, m in nine),
    )
    is_new = np.indices(v.shape[:2]).sum(axis=0) % 2 == 1
    v[is_new] = (w * filtered(v, c) + (1 - w) * filtered(v, c.T))[is_new]
    return v


def repeats(pixels, fine, corner, inset, scale, least_correlation, most_difference):
    """Section 3.1 of the 2006 paper for one grey window: (y, x, top, left, difference) of each."""
    windows = np.lib.stride_tricks.sliding_window_view(pixels, (6, 6))
    top, left = corner[0] + inset, corner[1] + inset
    near = windows[top - 127 : top + 128, left - 127 : left + 128]
    sums = abs(near - windows[top, left]).sum(axis=(2, 3))
    cross = ndimage.generate_binary_structure(2, 1)
    is_minimum = (sums == ndimage.minimum_filter(sums, footprint=cross, mode="constant")) & (
        sums > 0
    )
    shifts = range(-int(np.ceil(0.75 * scale)), int(np.ceil(0.75 * scale)) + 1)
    places = [(corner[0] * scale + j, corner[1] * scale + i) for j in shifts for i in shifts]
    decimated = np.array([fine[y::scale, x::scale][:6, :6] for y, x in places])
    found = []
    for j, i in sorted(np.argwhere(is_minimum).tolist(), key=lambda ji: sums[*ji])[:48]:
        differences = abs(decimated - near[j, i]).mean(axis=(1, 2))
        best = differences.argmin()
        correlation = np.corrcoef(decimated[best].ravel(), near[j, i].ravel())[0, 1]
        if differences[best] < most_difference and correlation > least_correlation:
            found.append((*places[best], top - 127 + j, left - 127 + i, differences[best]))
    return found


def fused(pixels, fine, matches, inset, scale):
    """Section 3.2: the fused grid, and each sample's number of observations."""
    seen = {}
    for (y, x, top, left, difference), (j, i) in itertools.product(matches, np.ndindex(6, 6)):
        offers = seen.setdefault((y + j * scale, x + i * scale), {})
        offers[top + j, left + i] = min(difference, offers.get((top + j, left + i), np.inf))
    fine, counts = fine.copy(), np.zeros(fine.shape, int)
    for sample, offers in seen.items():
        best = sorted(offers, key=offers.get)[:10]
        fine[sample], counts[sample] = np.median([pixels[each] for each in best]), len(best)
    fine[::scale, ::scale], counts[::scale, ::scale] = pixels[inset:-inset, inset:-inset], 10
    return fine, counts


def restoration_cost(image, data, fidelity, sigma, slope_knee, residual_knee):
    """Equations 3, 5 and 6, with both absolute values rounded off."""
    rises = [at(image, *q) - image for q in [(0, 1), (0, -1), (1, 0), (-1, 0)]]
    blurred = ndimage.gaussian_filter(image, sigma, radius=int(np.ceil(3 * sigma)))
    smoothness = np.sqrt(np.square(rises).sum(axis=0) / 2 + slope_knee**2)
    return (smoothness + fidelity * np.hypot(blurred - data, residual_knee)).sum()
