"""Fit the 18 coefficients to sharp images by least squares."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._basics import checks
from .._basics.types import Array, ChannelAxis
from .._engine.layout import Layout
from .._methods.directional import kernels
from ..metrics._coarsening import coarsen
from ..metrics._measures import span

_SMALLEST_SIDE, _LONGEST_PIECE = 24, 512
# Coarse pixels along the border that the three steps cannot reach.
_BORDER = 4


def learn_directional(
    images: Iterable[ArrayLike],
    *,
    psf_sigma: float = 0.4,
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    data_range: float | None = None,
) -> Array:
    """Fit the kernels of the method "directional" to your own sharp images.

    Each is halved, and the kernels are chosen that restore it best. Every kernel is made to
    sum to 1, so that flat stays flat.

    Parameters
    ----------
    images : iterable of array_like
        Each as for `upscale`, with at least 24 pixels a side. Every channel of every plane
        is one example, and missing values are left out.
    psf_sigma : float, default 0.4
        The blur of the halved images, in their own pixels.
    channel_axis, axes, data_range
        As for `upscale`.

    Returns
    -------
    ndarray, shape (3, 6)
        A₁ to A₆, B₁ to B₆ and C₁ to C₆, in the paper's order.

    Examples
    --------
    >>> from contour_stencils import upscale
    >>> sharp = np.random.default_rng(0).random((64, 64)).cumsum(0).cumsum(1) % 50
    >>> upscale(sharp, 2, "directional", coefficients=learn_directional([sharp])).shape
    (128, 128)
    """
    data_range = checks.data_range(data_range)
    pairs = []
    for image in [images] if isinstance(images, np.ndarray) else images:
        for sharp in _pieces(checks.real_array("image", image), channel_axis, axes, data_range):
            pairs.append((coarsen(sharp, 2, psf_sigma=psf_sigma, grid="topleft"), sharp))
    if not pairs:
        raise ValueError("images is empty")

    a = _fit((_first_step(small), _inner(sharp, 0, 0)) for small, sharp in pairs)
    b = _fit((_second_step(small), _inner(sharp, 1, 1)) for small, sharp in pairs)

    def third_steps() -> Iterator[tuple[Array, Array]]:
        for small, sharp in pairs:
            # The third step sees what the first two made, and not the true values.
            made = np.full_like(sharp, np.nan)
            _inner(made, 0, 0)[...] = _first_step(small) @ a
            _inner(made, 1, 1)[...] = _second_step(small) @ b
            around = sliding_window_view(np.pad(made, 3), (7, 7))
            down, across = np.moveaxis(kernels.turned_lattice() + 3, -1, 0)
            for phase in ((0, 1), (1, 0)):
                yield _mix(_inner(around, *phase)[..., down, across]), _inner(sharp, *phase)

    # What a coefficient multiplies is the mean of its places, so each kernel's weights sum to 1.
    shares = zip((a, b, _fit(third_steps())), kernels.LAYOUTS, strict=True)
    return np.array([share / np.bincount(layout.ravel()) for share, layout in shares])


def _pieces(
    image: Array, channel_axis: ChannelAxis, axes: tuple[int, int] | None, data_range: float | None
) -> Iterator[Array]:
    """Cut an image into grey pieces with even sides, in the paper's levels."""
    planes = Layout.of(image.shape, channel_axis, axes, False).planes(image)
    if min(planes.shape[-2:]) < _SMALLEST_SIDE:
        raise ValueError(f"an image of shape {image.shape} has a side under {_SMALLEST_SIDE}")
    unit = span(image, image, data_range) / kernels.LEVELS
    height, width = (length // 2 * 2 for length in planes.shape[-2:])
    for plane in np.ndindex(planes.shape[:-2]):
        for top in range(0, height - _SMALLEST_SIDE + 1, _LONGEST_PIECE):
            for left in range(0, width - _SMALLEST_SIDE + 1, _LONGEST_PIECE):
                piece = planes[plane][top:height, left:width][:_LONGEST_PIECE, :_LONGEST_PIECE]
                yield np.where(np.isfinite(piece), piece.astype(float) / unit, np.nan)


def _inner(fine: Array, row: int, column: int) -> Array:
    """View one of the four phases of a fine grid, without its border."""
    return fine[row::2, column::2][_BORDER:-_BORDER, _BORDER:-_BORDER]


def _means(blocks: Array, layout: Array) -> Array:
    """Average the places of each coefficient."""
    return np.stack([blocks[..., layout == number].mean(axis=-1) for number in range(6)], axis=-1)


def _first_step(small: Array) -> Array:
    inset = slice(_BORDER - 2, 2 - _BORDER)
    return _means(sliding_window_view(small[inset, inset], (5, 5)), kernels.SHARPENING)


def _second_step(small: Array) -> Array:
    inset = slice(_BORDER - 1, 2 - _BORDER)
    return _mix(sliding_window_view(small[inset, inset], (4, 4)))


def _mix(blocks: Array) -> Array:
    """Return what each coefficient multiplies in the mixture of a kernel and its mirror image."""
    p = abs(blocks[..., 1:, 1:] - blocks[..., :-1, :-1]).sum((-2, -1)) ** kernels.POWER
    q = abs(blocks[..., 1:, :-1] - blocks[..., :-1, 1:]).sum((-2, -1)) ** kernels.POWER
    weight = ((1 + p) / (2 + p + q))[..., np.newaxis]
    direct, mirrored = (_means(blocks, kernels.DIRECTIONAL[:, ::step]) for step in (1, -1))
    return np.asarray(weight * direct + (1 - weight) * mirrored)


def _fit(examples: Iterable[tuple[Array, Array]]) -> Array:
    """Return the six weights, summing to 1, that predict the targets best."""
    moments = np.zeros((6, 6))
    for terms, targets in examples:
        # Relative to the last term, the other five weights are free.
        table = (np.dstack([terms[..., :5], targets]) - terms[..., 5:]).reshape(-1, 6)
        table = table[np.isfinite(table).all(axis=1)]
        moments += table.T @ table
    if np.linalg.matrix_rank(moments[:5, :5], 1e-9 * max(moments.max(), 1)) < 5:
        raise ValueError("the images have too little detail to learn from")
    free = np.linalg.solve(moments[:5, :5], moments[:5, 5])
    return np.append(free, 1 - free.sum())
