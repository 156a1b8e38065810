"""The local reconstructions: oriented Gaussians ρ, the window w, and ρ̃."""

import functools

import numpy as np

from ..._basics.messages import message
from ..._basics.types import Array
from .shapes import mean_tangents

#: The 3x3 neighbourhood as (x, y), row by row.
NEIGHBOURHOOD = np.array([(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)])
#: The same without its centre. Every table is indexed by these eight differences.
NEIGHBOURS = np.delete(NEIGHBOURHOOD, 4, axis=0)

# Beyond this, the single-precision sum of the Gaussians loses a 16-bit image's last bits.
_LARGEST_CONDITION = 1e5


def spline(t: Array) -> Array:
    """Evaluate the cubic B-spline, the window along one axis."""
    distance = np.abs(t)
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return np.asarray((outer**3 - 4 * inner**3) / 6)


@functools.cache
def _orientations() -> tuple[Array, Array]:
    """Return θ for each stencil and neighbour, and μ for each stencil."""
    x, y = np.moveaxis(mean_tangents(NEIGHBOURHOOD, blur=0), -1, 0)
    return np.arctan2(y, x), np.hypot(x, y).min(axis=1, keepdims=True)


class Basis:
    """The nine oriented Gaussians of every stencil.

    Attributes
    ----------
    exponents : (3, stencils, 9)
        a, b and c such that ρ(x, y) = exp(ax² + bxy + cy²).
    coefficients : (stencils, 9, 8)
        A⁻¹, which turns the eight differences from a pixel into the Gaussians' heights.
    """

    def __init__(self, psf_sigma: float, sigma_tau: float, sigma_nu: float) -> None:
        self.psf_sigma = psf_sigma
        angle, anisotropy = _orientations()
        # With the paper's σ_ν = σ_τ / 2 for a line, this is its σ_τ (1 − μ⁴ / 2).
        width = sigma_tau + (sigma_nu - sigma_tau) * anisotropy**4
        self.exponents = _exponents(angle, np.asarray(sigma_tau), width)

        # A Gaussian blurred by the PSF is a wider and lower Gaussian.
        along, across = np.hypot(sigma_tau, psf_sigma), np.hypot(width, psf_sigma)
        height = sigma_tau * width / (along * across)
        x, y = NEIGHBOURHOOD.T
        matrices = height[..., np.newaxis] * _gaussians(_exponents(angle, along, across), x, y)
        if np.linalg.cond(matrices).max() > _LARGEST_CONDITION:
            template = (
                "{psf_sigma}, {sigma_tau} and {sigma_nu} make the interpolation ill-conditioned; "
                "lower one of them"
            )
            raise ValueError(
                message(template, psf_sigma=psf_sigma, sigma_tau=sigma_tau, sigma_nu=sigma_nu)
            )
        self.coefficients = np.delete(np.linalg.inv(matrices), 4, axis=2)

    def evaluate_windowed(self, x: Array, y: Array) -> Array:
        """Evaluate ρ̃ at points, as (stencils, 8, *points)."""
        x, y = np.broadcast_arrays(x, y)
        values = _gaussians(self.exponents, x.ravel(), y.ravel()) @ self.coefficients
        return np.asarray(
            values.swapaxes(1, 2).reshape(-1, len(NEIGHBOURS), *x.shape) * spline(x) * spline(y)
        )


def _exponents(angle: Array, along: Array, across: Array) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    tau, nu = -0.5 / along**2, -0.5 / across**2
    return np.stack(
        [tau * cos**2 + nu * sin**2, 2 * (tau - nu) * cos * sin, tau * sin**2 + nu * cos**2]
    )


def _gaussians(exponents: Array, x: Array, y: Array) -> Array:
    """Evaluate each Gaussian, centred on its neighbour, as (stencils, points, 9)."""
    dx, dy = x[:, np.newaxis] - NEIGHBOURHOOD[:, 0], y[:, np.newaxis] - NEIGHBOURHOOD[:, 1]
    a, b, c = exponents[:, :, np.newaxis]
    return np.asarray(np.exp(a * (dx * dx) + b * (dx * dy) + c * (dy * dy)))
