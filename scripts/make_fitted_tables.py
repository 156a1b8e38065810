"""Fit the default's tables for video and lossy images to folders of sharp, uncompressed images.

Once each pixel has its class, the result is linear in a table's entries, so they are found by least
squares. A table learns to restore halved pictures that went through its codecs, to pass grain on as
Lanczos's filter does, and to keep a still scene still.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse import linalg

from contour_stencils._kernels.operations import unrolled
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._kernels.vector import Vector, lane, load, store
from contour_stencils._methods.geometric import classes, fitted
from contour_stencils._methods.geometric.basis import NEIGHBOURS, Basis
from contour_stencils._methods.geometric.fixed_cells import SPARE_COLUMNS
from contour_stencils._methods.geometric.tables import quarter_patches
from contour_stencils._methods.interface import Tile
from contour_stencils._training.degradation import TRAVEL, eight_bit, moving, through_codec
from patch_symmetries import symmetries
from training_images import LANCZOS, Array, Random, as_footage, detailed, training_images

SIDE = 256  # of a sharp piece
INSIDE = np.s_[6:-6, 6:-6]  # the quarters that get all their patches
SHAPE = (classes.COUNT, len(NEIGHBOURS), 6, 6)
LANES = 8  # A row of a patch is padded to a vector.
STEPS, RIDGE = 30, 3e-4
#: The share of Lanczos's rendering of grain that a result should have.
GRAIN = 0.93
#: The scales that keep the weights of nearly perfect pairs, and of nearly equal frames, finite.
LEAST_ERROR, LEAST_CHANGE = 8, 0.05


class Lesson(NamedTuple):
    """What one table is fitted to. Each number is a weight, beside 1 for a restored picture."""

    codecs: tuple[str, ...]  # They take turns.
    noisy_picture: float
    bare_grain: float
    noisy_still: float
    encoded_still: float


LESSONS = {
    "clean": Lesson(("none", "none", "none", "fine x264"), 2, 12, 2.8, 2),
    "compressed": Lesson(("x264", "x264", "x264", "mpeg", "none"), 1, 10, 1.2, 1.3),
    "jpeg": Lesson(("jpeg",), 1, 6, 0.4, 0),
}
#: For each codec, FFmpeg's encoder, the options that set its quality, and their range.
CODECS = {
    "x264": ("libx264", ["crf"], (19, 31)),
    "fine x264": ("libx264", ["crf"], (10, 20)),
    "mpeg": ("mpeg4", ["qmin", "qmax"], (2, 11)),
    "jpeg": ("mjpeg", ["qmin", "qmax"], (2, 12)),
}


class Example(NamedTuple):
    """One picture, or two whose results are subtracted, and what their patches should add up to."""

    pictures: list[tuple[Array, Array]]  # each with its sign, and with its classes
    target: Array
    weight: float

    @classmethod
    def of(cls, pictures: list[Array], wanted: Array, weight: float) -> "Example":
        """Run the core's own kernels on each picture."""
        signed = []
        for picture, sign in zip(map(np.float32, pictures), (1, -1), strict=False):
            padded = np.pad(picture, [(0, 0), (0, SPARE_COLUMNS + 16)])[np.newaxis]
            tile = Tile(padded, np.float32([1 / 255]), is_colour=False)
            index = classes.classification_recipe(tile, picture.shape[1], Scratch()).run()
            signed.append((sign * picture, index))
            wanted = wanted - sign * picture.repeat(2, 0).repeat(2, 1)
        return cls(signed, wanted.astype(np.float32), weight)


def resize(picture: Array, factor: float) -> Array:
    """Halve a picture with a bicubic filter, or double it with Lanczos's."""
    size = [round(length * factor) for length in picture.shape[::-1]]
    kind = LANCZOS if factor > 1 else Image.Resampling.BICUBIC
    return np.asarray(Image.fromarray(picture.astype(np.float32)).resize(size, kind))


def restoring(small: Array, sharp: Array, weight: float) -> Example:
    """Count a picture by the inverse of Lanczos's error, nearly as a mean of PSNRs does."""
    error = np.mean((resize(small, 2) - sharp)[INSIDE] ** 2)
    return Example.of([small], sharp, weight / (error + LEAST_ERROR))


def changing(first: Array, second: Array, share: float, weight: float) -> Example:
    """Ask for a share of the change that Lanczos's filter shows between two frames."""
    change = resize(first.astype(float) - second, 2)
    energy = np.mean(change[INSIDE] ** 2)
    return Example.of([first, second], share * change, weight / (energy + LEAST_CHANGE))


def encode(frames: list[Array], codec: str, random: Random) -> list[Array]:
    """Pass frames through a codec, at a random quality."""
    if codec == "none":
        return [*map(eight_bit, frames)]
    encoder, options, qualities = CODECS[codec]
    quality = dict.fromkeys(options, str(random.integers(*qualities)))
    return through_codec(frames, encoder, quality | {"strict": "unofficial"})


def make_grain(shape: tuple[int, ...], random: Random) -> Array:
    """Return white or coarse noise, from faint to strong."""
    noise = ndimage.gaussian_filter(random.normal(size=shape), random.choice([0, 0, 0.5, 0.8]))
    return np.asarray(noise / noise.std() * 1.5 * 8 ** random.random())


def make_examples(images: list[Array], lesson: Lesson) -> Iterator[Example]:
    """Yield all that a table is fitted to."""
    random, side = np.random.default_rng(0), SIDE + TRAVEL
    large = (image for image in images if min(image.shape) >= side)
    for number, image in enumerate(large):
        top, left = (random.integers(length - side + 1) for length in image.shape)
        clip = moving(image[top : top + side, left : left + side], random)
        codec, taken = lesson.codecs[number % len(lesson.codecs)], random.integers(2, len(clip))
        small, sharp = (
            encode([resize(each, 0.5) for each in clip], codec, random)[taken],
            clip[taken],
        )
        yield restoring(small, sharp, 1)
        if random.random() < 0.35:
            noisy = np.rint(small + make_grain(small.shape, random))
            yield restoring(noisy, sharp + GRAIN * resize(noisy - small, 2), lesson.noisy_picture)
        if random.random() < 0.08:
            flat = np.full(small.shape, 128)
            grain = np.rint(flat + make_grain(small.shape, random))
            yield changing(grain, flat, GRAIN, lesson.bare_grain)

    # Only detail flickers more than with Lanczos, because only detail is sharpened.
    pieces = detailed(images)
    for number in random.permutation(len(pieces))[:200]:
        still, noise = resize(pieces[number], 0.5), random.uniform(0.5, 2.5)
        frames = [np.rint(random.normal(still, noise)) for _ in range(8)]
        yield changing(frames[0], frames[1], 0, lesson.noisy_still)
        if lesson.encoded_still:
            frames = encode(frames, random.choice(["x264", "fine x264"]), random)
            taken = random.integers(1, len(frames))
            yield changing(frames[taken - 1], frames[taken], 0, lesson.encoded_still)


def _steps(picture: Array, y: int, x: int) -> list[Vector]:
    own = load(picture, (y, x), 1)
    return [lane(load(picture, (y + j, x + i), 1) - own, 0) for i, j in NEIGHBOURS.tolist()]


@unrolled
def _spread_pixel(picture: Array, y: int, x: int, patches: Array, found: int, out: Array) -> None:
    steps = _steps(picture, y, x)
    for row in range(6):
        place = (2 * y - 2 + row, 2 * x - 2)
        terms = (load(patches, (found, at, row, 0), LANES) * step for at, step in enumerate(steps))
        store(out, place, sum(terms, load(out, place, LANES)))


@unrolled
def _gather_pixel(picture: Array, y: int, x: int, sums: Array, found: int, errors: Array) -> None:
    steps = _steps(picture, y, x)
    for row in range(6):
        error = load(errors, (2 * y - 2 + row, 2 * x - 2), LANES)
        for neighbour, step in enumerate(steps):
            place = (found, neighbour, row, 0)
            store(sums, place, load(sums, place, LANES) + error * step)


@numba.njit
def spread(picture: Array, index: Array, patches: Array, out: Array) -> None:
    """Add each pixel's patch to the quarters around it."""
    for x in range(2, picture.shape[1] - 2):
        for y in range(2, picture.shape[0] - 2):
            _spread_pixel(picture, y, x, patches, index[y, x], out)


@numba.njit
def gather(picture: Array, index: Array, sums: Array, errors: Array) -> None:
    """Do the transpose of `spread`: add the errors around each pixel to its class's sums."""
    for y in range(2, picture.shape[0] - 2):
        for x in range(2, picture.shape[1] - 2):
            _gather_pixel(picture, y, x, sums, index[y, x], errors)


def sum_moments(examples: list[Example]) -> Array:
    """Return each class's weighted sum of the products of its pixels' differences."""
    moments = np.zeros((classes.COUNT, len(NEIGHBOURS), len(NEIGHBOURS)))
    for pictures, _, weight in examples:
        for picture, index in pictures:
            steps = [np.roll(picture, (-y, -x), (0, 1)) - picture for x, y in NEIGHBOURS]
            inner = np.dstack(steps)[2:-2, 2:-2].reshape(-1, len(NEIGHBOURS))
            found = index[2:-2, 2 : picture.shape[1] - 2].ravel()
            members = sparse.csr_array(
                (np.ones(len(found), "f4"), found, np.arange(len(found) + 1)),
                (len(found), classes.COUNT),
            )
            products = inner[:, :, np.newaxis] * inner[:, np.newaxis]
            moments += weight * (members.T @ products.reshape(len(found), -1)).reshape(
                moments.shape
            )
    return moments


def fit(examples: list[Example]) -> Array:
    """Solve the normal equations by conjugate gradients, from the mean of the paper's patches."""
    moves, flat = list(symmetries()), (*SHAPE[:2], -1)
    own = sum_moments(examples)
    moments = np.mean([own[a][:, b][:, :, b] for a, b, _ in moves], axis=0)
    # The ridge holds rare classes near the start, and all weights small enough for fixed point.
    ridge = RIDGE * np.trace(moments, axis1=1, axis2=2).reshape(-1, 1, 1) / len(NEIGHBOURS) + 1e-3
    inverses = np.linalg.inv(moments + ridge * np.eye(len(NEIGHBOURS)))

    def find_gradient(patches: Array, has_targets: bool) -> Array:
        padded = np.pad(np.float32(patches.reshape(SHAPE)), [(0, 0)] * 3 + [(0, LANES - 6)])
        sums = np.zeros_like(padded)
        for pictures, target, weight in examples:
            result, errors = -target * has_targets, np.zeros_like(target)
            for picture in pictures:
                spread(*picture, padded, result)
            errors[INSIDE] = weight * result[INSIDE]
            for picture in pictures:
                gather(*picture, sums, errors)
        gradient = sums[..., :6].reshape(flat)
        return np.mean([gradient[a][:, b][:, :, c] for a, b, c in moves], axis=0, dtype=float)

    def apply_equations(step: Array) -> Array:
        return find_gradient(step.reshape(flat), False) + ridge * step.reshape(flat)

    paper = quarter_patches(Basis(psf_sigma=0.3, sigma_tau=1.2, sigma_nu=0.6))
    start = np.broadcast_to(paper.mean(axis=0), SHAPE).reshape(flat)
    size = (start.size, start.size)
    step, _ = linalg.cg(
        linalg.LinearOperator(size, apply_equations, dtype=float),
        -find_gradient(start, True).ravel(),
        maxiter=STEPS,
        M=linalg.LinearOperator(size, lambda rest: inverses @ rest.reshape(flat), dtype=float),
    )
    return np.asarray(start.reshape(SHAPE) + step.reshape(SHAPE))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    footage = as_footage(training_images(*parser.parse_args().folders))
    tables = {name: fit([*make_examples(footage, lesson)]) for name, lesson in LESSONS.items()}
    whole = {name: np.rint(table * fitted.UNIT).astype(np.int16) for name, table in tables.items()}
    np.savez_compressed(str(fitted.PATCHES), **whole)
