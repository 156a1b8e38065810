"""Make some axes of an array shorter, in memory or lazily.

Of labels, a new pixel takes the ID that covers most of it, along all axes at once.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._basics import checks
from .._basics.grid import AxisMap
from .._basics.memory import allocate_result
from .._basics.progress import Tally
from .._basics.types import Array, Grid, Progress
from .._methods.choice import LABELS
from .layout import Layout
from .lazy import as_dask
from .resampling import Resampling, bands, working_dtype
from .settings import ArraySettings

_VOTES_AT_ONCE = 2**18


def shrink_axes(
    image: Any,
    layout: Layout,
    lengths: Mapping[int, int],
    settings: ArraySettings,
    dtype: np.dtype[Any] | None,
    progress: Progress | None,
) -> Any:
    """Give axes, by their numbers, new lengths. With no `dtype`, the values are not rounded."""
    if settings.method.name == LABELS:
        return _shrink_by_majority(image, lengths, settings.grid, progress)
    fine = working_dtype(np.dtype(image.dtype))
    # The axis that shrinks most goes first, and leaves the others least to do.
    order = sorted(lengths, key=lambda axis: lengths[axis] / image.shape[axis])
    for axis in order:
        axis_map = AxisMap.between(image.shape[axis], lengths[axis], settings.grid)
        if not settings.method.interpolates:
            source = image if isinstance(image, np.ndarray) else as_dask(image)
            image = np.take(source, axis_map.centres(range(lengths[axis])), axis)
            continue
        threads = settings.workers if isinstance(image, np.ndarray) else 1
        resampling = Resampling(layout, axis, axis_map, settings, threads)
        own = dtype if axis == order[-1] and dtype is not None else fine
        if isinstance(image, np.ndarray):
            image = _resample_part(resampling, 0, range(lengths[axis]), own, progress, image)
        else:
            image = _resample_lazily(resampling, as_dask(image), lengths[axis], own)
    return image


def _resample_part(
    resampling: Resampling,
    origin: int,
    outputs: range,
    dtype: np.dtype[Any],
    progress: Progress | None,
    piece: Any,
    block_info: Any = None,
) -> Array:
    """Make some pixels along the axis. Dask tells in `block_info` where its piece lies."""
    piece, axis = checks.real_array("image", piece), resampling.axis
    out = allocate_result((*piece.shape[:axis], len(outputs), *piece.shape[axis + 1 :]), dtype)
    spans = block_info[0]["array-location"] if block_info else [(0, 0)] * piece.ndim
    corner = [outputs.start if at == axis else spans[at][0] for at in resampling.layout.enlarged]
    resampling.fill(piece, origin, out, corner, Tally(progress, out.size))
    return out


def _resample_lazily(resampling: Resampling, image: Any, length: int, dtype: np.dtype[Any]) -> Any:
    import dask.array

    axis, channel, parts = resampling.axis, resampling.layout.channel, []
    # A block of one plane would read its whole halo for that plane alone.
    step = math.ceil(max(image.chunksize[axis], 2 * resampling.halo) * resampling.map.factor)
    for start in range(0, length, step):
        outputs = range(start, min(start + step, length))
        window = resampling.map.window(outputs, resampling.halo, image.shape[axis])
        whole = {each: -1 for each in (axis, channel) if each is not None}
        piece = image[(*[slice(None)] * axis, window)].rechunk(whole)
        chunks = (*piece.chunks[:axis], (len(outputs),), *piece.chunks[axis + 1 :])
        work = functools.partial(_resample_part, resampling, window.start, outputs, dtype, None)
        parts.append(piece.map_blocks(work, chunks=chunks, meta=np.empty((0,) * image.ndim, dtype)))
    return dask.array.concatenate(parts, axis)


class _Voters(NamedTuple):
    """For some new pixels along one axis, the old ones within each. All are (outputs, taps)."""

    pixels: Array
    weights: Array
    distances: Array  # squared, from the new pixel's centre

    @classmethod
    def of(cls, axis_map: AxisMap, outputs: range, length: int) -> "_Voters":
        pixels, weights = axis_map.find_cover(outputs)
        away = pixels - axis_map.centres(outputs)[:, np.newaxis]
        # Of two IDs at the same distance, the earlier and the later win in turn, so that nothing
        # shifts.
        leaning = np.where(np.array(outputs) % 2, -0.01, 0.01)[:, np.newaxis]
        return cls(pixels.clip(0, length - 1), weights.astype(float), (away - leaning) ** 2)

    def part(self, outputs: slice) -> "_Voters":
        return _Voters(*(each[outputs] for each in self))


def _shrink_by_majority(
    image: Any, lengths: Mapping[int, int], grid: Grid, progress: Progress | None
) -> Any:
    """Give axes, by their numbers, shorter lengths. Anything but a NumPy array shrinks lazily."""
    voters = [
        _Voters.of(AxisMap.between(old, lengths[axis], grid), range(lengths[axis]), old)
        if axis in lengths
        else None
        for axis, old in enumerate(image.shape)
    ]
    if isinstance(image, np.ndarray):
        return _shrink_labels(image, voters, progress)
    return _shrink_labels_lazily(as_dask(image), voters)


def _shrink_labels_lazily(image: Any, voters: Sequence[_Voters | None]) -> Any:
    """Cut the image into the pieces that the result's blocks need, which may overlap."""
    import dask.array

    chunks, parts = list(image.chunks), {}
    for axis, own in enumerate(voters):
        if own is None:
            continue
        count = len(own.pixels)
        step = math.ceil(image.chunksize[axis] * count / image.shape[axis])
        parts[axis] = [own.part(slice(at, at + step)) for at in range(0, count, step)]
        windows = (slice(each.pixels.min(), each.pixels.max() + 1) for each in parts[axis])
        pieces = [image[*[slice(None)] * axis, each].rechunk({axis: -1}) for each in windows]
        image = dask.array.concatenate(pieces, axis)
        chunks[axis] = tuple(len(each.pixels) for each in parts[axis])
    meta = np.empty((0,) * image.ndim, image.dtype)
    return image.map_blocks(functools.partial(_shrink_label_block, parts), chunks=chunks, meta=meta)


def _shrink_label_block(
    parts: Mapping[int, Sequence[_Voters]], piece: Array, block_id: tuple[int, ...] = ()
) -> Array:
    voters: list[_Voters | None] = [None] * piece.ndim
    for axis, along in parts.items():
        own = along[block_id[axis]]
        voters[axis] = own._replace(pixels=own.pixels - own.pixels.min())
    return _shrink_labels(checks.real_array("image", piece), voters, None)


def _shrink_labels(
    image: Array, voters: Sequence[_Voters | None], progress: Progress | None
) -> Array:
    every = [
        own or _Voters.of(AxisMap(1, 1, "centered"), range(length), length)
        for own, length in zip(voters, image.shape, strict=True)
    ]
    out = allocate_result(tuple(len(each.pixels) for each in every), image.dtype)
    tally, taps = Tally(progress, out.size), math.prod(each.pixels.shape[1] for each in every)
    for band in bands(out.shape, _VOTES_AT_ONCE // taps):
        out[band] = _elect(image, [own.part(at) for own, at in zip(every, band, strict=True)])
        tally.add(out[band].size)
    return out


def _elect(image: Array, voters: Sequence[_Voters]) -> Array:
    def spread(tables: Sequence[Array]) -> list[Array]:
        """Shape each axis's table to broadcast over (*outputs, *taps)."""
        count = len(tables)
        others = ([at for at in range(2 * count) if at % count != own] for own in range(count))
        return [
            np.expand_dims(each, tuple(axes)) for each, axes in zip(tables, others, strict=True)
        ]

    pixels, weights, distances = map(spread, zip(*voters, strict=True))
    shape = tuple(len(each.pixels) for each in voters)
    votes = image[tuple(pixels)].reshape(*shape, -1)
    result = votes[..., 0].copy()
    is_mixed = (votes != votes[..., :1]).any(axis=-1)
    if is_mixed.any():
        shares = functools.reduce(np.multiply, weights).reshape(votes.shape)
        away = functools.reduce(np.add, distances).reshape(votes.shape)
        result[is_mixed] = _find_winners(votes[is_mixed], shares[is_mixed], away[is_mixed])
    return result


def _find_winners(votes: Array, weights: Array, distances: Array) -> Array:
    """Return each row's heaviest ID, and of several the one with the nearest vote."""
    order = votes.argsort(axis=1)
    ranked = np.take_along_axis(votes, order, 1)
    is_new = np.ones(votes.shape, bool)
    is_new[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    parties = np.empty(votes.shape, np.intp)
    np.put_along_axis(parties, order, is_new.cumsum().reshape(votes.shape) - 1, 1)
    totals = np.bincount(parties.ravel(), weights.ravel())[parties]
    is_tied = (totals == totals.max(axis=1, keepdims=True)) & (weights > 0)
    nearest = np.where(is_tied, distances, np.inf).argmin(axis=1)
    return np.asarray(votes[np.arange(len(votes)), nearest])
