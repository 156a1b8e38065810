"""A plain, slow reading of Getreuer (2011). It shares no code with the product.

Images are (rows, columns, channels) floats that span 1. Points are (x, y).
"""

import functools
import math

import numpy as np
from scipy.ndimage import gaussian_filter

NEIGHBOURHOOD = [(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]
CELLS = [(i, j) for i in range(-2, 2) for j in range(-2, 2) if i in (-1, 0) or j in (-1, 0)]
YPBPR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
THRESHOLD = 4 * math.sqrt(2) * 1e-4
CIRCLE = 56
FINE, EXTENT = 24, 5  # nodes in a pixel; pixels on each side


def parabola(a):
    def distance(x, y):
        # A search for the nearest point, in place of the paper's closed form.
        best, step = np.zeros_like(x), 0.25
        for reach in (20, 4, 4, 4, 4, 4, 4):
            s = best[..., None] + step * np.arange(-reach, reach + 1)
            squared = (x[..., None] - s) ** 2 + (y[..., None] - a * s**2 / 2) ** 2
            best = np.take_along_axis(s, squared.argmin(-1)[..., None], -1)[..., 0]
            step /= 4
        return np.sign(y - a * x**2 / 2) * np.sqrt(squared.min(-1))

    return distance


@functools.cache
def distance_functions():
    nodes = np.arange(-EXTENT * FINE, EXTENT * FINE + 1) / FINE
    x, y = np.meshgrid(nodes, nodes)
    shapes = [(lambda x, y: y, j * np.pi / 32) for j in range(32)]
    for curve in (parabola(2**-0.5), parabola(1), np.minimum):
        shapes += [(curve, j * np.pi / 4) for j in range(8)]
    shapes.append((np.hypot, 0))
    return [f(x * np.cos(t) + y * np.sin(t), -x * np.sin(t) + y * np.cos(t)) for f, t in shapes]


def mean_perpendicular_gradient(psi, left, top):
    i, j = round((left + EXTENT) * FINE), round((top + EXTENT) * FINE)
    square = psi[j : j + FINE + 1, i : i + FINE + 1]
    return np.trapezoid([square[0] - square[-1], square[:, -1] - square[:, 0]], dx=1 / FINE)


@functools.cache
def stencils(psf_sigma):
    result = []
    for phi in distance_functions():
        psi = gaussian_filter(phi, psf_sigma * FINE, truncate=5)
        vectors = np.array([mean_perpendicular_gradient(psi, i, j) for i, j in CELLS])
        result.append(vectors / np.linalg.norm(vectors, axis=1).sum())
    return result


def variations(image, psf_sigma):
    """V(S, v) for each stencil and pixel."""
    height, width, channels = image.shape
    v = np.pad(image @ YPBPR.T if channels == 3 else image, [(2, 2), (2, 2), (0, 0)], "edge")

    def u(i, j):
        return v[2 + j : 2 + j + height, 2 + i : 2 + i + width]

    result = np.zeros((57, height, width))
    for total, stencil in zip(result, stencils(psf_sigma), strict=True):
        for (i, j), vector in zip(CELLS, stencil, strict=True):
            angle = round(math.atan2(vector[1], vector[0]) * 64 / np.pi) * np.pi / 64
            a, b = np.linalg.norm(vector) * np.array([math.cos(angle), math.sin(angle)])
            if a * b >= 0:
                first = a * u(i + 1, j + 1) - (a - b) * u(i, j + 1) - b * u(i, j)
                second = b * u(i + 1, j + 1) + (a - b) * u(i + 1, j) - a * u(i, j)
            else:
                first = a * u(i, j + 1) - (a + b) * u(i + 1, j + 1) + b * u(i + 1, j)
                second = b * u(i, j + 1) - (a + b) * u(i, j) + a * u(i + 1, j)
            total += (abs(first) + abs(second)).sum(axis=-1)
    return result


def select(image, psf_sigma):
    """The best stencils, and their leads over the second best."""
    totals = variations(image, psf_sigma)
    best, second = np.sort(totals, axis=0)[:2]
    return np.where(second - best < THRESHOLD, CIRCLE, totals.argmin(axis=0)), second - best


def b_spline(t):
    return np.maximum(1 - abs(t) + abs(t) ** 3 / 6 - abs(1 - abs(t)) ** 3 / 3, 0)


@functools.cache
def local_model(stencil, psf_sigma, sigma_tau, sigma_nu):
    """The functions ρ and the matrix A."""
    phi = distance_functions()[stencil]
    vectors = [mean_perpendicular_gradient(phi, x - 0.5, y - 0.5) for x, y in NEIGHBOURHOOD]
    mu = min(map(np.linalg.norm, vectors))
    nu = sigma_tau * (1 - mu**4 * (1 - sigma_nu / sigma_tau))

    def rho(n, x, y, blur=0):
        theta = math.atan2(vectors[n][1], vectors[n][0])
        along = x * math.cos(theta) + y * math.sin(theta)
        across = -x * math.sin(theta) + y * math.cos(theta)
        first, second = sigma_tau**2 + blur**2, nu**2 + blur**2
        height = sigma_tau * nu / math.sqrt(first * second)
        return height * np.exp(-(along**2) / (2 * first) - across**2 / (2 * second))

    matrix = [
        [rho(n, mx - nx, my - ny, psf_sigma) for n, (nx, ny) in enumerate(NEIGHBOURHOOD)]
        for mx, my in NEIGHBOURHOOD
    ]
    return rho, matrix


def operator_r(v, chosen, ys, xs, model):
    """(Rv) on the grid of `ys` and `xs`, which must lie three pixels inside."""
    u = np.zeros((len(ys), len(xs), v.shape[2]))
    for ky in range(1, v.shape[0] - 1):
        for kx in range(1, v.shape[1] - 1):
            near = np.ix_(abs(ys - ky) < 2, abs(xs - kx) < 2)
            y, x = ys[near[0]] - ky, xs[near[1]] - kx
            rho, matrix = local_model(chosen[ky, kx], *model)
            c = np.linalg.solve(matrix, [v[ky + j, kx + i] - v[ky, kx] for i, j in NEIGHBOURHOOD])
            local = v[ky, kx] + sum(
                c[n] * rho(n, x - i, y - j)[..., None] for n, (i, j) in enumerate(NEIGHBOURHOOD)
            )
            u[near] += (b_spline(x) * b_spline(y))[..., None] * local
    return u


def interpolate(image, ys, xs, psf_sigma=0.3, refine=1, sigma_tau=1.2, sigma_nu=0.6):
    """The whole method, on an image whose edge pixels repeat for ever."""
    model = (psf_sigma, sigma_tau, sigma_nu)
    margin = 5 + 5 * refine
    v = np.pad(image, [(margin, margin), (margin, margin), (0, 0)], "edge")
    chosen, _ = select(v, psf_sigma)

    fine = [(np.arange(2 * n) + 0.5) / 2 - 0.5 for n in v.shape[:2]]
    prefiltered = v
    for _ in range(refine):
        blurred = operator_r(prefiltered, chosen, *fine, model)
        for axis, positions in enumerate(fine):
            t = np.arange(len(positions) // 2)[:, None] - positions
            h = np.exp(-(t**2) / (2 * psf_sigma**2)) * (abs(t) <= 4 * psf_sigma)
            h /= h.sum(axis=1, keepdims=True)
            blurred = np.moveaxis(np.tensordot(h, blurred, (1, axis)), 0, axis)
        prefiltered = prefiltered + (v - blurred)
    return operator_r(prefiltered, chosen, ys + margin, xs + margin, model)
