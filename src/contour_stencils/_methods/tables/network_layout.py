"""The shape of a network, and how its numbers lie in a table.

A network doubles one plane. Its input is how far each pixel lies below and above each of its four
neighbours, as eight bytes. Every layer is 3x3. A hidden one gives the byte
``clip((weights · bytes + bias) >> shift, 0, 255)``. The last gives ``sum · 2**-shift`` levels for
each of the four output pixels, row by row, which are added to what a separable filter gives.

A stored table depends on all of this. Changing it needs a new format version.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array

#: The neighbours, as (row, column). Feature k is the rise to neighbour k, and k + 4 the fall.
NEIGHBOURS = ((-1, 0), (0, -1), (0, 1), (1, 0))
#: The channels from the input to the output.
CHANNELS = {"network": (8, 8, 8, 8, 8, 8, 4), "network-large": (8, 16, 16, 16, 16, 16, 4)}
#: Pixels that either network reads on each side.
REACH = 7
#: With seven bits, two products fit the 16 bits in which AVX2 adds them.
LARGEST_WEIGHT = 63
LARGEST_SHIFT, LARGEST_BIAS = 15, 2**23
#: The value of one step of the separable filter's weights.
FILTER_UNIT = 2.0**-14


class Layer(NamedTuple):
    """All are int32."""

    weights: Array  # (outputs, inputs, 3, 3)
    biases: Array
    shifts: Array


class Network(NamedTuple):
    """One network's numbers."""

    #: For the earlier output pixel along an axis, the weights of the steps from the pixel to
    #: those at −2, −1, 1 and 2. The later one takes their mirror image.
    filter: Array
    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, numbers: Array, method: str) -> "Network":
        """Take a table's numbers apart, and refuse any that could overflow a kernel."""
        shapes = _shapes(method)
        pieces = np.split(numbers, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        first, *rest = (piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True))
        layers = tuple(map(Layer, rest[::3], rest[1::3], rest[2::3]))
        limits = [(first, -1 / FILTER_UNIT, 1 / FILTER_UNIT)]
        for weights, biases, shifts in layers:
            limits += [(weights, -LARGEST_WEIGHT, LARGEST_WEIGHT), (shifts, 0, LARGEST_SHIFT)]
            limits += [(biases, -LARGEST_BIAS, LARGEST_BIAS)]
        if not all(low <= part.min() and part.max() <= high for part, low, high in limits):
            raise ValueError("a weight of the network is out of range")
        return cls(first, layers)

    def balanced_layers(self) -> tuple[Layer, ...]:
        """Return the layers, with the last one's biases set so that flat stays exactly flat."""
        *hidden, last = self.layers
        flat = np.zeros(hidden[0].weights.shape[1], np.int32)
        for weights, biases, shifts in hidden:
            flat = np.clip((weights.sum((2, 3)) @ flat + biases) >> shifts, 0, 255)
        return (*hidden, last._replace(biases=-last.weights.sum((2, 3)) @ flat))

    def numbers(self) -> Array:
        """Return what `of` takes."""
        parts = [self.filter, *itertools.chain(*self.layers)]
        return np.concatenate([part.ravel() for part in parts]).astype(np.int32)


def size(method: str) -> int:
    """Count the numbers of a method's network."""
    return sum(int(np.prod(shape)) for shape in _shapes(method))


def _shapes(method: str) -> list[tuple[int, ...]]:
    pairs = itertools.pairwise(CHANNELS[method])
    return [(4,), *(shape for n, out in pairs for shape in ((out, n, 3, 3), (out,), (out,)))]
