"""Fit all classifiers' filters together, by weighted least squares.

Each classifier's filters are solved exactly in turn, for what the others leave. The sums are
folded over all 16 symmetries, which is as good as 16 times the data.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._basics.types import Array
from .._kernels.jit import kernel
from .._kernels.scratch import Scratch
from .._kernels.vector import item, load, multiply_add, store, total
from .._methods.trained.classes import CLASSIFIERS, OUTPUTS, REACH, STARTS, TAPS, symmetries
from .._methods.trained.classifier import classes_of

SWEEPS = 5
#: A class is held to its starting filter as if by this many typical pixels.
RIDGE = 250
#: A region counts by the inverse of its squared error plus this, in levels squared.
ERROR_FLOOR = 4.0
#: How often `fit` goes through the examples.
PASSES = 2 + len(CLASSIFIERS) * (SWEEPS + 1)

_TAPS = len(TAPS)
_BAND, _BATCH = 16, 2**18


@dataclass
class Example:
    """A small picture with its classes, and what is left to explain of the sharp one."""

    small: Array
    places: Array  # of the pixels that count, in the flattened picture
    classes: Array  # (classifiers, pixels)
    residuals: Array  # (pixels, outputs)
    weights: Array

    @classmethod
    def of(cls, small: Array, sharp: Array, scratch: Scratch) -> "Example":
        """Pair two pictures in `LEVELS`. Pixels near a border or a missing value do not count."""
        small, (height, width) = np.ascontiguousarray(small, np.float32), small.shape
        classes = classes_of(small, scratch)
        outputs = sharp.reshape(height, 2, width, 2).swapaxes(1, 2).reshape(height, width, 4)
        residuals = (outputs - small[..., np.newaxis]).astype(np.float32)
        counts = np.asarray(np.isfinite(residuals).all(axis=2))
        counts[:REACH] = counts[-REACH:] = counts[:, :REACH] = counts[:, -REACH:] = False
        if np.isnan(small).any():
            for tap in TAPS:
                counts &= np.roll(np.isfinite(small), tuple(tap), (0, 1))
        places = np.flatnonzero(counts).astype(np.int32)
        weights = np.ones(len(places), np.float32)
        return cls(
            small, places, np.ascontiguousarray(classes[:, counts]), residuals[counts], weights
        )

    def steps(self, scratch: Scratch) -> Array:
        """Return each pixel's differences from its neighbours."""
        out = scratch.array("steps", (len(self.places), _TAPS))
        _gather(self.small.ravel(), self.places, TAPS @ (self.small.shape[1], 1), out)
        return out


def fit(examples: Sequence[Example], start: Array, advance: Callable[[], None]) -> Array:
    """Return the filters, as (classes, outputs, taps). `advance` is called for each example."""
    scratch, common = Scratch(), np.zeros((_TAPS, _TAPS))
    moments, single = np.zeros((len(OUTPUTS), _TAPS)), start.astype(np.float32)

    def each_example() -> Iterator[tuple[Example, Array]]:
        for example in examples:
            yield example, example.steps(scratch)
            advance()

    # First one correction for all classes, so that a rare one is not left far behind.
    for example, steps in each_example():
        for classes in example.classes:
            _subtract(steps, classes, single, example.residuals)
        common += steps.T @ steps
        moments += example.residuals.T @ steps
    if not np.trace(common):
        raise ValueError("the images have no detail to learn from")
    for symmetry in symmetries():
        common = common + common[np.ix_(symmetry.taps, symmetry.taps)]
        moments = moments + moments[np.ix_(symmetry.outputs, symmetry.taps)]
    shared = np.linalg.solve(common + 1e-6 * np.trace(common) * np.eye(_TAPS), moments.T).T
    for example, steps in each_example():
        example.residuals -= steps @ shared.T.astype(np.float32)
        example.weights = _inverse_errors(example)

    grams = _grams(examples, advance)
    typical = grams[: STARTS[1]].sum(axis=0) / sum(len(each.places) for each in examples)
    ridge = RIDGE * (typical + 0.03 * np.trace(typical) / _TAPS * np.eye(_TAPS))
    inverses, filters = np.linalg.inv(grams + ridge), np.zeros(start.shape)
    pending, change = 0, np.zeros(start.shape, np.float32)
    for classifier in [*range(len(CLASSIFIERS))] * SWEEPS:
        own, slopes = slice(*STARTS[classifier : classifier + 2]), np.zeros(start.shape)
        for example, steps in each_example():
            _subtract(steps, example.classes[pending], change, example.residuals)
            _correlate(
                steps, example.classes[classifier], example.residuals, example.weights, slopes
            )
        for symmetry in symmetries():
            slopes = slopes + symmetry.apply(slopes)
        change[own] = (slopes[own] - filters[own] @ ridge) @ inverses[own]
        filters[own] += change[own]
        pending = classifier
    filters[: STARTS[1]] += shared
    return np.asarray(start + filters)


def _inverse_errors(example: Example) -> Array:
    """Weigh bands of rows, or the few busiest pictures would decide every filter."""
    bands = example.places // (_BAND * example.small.shape[1])
    sums = np.bincount(bands, np.square(example.residuals).mean(axis=1))
    errors = sums / np.maximum(np.bincount(bands), 1)
    return np.asarray(1 / (errors[bands] + ERROR_FLOOR), np.float32)


def _grams(examples: Sequence[Example], advance: Callable[[], None]) -> Array:
    """Return each class's weighted sum of the products of its pixels' differences."""
    grams, scratch = np.zeros((STARTS[-1], _TAPS, _TAPS)), Scratch()
    ends = np.cumsum([len(example.places) for example in examples]) // _BATCH
    for number in np.unique(ends):
        batch = [example for example, end in zip(examples, ends, strict=True) if end == number]
        steps = np.concatenate(
            [e.steps(scratch) * np.sqrt(e.weights)[:, np.newaxis] for e in batch]
        )
        for classes in np.hstack([example.classes for example in batch]):
            order = np.argsort(classes, kind="stable")
            present, firsts = np.unique(classes[order], return_index=True)
            for which, members in zip(present, np.split(order, firsts[1:]), strict=True):
                block = steps[members]
                grams[which] += block.T @ block
            for _ in batch:
                advance()
    for symmetry in symmetries():
        grams += grams[np.ix_(symmetry.classes, symmetry.taps, symmetry.taps)]
    return grams


@kernel
def _gather(pixels: Array, places: Array, offsets: Array, out: Array) -> None:
    for at in range(len(places)):
        for tap in range(_TAPS):
            out[at, tap] = item(pixels, (places[at] + offsets[tap],)) - pixels[places[at]]


@kernel
def _subtract(steps: Array, classes: Array, filters: Array, residuals: Array) -> None:
    for at in range(len(steps)):
        for output in range(residuals.shape[1]):
            terms = load(steps, (at, 0), 16) * load(filters, (classes[at], output, 0), 16)
            for tap in range(16, _TAPS, 16):
                weights = load(filters, (classes[at], output, tap), 16)
                terms = multiply_add(load(steps, (at, tap), 16), weights, terms)
            residuals[at, output] -= total(terms)


@kernel
def _correlate(steps: Array, classes: Array, residuals: Array, weights: Array, sums: Array) -> None:
    for at in range(len(steps)):
        for output in range(residuals.shape[1]):
            place = (classes[at], output, 0)
            terms = load(steps, (at, 0), _TAPS) * (residuals[at, output] * weights[at])
            store(sums, place, load(sums, place, _TAPS) + terms)
