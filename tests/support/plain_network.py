"""A network's arithmetic in plain NumPy, and networks with random weights."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import contour_stencils as cs
from contour_stencils._methods.tables import network_layout as layout


def added_levels(layers, padded):
    """Return the four outputs of each pixel that lies `REACH` inside a plane of whole levels."""
    around = sliding_window_view(padded.astype(np.int64), (3, 3))
    steps = np.array([around[..., 1 + y, 1 + x] - around[..., 1, 1] for y, x in layout.NEIGHBOURS])
    return run_layers(layers, np.concatenate([steps, -steps]).clip(0, 255))


def run_layers(layers, values):
    """Return the last layer's outputs for bytes of (channels, rows, columns)."""
    for weights, biases, shifts in layers:
        windows = sliding_window_view(values, (3, 3), (1, 2))
        sums = np.einsum("oiab,iyxab->oyx", weights.astype(np.int64), windows)
        sums += biases[:, None, None]
        values = (sums >> shifts[:, None, None]).clip(0, 255)
    return sums / 2.0 ** shifts[:, None, None]


def doubled(image, table):
    """Double a grey picture whose values are whole levels."""
    taps, layers = table._network()
    padded = np.pad(image.astype(float), layout.REACH, "edge")
    added = added_levels(layers, padded) - added_levels(layers, np.zeros((15, 15)))
    earlier = np.insert(taps, 2, 2**14 - taps.sum()) / 2**14
    windows = sliding_window_view(padded[5:-5, 5:-5], (5, 5))
    result = np.empty(np.multiply(image.shape, 2))
    for y, x in np.ndindex(2, 2):
        kernel = np.outer(earlier[:: 1 - 2 * y], earlier[:: 1 - 2 * x])
        result[y::2, x::2] = (windows * kernel).sum((2, 3)) + added[2 * y + x]
    return result


def random_table(method, seed, is_extreme=False):
    """With `is_extreme`, the sums are the largest that any table can give."""
    random, layers = np.random.default_rng(seed), []
    for inputs, outputs in itertools.pairwise(layout.CHANNELS[method]):
        weights = random.integers(-63, 64, (outputs, inputs, 3, 3))
        if is_extreme:
            weights[:] = np.resize([63, 63, 63, -63], outputs)[:, None, None, None]
        biases, shifts = random.integers(-900, 900, outputs), random.integers(6, 10, outputs)
        layers.append(layout.Layer(weights, biases, shifts))
    return cs.Table(layout.Network(random.integers(-4000, 4000, 4), layers).numbers(), {})
