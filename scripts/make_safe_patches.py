"""Fit the safe default's patches to folders of sharp, uncompressed images. It needs PyTorch.

The patches are fitted through the clipping and the handing back that follow them. They learn to
restore halved pictures, and to leave small spots where they are, in one piece.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

import contour_stencils as cs
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.geometric import classes
from contour_stencils._methods.geometric.basis import NEIGHBOURS
from contour_stencils._methods.safe import contours, doubling, rows
from patch_symmetries import QUARTERS, symmetries
from training_images import Array, Random, training_images

SIDE, SPOT_SIDE = 64, 36  # of a small picture, with its border
BORDER = 2 * (doubling.REACH - contours.REACH)  # of the quarters that are not valid
STEPS, PICTURES, SPOTS, RATE = 3000, 24, 64, 0.01
#: What a spot's squared shift, its lost light and its ripples count for, beside the pictures.
SHIFT_COST, LIGHT_COST, RIPPLE_COST = 20_000, 2000, 2


class Batch(NamedTuple):
    """Small pictures without the border that the stencils need, and what was found in them."""

    values: Tensor
    index: Tensor
    differences: Tensor  # times the trust

    @classmethod
    def of(cls, pictures: list[Array]) -> "Batch":
        """Run the core's own kernels on each picture."""
        scratch, inner, parts = Scratch(), np.s_[contours.REACH : -contours.REACH], []
        for picture in map(np.float32, pictures):
            width = picture.shape[1]
            found = contours.TrustedStencils.prepare(picture.shape, picture.dtype, scratch)
            index, trust = found.find(picture), found.trust
            steps = [np.roll(picture, (-y, -x), (0, 1)) - picture for x, y in NEIGHBOURS]
            trusted = np.dstack(steps)[inner, inner]
            trusted *= trust[:, rows.MARGIN : rows.MARGIN + width, np.newaxis][inner, inner]
            parts.append((picture[inner, inner], index[:, :width][inner, inner].copy(), trusted))
        values, index, differences = (torch.tensor(np.array(p)) for p in zip(*parts, strict=True))
        return cls(values, index.long(), differences)


def double(batch: Batch, patches: Tensor) -> Tensor:
    """Do what the kernel does, in steps that PyTorch can differentiate."""
    values, (count, side, _) = batch.values[:, np.newaxis], batch.values.shape
    sides = torch.tensor([doubling.FILTER, doubling.FILTER[::-1]])
    filters = torch.einsum("ay,bx->abyx", sides, sides).reshape(4, 1, 5, 5)
    wanted = functional.pixel_shuffle(functional.conv2d(values, filters, padding=2), 2)
    entries = batch.index.reshape(-1, 1) * len(NEIGHBOURS) + torch.arange(len(NEIGHBOURS))
    weights = batch.differences.reshape(entries.shape)
    added = functional.embedding_bag(
        entries, patches.flatten(0, 1), per_sample_weights=weights, mode="sum"
    )
    added = added.reshape(count, side * side, -1).transpose(1, 2)
    wanted = wanted + functional.fold(added, 2 * side, 6, padding=2, stride=2)

    def quartered(pixels: Tensor) -> Tensor:
        return functional.interpolate(pixels, scale_factor=2)

    def summed(quarters: Tensor) -> Tensor:
        return functional.avg_pool2d(quarters, 2, divisor_override=1)

    def windowed(pixels: Tensor) -> Tensor:
        line = torch.tensor([*doubling.WINDOW[:0:-1], *doubling.WINDOW], dtype=torch.float32)
        return functional.conv2d(pixels, torch.outer(line, line)[np.newaxis, np.newaxis], padding=2)

    low, high = (
        sign * functional.max_pool2d(sign * quartered(values), 3, 1, 1) for sign in (-1, 1)
    )
    clipped = wanted.clamp(low, high)
    room = torch.minimum(clipped - low, high - clipped)
    share = (summed(wanted - clipped) / (windowed(summed(room)) + 1e-4)).clamp(-1, 1)
    result = clipped + room * quartered(windowed(share).clamp(-1, 1))
    return result[:, 0]


def harmless_part() -> Tensor:
    """Return the projection onto patches that add no light to any of a pixel's four quarters."""
    kinds = (QUARTERS + 2.5) % 2 @ [1, 2]
    is_same_kind = kinds[:, np.newaxis] == kinds
    return torch.tensor(np.eye(len(kinds)) - is_same_kind / 9, dtype=torch.float32)


def halved(images: list[Array], random: Random) -> tuple[list[Array], Tensor]:
    """Return pieces as one of several cameras would have taken them, and their originals."""
    small, sharp = [], []
    for number in random.integers(len(images), size=PICTURES):
        top, left = (random.integers(length - 2 * SIDE) for length in images[number].shape)
        piece = images[number][top : top + 2 * SIDE, left : left + 2 * SIDE].astype(np.float32)
        sharp.append(piece[(inner := np.s_[2 * contours.REACH : -2 * contours.REACH]), inner])
        if (camera := random.random()) < 0.3:
            small.append(cs.metrics.coarsen(piece, psf_sigma=random.uniform(0.3, 0.42)))
        else:
            kind = Image.Resampling.BOX if camera < 0.4 else Image.Resampling.BICUBIC
            small.append(np.asarray(Image.fromarray(piece).resize((SIDE, SIDE), kind)))
    return small, torch.tensor(np.array(sharp))


def picture_cost(images: list[Array], patches: Tensor, random: Random) -> Tensor:
    """Count each piece by the logarithm of its squared error, as a mean of PSNRs does."""
    small, sharp = halved(images, random)
    errors = (double(Batch.of(small), patches) - sharp)[:, BORDER:-BORDER, BORDER:-BORDER]
    return (errors.square().mean((1, 2)) + 8).log().mean()


def light_cost(batch: Batch, large: Tensor) -> Tensor:
    """Count the share of each picture's light that its doubling gains or loses."""
    return LIGHT_COST * (large.mean((1, 2)) / batch.values.mean((1, 2)) - 1).square()


def speck_cost(patches: Tensor, random: Random) -> Tensor:
    """Count the light of crisp specks, whose quarters leave little room to hand any back."""
    specks = [np.ones(random.integers(1, 5, 2)) for _ in range(SPOTS // 2)]
    for speck in specks:
        speck.flat[1:] = random.random(speck.size - 1) < random.uniform(0.4, 1.4)
    before = SPOT_SIDE // 2 - 2
    borders = ([(before, SPOT_SIDE - before - n) for n in each.shape] for each in specks)
    batch = Batch.of([100 * each for each in map(np.pad, specks, borders)])
    return light_cost(batch, double(batch, patches)).mean()


def spot_cost(patches: Tensor, random: Random) -> Tensor:
    """Count how far Gaussian spots move, what light they lose, and where they rise again."""
    widths = 0.5 * 5.5 ** random.random((SPOTS, 1, 1))
    centres = (SPOT_SIDE - 1) / 2 + random.uniform(-0.5, 0.5, (SPOTS, 2, 1))
    profiles = np.exp(-0.5 * ((np.arange(SPOT_SIDE) - centres) / widths) ** 2)
    batch = Batch.of([100 * np.outer(*each) for each in profiles])
    large, light = double(batch, patches), batch.values.sum((1, 2))
    cost = light_cost(batch, large)
    # A spot of two or three pixels cannot be placed as exactly as a wider one.
    exactness = torch.tensor(widths.ravel()).clamp(max=1.35) ** 4
    old = torch.arange(batch.values.shape[1], dtype=torch.float32)
    new = (torch.arange(large.shape[1]) - 0.5) / 2
    for before, after in (batch.values, large), (batch.values.mT, large.mT):
        centre = before.sum(1) @ old / light
        shift = after.sum(1) @ new / after.sum((1, 2)) - centre
        cost = cost + SHIFT_COST * (shift * exactness).square()
        distances = (new[1:] - 0.25 - centre[:, np.newaxis])[:, np.newaxis]
        rises = (after.diff() * distances.sign()).relu() * (abs(distances) > 1)
        cost = cost + RIPPLE_COST * rises.sum((1, 2)) / light
    return cost.mean()


def fit(images: list[Array]) -> Array:
    """Return the patches, in the shape of `doubling.PATCHES`."""
    random, moves, harmless = np.random.default_rng(0), list(symmetries()), harmless_part()
    # The eight differences are much alike, so the descent works on their whitened mixtures.
    examples = Batch.of(halved(images, random)[0]).differences.reshape(-1, len(NEIGHBOURS))
    variances, axes = torch.linalg.eigh(examples.T @ examples)
    whitening = axes * (variances[0] / variances).sqrt() @ axes.T
    shared = torch.zeros(len(NEIGHBOURS), len(QUARTERS), requires_grad=True)
    own = torch.zeros(classes.COUNT, *shared.shape, requires_grad=True)

    def patches() -> Tensor:
        free = whitening @ (shared + own) @ harmless
        return torch.stack([free[a][:, b][:, :, c] for a, b, c in moves]).mean(0)

    optimiser = torch.optim.Adam([shared, own], RATE)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, STEPS, pct_start=0.05)
    for step in range(STEPS):
        current = patches()
        costs = [picture_cost(images, current, random)]
        costs += [spot_cost(current, random), speck_cost(current, random)]
        optimiser.zero_grad()
        sum(costs).backward()
        torch.nn.utils.clip_grad_norm_([shared, own], 1)
        optimiser.step()
        schedule.step()
        if step % 250 == 0:
            print(step, *(f"{each.item():.4f}" for each in costs), flush=True)
    return patches().detach().numpy().reshape(classes.COUNT, len(NEIGHBOURS), 6, 6)


def in_fixed_point(patches: Array) -> Array:
    """Round the patches. The middle pixel's quarters take up what keeps each sum at zero."""
    whole = np.rint(patches * doubling.UNIT)
    by_pixel = whole.reshape(*whole.shape[:2], 3, 2, 3, 2)
    by_pixel[:, :, 1, :, 1] -= by_pixel.sum(axis=(2, 4))
    return whole.astype(np.int16)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    sharp = training_images(*parser.parse_args().folders)
    fitted = fit([each for each in sharp if min(each.shape) > 2 * SIDE])
    np.save(str(doubling.PATCHES), in_fixed_point(fitted))
