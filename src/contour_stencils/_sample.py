"""Evaluate the interpolant at scattered points."""

import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._basics import checks
from ._basics.grid import block_of, scattered_positions
from ._basics.memory import allocate_result
from ._basics.types import Alpha, Array, ChannelAxis
from ._engine.layout import Layout
from ._engine.parallel import run_tasks, thread_count
from ._engine.source import Source
from ._engine.tiling import Tiling
from ._engine.values.dither import Dither
from ._kernels.scratch import Scratch
from ._methods.choice import MethodChoice

_POINTS_SORTED_AT_ONCE = 2**20
# Each point needs bytes for its number, its coordinates, its anchors and its offsets.
_BYTES_PER_POINT = 96

#: The numbers of some points that share a tile, their rows and their columns.
_Group: TypeAlias = tuple[Array, Array, Array]


def sample(
    image: ArrayLike,
    coordinates: ArrayLike,
    *,
    method: str = "geometric",
    channel_axis: ChannelAxis = "auto",
    axes: tuple[int, int] | None = None,
    alpha: Alpha = "auto",
    dtype: DTypeLike | None = None,
    data_range: float | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Array:
    """Interpolate at any points. On the grid of factor 2, this gives what `upscale` gives.

    Parameters
    ----------
    image : array_like
        As for `upscale`.
    coordinates : array_like, shape (2, ...)
        Rows and columns. Pixel (i, j) is centred on (i, j). A point beyond the image takes the
        value at its border.
    method, channel_axis, axes, alpha, dtype, data_range, threads, **parameters
        As for `upscale`.

    Returns
    -------
    ndarray
        The image's shape with the points' axes in place of the two spatial axes, at the
        first of them.

    Examples
    --------
    >>> sample(np.full((8, 8, 3), 7, np.uint8), [[1.5, 2.25], [3.0, 4.75]]).tolist()
    [[7, 7, 7], [7, 7, 7]]
    """
    image = checks.real_array("image", image)
    layout = Layout.of_image(image, channel_axis, axes, alpha)
    points = checks.real_array("coordinates", coordinates)
    if points.shape[:1] != (2,):
        raise ValueError(f"coordinates must have shape (2, ...), not {points.shape}")
    result_dtype = image.dtype if dtype is None else checks.real_dtype("dtype", dtype)
    data_range, threads = checks.data_range(data_range), thread_count(threads)
    choice = MethodChoice.checked(method, parameters=parameters)
    plan = choice.plan
    renderer = plan.point_renderer()

    # Until the end, the points make one column of an image.
    out = allocate_result(layout.resize(image.shape, (points[0].size, 1)), result_dtype)
    if points.size and not np.isfinite([points.min(), points.max()]).all():
        raise ValueError("coordinates must be finite")
    out_planes = layout.planes(out)[..., 0]
    source = Source(image, layout, data_range, renderer=renderer)
    source.check_fits(result_dtype)

    def sample_group(task: tuple[tuple[int, ...], _Group], scratch: Scratch) -> None:
        plane, (numbers, ys, xs) = task
        rows, columns = scattered_positions(ys, plan.halo), scattered_positions(xs, plan.halo)
        result = scratch.array("result", (source.channels, len(numbers)), source.working_dtype)
        source.render(plane, renderer, plan.halo, (rows, columns), result, scratch)
        values = np.empty_like(result, result_dtype)
        dither = Dither.of_points(ys, xs) if choice.dithers else None
        source.write(plane, rows, columns, result, values, scratch, dither)
        out_planes[plane][:, numbers] = values

    scratch_bytes = renderer.count_bytes(source.channels) + source.channels * _BYTES_PER_POINT
    footprint = source.footprint(plan.halo, scratch_bytes, result_dtype)
    tiling = Tiling.fitting(footprint._replace(block=renderer.block), (1, 1), threads)
    lengths = [image.shape[axis] for axis in layout.spatial]
    # Beyond the halo the image no longer changes, so far points can be brought near. An image that
    # is mirrored does change, so there they are brought to its border.
    beyond = 0.5 if renderer.is_bounded else plan.halo + 1
    groups = _groups(points, lengths, tiling.height, beyond)
    tasks = ((plane, group) for group in groups for plane in layout.plane_indices(image.shape))
    run_tasks(sample_group, tasks, tiling.workers)

    first, second = sorted(layout.spatial)
    out = out.swapaxes(first, layout.spatial[0]).squeeze(second)
    return out.reshape(out.shape[:first] + points.shape[1:] + out.shape[first + 1 :])


def _groups(points: Array, lengths: list[int], side: int, beyond: float) -> Iterator[_Group]:
    """Sort points into square tiles, at most one point for each pixel of a tile at a time."""
    for start in range(0, points[0].size, _POINTS_SORTED_AT_ONCE):
        ys, xs = (
            np.asarray(axis)
            .flat[start : start + _POINTS_SORTED_AT_ONCE]
            .astype(float)
            .clip(-beyond, length - 1 + beyond)
            for axis, length in zip(points, lengths, strict=True)
        )
        order, ends = _sort_by_tile(ys, xs, side)
        for begin, end in itertools.pairwise([0, *ends]):
            for at in range(begin, end, side * side):
                members = order[at : min(at + side * side, end)]
                yield members + start, ys[members], xs[members]
        del ys, xs, order  # The next points need their room.


def _sort_by_tile(ys: Array, xs: Array, side: int) -> tuple[Array, list[int]]:
    """Return the order of some points, and where each tile's points end in it."""
    tiles = np.zeros(len(ys), np.int64)
    for axis in ys, xs:
        blocks = block_of(np.floor(axis).astype(np.int64), side)
        blocks -= blocks.min()
        tiles *= blocks.max() + 1
        tiles += blocks
    tiles = tiles.astype(np.min_scalar_type(tiles.max()))  # Short integers sort much faster.
    order = np.argsort(tiles, kind="stable")
    return order, [*np.flatnonzero(np.diff(tiles[order])) + 1, len(order)]
