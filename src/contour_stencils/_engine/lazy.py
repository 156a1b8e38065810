"""Results that are computed block by block, when Dask asks for them."""

import functools
import itertools
import math
import secrets
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._basics import checks
from .._basics.types import Array
from .job import ArrayJob
from .layout import Layout
from .values.extremes import Extremes

Chunks: TypeAlias = tuple[tuple[int, ...], ...]

_USUAL_SIDE, _LONGEST_SIDE, _USUAL_BYTES = 2048, 4096, 2**26
_USUAL_PLANES = 64  # With fewer, a block of a volume would be mostly halo.


def is_lazy(image: Any) -> bool:
    """Tell whether an array is Dask's or Zarr's, without importing either."""
    return any(
        isinstance(image, getattr(sys.modules.get(module), "Array", ()))
        for module in ("dask.array", "zarr")
    )


def dask_array() -> Any:
    """Import ``dask.array``, or say how to get it."""
    try:
        import dask.array
    except ImportError:
        raise ImportError("this needs Dask: pip install 'contour-stencils[large]'") from None
    return dask.array


def lazy_result(job: ArrayJob, image: Any, chunks: Any) -> Any:
    """Return the result as a Dask array. `chunks` is a block's shape, or None."""
    settings, own = job.settings, checks.real_dtype("the dtype of image", image.dtype)
    dtype = settings.result_dtype(own)
    needs_range = job.layout.has_alpha or not settings.range_for(own)
    if (settings.method.interpolates and needs_range) or job.layout.is_alpha_in_doubt(own):
        job = job.with_extremes(extremes_of(image, job.layout), own)
    lengths = _chunks(job, dtype, image, chunks)
    options = {"chunks": lengths, "dtype": dtype, "meta": np.empty((0,) * len(lengths), dtype)}
    options["name"] = f"upscale-{secrets.token_hex(16)}"  # Hashing the image would read it.
    edges = [[0, *itertools.accumulate(each)] for each in lengths]
    if isinstance(image, dask_array().Array):
        return _overlapping(job, image, edges, options)
    return dask_array().map_blocks(
        functools.partial(_block_from_store, job, image, edges), **options
    )


def as_dask(image: Any) -> Any:
    """Wrap anything that can be sliced, unless it is a Dask array already."""
    da = dask_array()
    if isinstance(image, da.Array):
        return image
    meta = np.empty((0,) * len(image.shape), image.dtype)
    chunks = da.core.normalize_chunks("auto", image.shape, 2**24, image.dtype, stored_chunks(image))
    return da.from_array(image, name=False, fancy=False, chunks=chunks, meta=meta)


def extremes_of(image: Any, layout: Layout) -> Extremes:
    """Make one pass over an image; over a lazy one on whichever scheduler is Dask's default."""
    if isinstance(image, np.ndarray):
        return layout.extremes(image)
    da, image = dask_array(), as_dask(image)
    if layout.has_alpha:
        image = image.rechunk({layout.channel: -1})
    scan = sys.modules["dask"].delayed(functools.partial(_scan_block, layout), pure=False)
    return Extremes.merge(da.compute(*map(scan, image.to_delayed().ravel())))


def _scan_block(layout: Layout, block: Any) -> Extremes:
    block = np.asarray(block)
    return layout.extremes(block) if block.size else Extremes(None, None, False)


def stored_chunks(image: Any) -> tuple[int, ...] | None:
    """Return the shape of the pieces that an array is kept in, if it has such."""
    chunks = getattr(image, "chunksize", None) or getattr(image, "chunks", None)
    return tuple(chunks) if isinstance(chunks, tuple) and len(chunks) == len(image.shape) else None


def _chunks(job: ArrayJob, dtype: np.dtype[Any], image: Any, wanted: Any) -> Chunks:
    if wanted is not None:
        if not isinstance(wanted, Sequence) or len(wanted) != len(job.shape):
            raise ValueError(f"chunks must have a length for each of {len(job.shape)} axes")
        sides = [checks.integer("chunks", side, 1) for side in wanted]
    else:
        sides = list(stored_chunks(image) or [1] * len(job.shape))
    enlarged = list(zip(job.layout.enlarged, job.maps, job.margins, strict=True))
    if (channel := job.layout.channel) is not None:
        sides[channel] = job.shape[channel]
    depth = math.prod(n for axis, n in enumerate(sides) if axis not in job.layout.enlarged)
    room = _USUAL_BYTES // (depth * dtype.itemsize)
    fitting = math.isqrt(room // (1 if job.layout.depth is None else _USUAL_PLANES))
    for axis, axis_map, margin in enlarged:
        if wanted is None:
            # A Dask array's own chunks are followed, within reason.
            own = round(sides[axis] * axis_map.factor) if hasattr(image, "dask") else _USUAL_SIDE
            sides[axis] = min(own, _LONGEST_SIDE, max(fitting, 256))
            if axis == job.layout.depth:
                sides[axis] = _USUAL_PLANES
        if hasattr(image, "dask"):  # A piece can overlap only its direct neighbours.
            sides[axis] = max(sides[axis], math.ceil((margin + 4) * axis_map.factor))
    chunks = list(dask_array().core.normalize_chunks(tuple(sides), job.shape))
    for axis, axis_map, margin in enlarged:
        *whole, last = chunks[axis]
        if hasattr(image, "dask") and whole and last < (margin + 4) * axis_map.factor:
            chunks[axis] = (*whole[:-1], whole[-1] + last)
    return tuple(chunks)


def _overlapping(job: ArrayJob, image: Any, edges: list[list[int]], options: dict[str, Any]) -> Any:
    """Cut a Dask array under the result's blocks, and add its neighbours' edges to each piece."""
    da, cuts, depths = dask_array(), list(edges), {}
    for axis, axis_map, margin in zip(job.layout.enlarged, job.maps, job.margins, strict=True):
        cuts[axis] = [edge * axis_map.stride // axis_map.period for edge in edges[axis]]
        depths[axis] = margin + 2 if len(cuts[axis]) > 2 else 0
    pieces = image.rechunk(tuple(tuple(np.diff(each).tolist()) for each in cuts))
    pieces = da.overlap.overlap(pieces, depths, "none", allow_rechunk=False)
    starts = [[max(cut - depths[axis], 0) for cut in cuts[axis]] for axis in job.layout.enlarged]
    return pieces.map_blocks(functools.partial(_block_from_piece, job, starts, edges), **options)


def _outputs(edges: list[list[int]], block_id: tuple[int, ...]) -> list[range]:
    """Return a block's pixels along each axis."""
    return [range(*each[at : at + 2]) for each, at in zip(edges, block_id, strict=True)]


def _block_from_store(
    job: ArrayJob, image: Any, edges: list[list[int]], block_id: tuple[int, ...] = ()
) -> Array:
    """Compute a block, and read what it needs from the store."""
    return job.read_part(image, _outputs(edges, block_id))


def _block_from_piece(
    job: ArrayJob,
    starts: list[list[int]],
    edges: list[list[int]],
    piece: Array,
    block_id: tuple[int, ...] = (),
) -> Array:
    """Compute a block from the piece that Dask hands over."""
    origin = [each[block_id[axis]] for each, axis in zip(starts, job.layout.enlarged, strict=True)]
    return job.part(piece, origin, _outputs(edges, block_id))
