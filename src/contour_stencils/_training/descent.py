"""Fit a network by gradient descent, and turn it into integers layer by layer.

Each layer that is rounded is frozen, and those after it go on learning, which makes up for the
rounding.

Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam", 2024. PyTorch does not have it.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from .._basics.types import Array
from .._methods.tables import network_layout as layout
from .._methods.tables.network_layout import NEIGHBOURS, REACH, Layer, Network

_MOMENTUM, _MEMORY, _REFRESH = 0.95, 0.99, 20

#: Levels for each unit of the floats that are trained, which keeps those near 1.
UNIT = 32
_BATCH, _PATCH = 16, 40
_WARM_UP, _ROUNDING_SHARE = 100, 0.06
#: A patch counts by the inverse of its squared error plus this, in levels squared.
_ERROR_FLOOR = 16
#: The filter alone must be good too, since detail that is fainter than a level gets nothing else.
_FILTER_SHARE = 0.1
#: A network is not symmetric by itself. So every few steps, it pays for moving small spots.
_SPOT_INTERVAL, _SPOT_COST, _SPOTS, _SPOT_SIDE = 8, 500, 12, 14
_NUDGED = 0.1  # The share of the pixels that change when steadiness is measured.
_CLIPPED_SHARE, _CALIBRATING_BATCHES = 1e-5, 40
_LANCZOS = (-0.068, 0.271, -0.133, 0.030)


class Soap:
    """Improves one matrix."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._count = matrix, 0
        self._mean, self._square = torch.zeros_like(matrix), torch.zeros_like(matrix)
        self._covariances = [torch.zeros(length, length) for length in matrix.shape]

    def step(self, rate: float) -> None:
        """Use up the matrix's gradient, if it has one."""
        gradient, self._matrix.grad = self._matrix.grad, None
        if gradient is None:
            return
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance.lerp_(side @ side.T, 1 - _MEMORY)
        if self._count < _REFRESH or self._count % _REFRESH == 0:
            # The eigenvectors come sorted, so each mean square stays with about the same direction.
            self._bases = [torch.linalg.eigh(c.double())[1].float() for c in self._covariances]
        self._count += 1
        left, right = self._bases
        self._mean.lerp_(gradient, 1 - _MOMENTUM)
        self._square.lerp_((left.T @ gradient @ right) ** 2, 1 - _MEMORY)
        spread = (self._square / (1 - _MEMORY**self._count)).sqrt() + 1e-12
        direction = (left.T @ self._mean @ right / spread).clamp(-1, 1)
        self._matrix.data -= rate * left @ direction @ right.T


class Model:
    """Layers in floats. Each is one matrix, with the bias as its last column.

    The first layer takes whole numbers over `UNIT`. No hidden byte gets a step below `finest_step`.
    """

    def __init__(self, matrices: Sequence[Array], finest_step: float = 1e-6) -> None:
        self.matrices = [_parameter(each) for each in matrices]
        #: All that is learned.
        self.parameters = [*self.matrices]
        self.rounded: list[Layer] = []
        #: The value of one step of the bytes that go into each layer, once that is known.
        self._steps = [torch.full((matrices[0].shape[1] // 9,), 1 / UNIT)]
        self._finest_step = finest_step

    def read(self, patches: Any) -> Any:
        """Return the first layer's input."""
        raise NotImplementedError

    def values(self, patches: Any, depth: int) -> Any:
        """Return the output of the first layers. That of the last is in levels, and 0 if flat."""
        values = self.read(patches)
        flat = torch.zeros(1, values.shape[1], 1, 1)
        for number, matrix in enumerate(self.matrices[:depth]):
            weights, biases = matrix[:, :-1].reshape(len(matrix), -1, 3, 3), matrix[:, -1]
            flat = functional.conv2d(flat.expand(-1, -1, 3, 3), weights)
            if matrix is self.matrices[-1]:
                return functional.conv2d(values, weights * UNIT, -flat.flatten() * UNIT)
            values = self._activate(functional.conv2d(values, weights, biases), number)
            flat = self._activate(flat + biases[:, None, None], number)
        return values

    def _activate(self, values: Any, number: int) -> Any:
        if number >= len(self.rounded):
            return values.relu_()
        step = self._steps[number + 1][:, None, None]
        return (values / step).round_().clamp_(0, 255).mul_(step)

    def round_next(self, batches: Iterator[tuple[Any, Any]]) -> None:
        """Turn the first layer that is still in floats into integers."""
        number = len(self.rounded)
        matrix = self.matrices[number].requires_grad_(False)
        units = torch.cat([self._steps[number].repeat_interleave(9), torch.ones(1)])
        # The step of each sum, if its largest weight uses all seven bits.
        finest = (matrix * units)[:, :-1].abs().amax(1).clamp(min=1e-12) / layout.LARGEST_WEIGHT
        if matrix is self.matrices[-1]:
            shifts = (1 / UNIT / finest).log2().floor().clamp(0, layout.LARGEST_SHIFT)
            steps = torch.full_like(shifts, 1 / UNIT)
        else:
            with torch.no_grad():
                some = itertools.islice(batches, _CALIBRATING_BATCHES)
                seen = torch.cat([self.values(small, number + 1) for small, _ in some]).numpy()
            highest = np.quantile(seen, 1 - _CLIPPED_SHARE, (0, 2, 3))
            wanted = torch.tensor(highest / 255).float().clamp(min=self._finest_step)
            shifts = (wanted / finest).log2().round().clamp(0, layout.LARGEST_SHIFT)
            steps = torch.maximum(finest * 2**shifts, wanted / 2**0.5)
        scales = units / (steps / 2**shifts)[:, None]
        whole = (matrix * scales).round()
        whole[:, :-1].clamp_(-layout.LARGEST_WEIGHT, layout.LARGEST_WEIGHT)
        whole[:, -1].clamp_(-layout.LARGEST_BIAS // 2, layout.LARGEST_BIAS // 2)
        matrix.copy_(whole / scales)
        weights, biases, shift = (x.int().numpy() for x in (whole[:, :-1], whole[:, -1], shifts))
        # Half a step makes the kernel's shift round to the nearest.
        self.rounded.append(
            Layer(weights.reshape(len(shift), -1, 3, 3), biases + 2**shift // 2, shift)
        )
        self._steps.append(steps)


def _parameter(values: Array) -> Any:
    return torch.tensor(values, dtype=torch.float32, requires_grad=True)


def draw_matrices(channels: Sequence[int]) -> list[Array]:
    """Return random layers to start from, whose hidden ones pass on half of their input."""
    random, pairs = np.random.default_rng(0), itertools.pairwise(channels)
    matrices = [random.normal(0, 0.25 / n**0.5, (out, 9 * n + 1)) for n, out in pairs]
    for matrix in matrices[1:-1]:
        matrix[:, 4:-1:9] += np.eye(len(matrix)) / 2
    for matrix in matrices:
        matrix[:, -1] = 0
    matrices[-1] *= 0.1
    return matrices


def descend(
    model: Model, batches: Iterator[tuple[Any, Any]], steps: int, pace: float = 1
) -> Iterator[int]:
    """Yield each step's number, and then follow the gradients that the caller has added up.

    `batches` calibrate the bytes. After the last step, all of the model's layers are rounded.
    """
    optimisers, depth = [Soap(each) for each in model.parameters], len(model.matrices)
    rate = 0.01 * min(1000 / steps, 1) ** 0.25 * pace  # A long run does better with smaller steps.
    for step in range(steps):
        left = 1 - step / steps
        while len(model.rounded) < min((1 - left / _ROUNDING_SHARE) * (depth - 1), depth - 1):
            model.round_next(batches)
        yield step
        for optimiser in optimisers:
            optimiser.step(rate * min(left, (step + 1) / _WARM_UP))
    while len(model.rounded) < depth:
        model.round_next(batches)


class _Doubler(Model):
    """A separable filter, and layers that correct it."""

    def __init__(self, method: str, start: Network | None) -> None:
        if start:
            taps = start.filter * layout.FILTER_UNIT
            matrices = [
                np.column_stack([weights.reshape(len(biases), -1), biases / UNIT])
                / 2.0 ** shifts[:, np.newaxis]
                for weights, biases, shifts in start.layers
            ]
            # A user's images may be fainter than the next ones, which must not overflow the bytes.
            super().__init__(matrices, finest_step=0.5 / UNIT)
        else:
            taps = np.array(_LANCZOS)
            super().__init__(draw_matrices(layout.CHANNELS[method]))
        self.taps = _parameter(taps[np.newaxis])
        self.parameters.append(self.taps)
        rises = torch.zeros(len(NEIGHBOURS), 1, 3, 3)
        for rise, (y, x) in zip(rises, NEIGHBOURS, strict=True):
            rise[0, 1, 1], rise[0, 1 + y, 1 + x] = -1, 1
        self._differences = torch.cat([rises, -rises]).to(memory_format=torch.channels_last)

    def read(self, patches: Any) -> Any:
        return functional.conv2d(patches, self._differences).round_().clamp_(0, 255).div_(UNIT)

    def filter(self) -> Any:
        """Return the separable filter's four weights, made to keep a ramp in its place."""
        places = torch.tensor([-2.0, -1, 1, 2])
        return self.taps[0] - places * (self.taps[0] @ places + 0.25) / (places @ places)

    def filter_patches(self, small: Any) -> Any:
        """Return what the separable filter makes of padded patches, as four channels."""
        taps = self.filter()
        early = torch.cat([taps[:2], 1 - taps.sum(0, keepdim=True), taps[2:]])
        both = torch.stack([early, early.flip(0)])
        kernels = torch.einsum("ay,bx->abyx", both, both).reshape(4, 1, 5, 5)
        inset = slice(REACH - 2, 2 - REACH)
        return functional.conv2d(small[..., inset, inset], kernels)


def fit(
    pairs: Sequence[tuple[Array, Array]],
    method: str,
    start: Network | None,
    steps: int,
    steadiness: float,
    advance: Callable[[], None],
) -> Network:
    """Learn to turn small pictures into sharp ones, in levels. `advance` is called at each step."""
    random = np.random.default_rng(0)
    model, batches = _Doubler(method, start), _batches(pairs, random)
    # A run that starts from a good network does better with smaller steps.
    for step in descend(model, batches, steps, pace=0.5 if start else 1):
        small, sharp = next(batches)
        is_known = ~sharp.isnan()
        error = model.filter_patches(small) - sharp.nan_to_num()
        final = error + model.values(small, len(model.matrices))
        (_loss(final * is_known) + _FILTER_SHARE * _loss(error * is_known)).backward()
        if steadiness and step % 2 == 0:
            (steadiness * _flicker(model, small[: _BATCH // 2], random)).backward()
        if step % _SPOT_INTERVAL == 0:
            (_SPOT_COST * _spot_shifts(model, random).square().mean()).log1p().backward()
        advance()
    taps = (model.filter() / layout.FILTER_UNIT).round().int().numpy()
    return Network(taps, tuple(model.rounded))


def _loss(errors: Any) -> Any:
    return (errors.square().mean((1, 2, 3)) + _ERROR_FLOOR).log().mean()


def _flicker(model: _Doubler, small: Any, random: np.random.Generator) -> Any:
    """Return the power gain for scattered changes of one level, as a still scene has in a video."""
    nudges = random.choice([-1, 0, 1], small.shape, p=[_NUDGED / 2, 1 - _NUDGED, _NUDGED / 2])
    before, after = (
        model.filter_patches(each) + model.values(each, len(model.matrices))
        for each in (small, small + torch.tensor(nudges, dtype=torch.float32))
    )
    return (after - before).square().mean() / _NUDGED


def _spot_shifts(model: _Doubler, random: np.random.Generator) -> Any:
    """Return how far the network moves the centroids of some random spots, in their pixels."""
    places = np.arange(-REACH, _SPOT_SIDE + REACH) - (_SPOT_SIDE - 1) / 2
    least, most = (-0.5, -0.5, 0.8, 60), (0.5, 0.5, 2, 255)
    y, x, spread, height = random.uniform(least, most, (1, 1, 1, _SPOTS, 4)).T
    squares = (places[:, np.newaxis] - y) ** 2 + (places - x) ** 2
    spots = height * np.exp(-squares / (2 * spread**2))
    small = torch.tensor(spots * random.choice([1, 1, -1], height.shape), dtype=torch.float32)
    added = torch.pixel_shuffle(model.values(small, len(model.matrices)), 2)
    fine = torch.arange(2 * _SPOT_SIDE) / 2 - (_SPOT_SIDE - 0.5) / 2
    moments = torch.cat([added.sum(2) @ fine, added.sum(3) @ fine], 1)
    return moments / (4 * small.sum((2, 3)))


def _batches(
    pairs: Sequence[tuple[Array, Array]], random: np.random.Generator
) -> Iterator[tuple[Any, Any]]:
    """Yield padded patches, turned and mirrored at random, and their sharp pixels as channels."""
    side = min(_PATCH, *(min(small.shape) for small, _ in pairs))
    padded = [np.pad(small.astype(np.float32), REACH, "edge") for small, _ in pairs]
    areas = np.cumsum([small.size for small, _ in pairs])

    def patch(number: int) -> tuple[Array, Array]:
        y, x = random.integers(np.subtract(pairs[number][0].shape, side - 1))
        small = padded[number][y : y + side + 2 * REACH, x : x + side + 2 * REACH]
        sharp = pairs[number][1][2 * y : 2 * (y + side), 2 * x : 2 * (x + side)]
        turns, is_mirrored = divmod(int(random.integers(8)), 2)
        small, sharp = (np.rot90(each.T if is_mirrored else each, turns) for each in (small, sharp))
        return small, sharp

    while True:
        numbers = np.searchsorted(areas, random.integers(areas[-1], size=_BATCH), "right")
        small, sharp = (
            torch.from_numpy(np.array(each, np.float32)).unsqueeze(1)
            for each in zip(*map(patch, numbers), strict=True)
        )
        sharp = functional.pixel_unshuffle(sharp, 2)
        if (is_missing := small.isnan()).any():
            is_near = functional.max_pool2d(is_missing.float(), 2 * REACH + 1, 1) > 0
            small, sharp = small.nan_to_num(), sharp.masked_fill(is_near, torch.nan)
        yield small, sharp
