"""Denoise and deblur the fused grid: descend on its TV plus a weighted L¹ fit.

The paper gives no step. Both absolute values are rounded off near zero, which bounds their
curvature. Each sample steps by the inverse of that bound, with momentum.
"""

import math

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.scratch import Scratch
from ..._kernels.vector import full, load, multiply_add, square_root, store
from ..doubling.raster import LANES, Raster, blur, gaussian

STEPS, MOMENTUM = 50, 0.8
#: Where the absolute values turn into parabolas: a rise over one input pixel, and a residual.
SLOPE_KNEE, RESIDUAL_KNEE = 0.07, 0.02
#: The blur, in input pixels, that tells local means from detail.
DETAIL = 1.5

_FUSED, _IMAGE, _VELOCITY, _RESIDUAL = range(4)
_FIDELITY, _DIFFUSIVITY, _STEP = range(3)


def psf_weights(sigma: float) -> Array:
    """Sample the blur on the fine grid."""
    return gaussian(max(sigma, 0.01), max(math.ceil(3 * sigma), 1))


def restore(fused: Array, fidelity: Array, psf: Array, scale: int, scratch: Scratch) -> Array:
    """Return the restored grid, given each sample's λ. Its border is not to be trusted."""
    channels, height, width = fused.shape
    radius, knee = len(psf) // 2, SLOPE_KNEE / scale
    raster = Raster.of(height, width, radius)
    planes = raster.allocate(scratch, "restoration", channels, _RESIDUAL + 1)
    weights = raster.allocate(scratch, "restoration weights", 1, _STEP + 1)
    spare = raster.allocate(scratch, "spare", channels, 1)
    # Here the border's influence spreads without end, so it must not be left to chance.
    planes[...] = weights[...] = spare[...] = 0
    raster.view(planes, _FUSED)[...] = raster.view(planes, _IMAGE)[...] = fused
    inner = np.s_[..., radius:-radius, radius:-radius]
    raster.view(weights, _FIDELITY)[inner] = fidelity[inner]
    blur(raster, weights, _FIDELITY, psf, spare, _STEP)
    steps = raster.view(weights, _STEP)
    steps[...] = 1 / (8 / knee + steps / RESIDUAL_KNEE)

    layout = (tuple(map(raster.at, range(_RESIDUAL + 1))), raster.pitch, raster.size)
    for _ in range(STEPS):
        blur(raster, planes, _IMAGE, psf, spare, _RESIDUAL)
        _weigh(planes, weights, *layout, knee)
        blur(raster, planes, _RESIDUAL, psf, spare, _RESIDUAL)
        _accelerate(planes, weights, *layout)
        raster.view(planes, _IMAGE)[...] += raster.view(planes, _VELOCITY)
    return raster.view(planes, _IMAGE)


def take_detail(restored: Array, enlargement: Array, scale: int, scratch: Scratch) -> None:
    """Give the enlargement the restored detail, but keep its own local means.

    Medians and TV can move a small spot, and fade it. Detail has no sum and no first moment.
    """
    radius = math.ceil(3 * DETAIL * scale)
    raster = Raster.of(*restored.shape[1:], radius)  # type: ignore[call-arg]
    change, spare = (
        raster.allocate(scratch, name, len(restored), 1) for name in ("change", "spare")
    )
    change[...] = spare[...] = 0
    np.subtract(restored, enlargement, out=raster.view(change, 0))
    blur(raster, change, 0, gaussian(DETAIL * scale, radius), spare, 0)
    np.subtract(restored, raster.view(change, 0), out=enlargement)


@kernel
def _weigh(
    planes: Array, weights: Array, starts: tuple[int, ...], pitch: int, size: int, knee: float
) -> None:
    """Write 1/(2|∇I|), and turn H*I into λ times the residual's sign. Channels share both norms."""
    for at in range(0, size, LANES):
        slope = full(np.float32(knee**2), LANES)
        misfit = full(np.float32(RESIDUAL_KNEE**2), LANES)
        for channel in range(len(planes)):
            value = load(planes, (channel, starts[_IMAGE] + at), LANES)
            for step in (-pitch, -1, 1, pitch):
                rise = load(planes, (channel, starts[_IMAGE] + at + step), LANES) - value
                slope = multiply_add(rise * 0.5, rise, slope)
            residual = load(planes, (channel, starts[_RESIDUAL] + at), LANES)
            residual = residual - load(planes, (channel, starts[_FUSED] + at), LANES)
            store(planes, (channel, starts[_RESIDUAL] + at), residual)
            misfit = multiply_add(residual, residual, misfit)
        diffusivity = full(np.float32(0.5), LANES) / square_root(slope)
        store(weights, (0, starts[_DIFFUSIVITY] + at), diffusivity)
        pull = load(weights, (0, starts[_FIDELITY] + at), LANES) / square_root(misfit)
        for channel in range(len(planes)):
            place = (channel, starts[_RESIDUAL] + at)
            store(planes, place, load(planes, place, LANES) * pull)


@kernel
def _accelerate(
    planes: Array, weights: Array, starts: tuple[int, ...], pitch: int, size: int
) -> None:
    for channel in range(len(planes)):
        for at in range(0, size, LANES):
            value = load(planes, (channel, starts[_IMAGE] + at), LANES)
            own = load(weights, (0, starts[_DIFFUSIVITY] + at), LANES)
            force = load(planes, (channel, starts[_RESIDUAL] + at), LANES) * -1
            for step in (-pitch, -1, 1, pitch):
                rise = load(planes, (channel, starts[_IMAGE] + at + step), LANES) - value
                other = load(weights, (0, starts[_DIFFUSIVITY] + at + step), LANES)
                force = multiply_add(rise, own + other, force)
            place = (channel, starts[_VELOCITY] + at)
            push = force * load(weights, (0, starts[_STEP] + at), LANES)
            store(planes, place, multiply_add(load(planes, place, LANES), MOMENTUM, push))
