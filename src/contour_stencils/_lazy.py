"""Results that are computed block by block, when Dask asks for them."""

import functools
import itertools
import math
import secrets
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _checks
from ._extremes import Extremes
from ._grid import AxisMap
from ._layout import Layout
from ._types import Array

#: Given a piece of the image, its origin, and output rows and columns, returns those.
Fill: TypeAlias = Callable[[Array, tuple[int, int], range, range], Array]
Chunks: TypeAlias = tuple[tuple[int, ...], ...]

_USUAL_SIDE, _LONGEST_SIDE, _USUAL_BYTES = 2048, 4096, 2**26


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


def extremes_of(image: Any, layout: Layout) -> Extremes:
    """Make one pass over a lazy image, on whichever scheduler is Dask's default."""
    da = dask_array()
    if not isinstance(image, da.Array):
        image = da.from_array(image, name=False, fancy=False, chunks=_scan_chunks(image))
    if layout.has_alpha:
        image = image.rechunk({layout.channel: -1})
    scan = sys.modules["dask"].delayed(functools.partial(_scanned, layout), pure=False)
    return Extremes.merged(da.compute(*map(scan, image.to_delayed().ravel())))


def _scan_chunks(image: Any) -> Any:
    stored = _stored_chunks(image)
    return dask_array().core.normalize_chunks("auto", image.shape, 2**24, image.dtype, stored)


def _scanned(layout: Layout, block: Any) -> Extremes:
    block = np.asarray(block)
    return Extremes.of(block, layout) if block.size else Extremes(None, None, False)


def _stored_chunks(image: Any) -> tuple[int, ...] | None:
    chunks = getattr(image, "chunksize", None) or getattr(image, "chunks", None)
    return tuple(chunks) if isinstance(chunks, tuple) and len(chunks) == len(image.shape) else None


@dataclass(frozen=True)
class Blocks:
    """How the blocks of a result come from an image. It can be sent to another process."""

    fill: Fill
    layout: Layout
    maps: tuple[AxisMap, AxisMap]
    reach: int  # the pixels that `fill` needs beyond the two on either side of a position
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def array(self, image: Any, wanted: Any) -> Any:
        """Return the Dask array. `wanted` is a block's shape, or None."""
        da, chunks = dask_array(), self._chunks(image, wanted)
        options = {
            "chunks": chunks,
            "dtype": self.dtype,
            "meta": np.empty((0,) * len(chunks), self.dtype),
        }
        # Hashing the image for a name would read it.
        options["name"] = f"upscale-{secrets.token_hex(16)}"
        edges = [[0, *itertools.accumulate(lengths)] for lengths in chunks]
        if not isinstance(image, da.Array):
            return da.map_blocks(_Reading(self, image, edges), **options)
        return self._overlapping(image, edges, options)

    def _chunks(self, image: Any, wanted: Any) -> Chunks:
        if wanted is not None:
            if not isinstance(wanted, Sequence) or len(wanted) != len(self.shape):
                raise ValueError(f"chunks must have a length for each of {len(self.shape)} axes")
            sides = [_checks.integer("chunks", side, 1) for side in wanted]
        else:
            sides = list(_stored_chunks(image) or [1] * len(self.shape))
        if (channel := self.layout.channel) is not None:
            sides[channel] = self.shape[channel]
        depth = math.prod(n for axis, n in enumerate(sides) if axis not in self.layout.spatial)
        fitting = math.isqrt(_USUAL_BYTES // (depth * self.dtype.itemsize))
        for axis, axis_map in zip(self.layout.spatial, self.maps, strict=True):
            if wanted is None:
                # A Dask array's own chunks are followed, within reason.
                own = (
                    round(sides[axis] * axis_map.factor) if hasattr(image, "dask") else _USUAL_SIDE
                )
                sides[axis] = min(own, _LONGEST_SIDE, max(fitting, 256))
            if hasattr(image, "dask"):  # Its blocks are lent only by their direct neighbours.
                sides[axis] = max(sides[axis], math.ceil((self.reach + 4) * axis_map.factor))
        chunks = list(dask_array().core.normalize_chunks(tuple(sides), self.shape))
        for axis, axis_map in zip(self.layout.spatial, self.maps, strict=True):
            *whole, last = chunks[axis]
            if hasattr(image, "dask") and whole and last < (self.reach + 4) * axis_map.factor:
                chunks[axis] = (*whole[:-1], whole[-1] + last)
        return tuple(chunks)

    def _overlapping(self, image: Any, edges: list[list[int]], options: dict[str, Any]) -> Any:
        """Cut a Dask array under the result's blocks, and lend each piece its neighbours' rims."""
        da, cuts, depths = dask_array(), list(edges), {}
        for axis, axis_map in zip(self.layout.spatial, self.maps, strict=True):
            cuts[axis] = [edge * axis_map.stride // axis_map.period for edge in edges[axis]]
            depths[axis] = (self.reach + 2) * (len(cuts[axis]) > 2)
        pieces = image.rechunk(tuple(tuple(np.diff(each).tolist()) for each in cuts))
        pieces = da.overlap.overlap(pieces, depths, "none", allow_rechunk=False)
        starts = [
            [max(cut - depths[axis], 0) for cut in cuts[axis]] for axis in self.layout.spatial
        ]
        return pieces.map_blocks(_Lent(self, starts, edges), **options)

    def outputs(self, edges: list[list[int]], block_id: tuple[int, ...]) -> list[range]:
        """Return a block's pixels along each axis."""
        return [range(*each[at : at + 2]) for each, at in zip(edges, block_id, strict=True)]


@dataclass(frozen=True, eq=False)
class _Reading:
    """Computes a block from a store, which it reads by itself."""

    blocks: Blocks
    image: Any
    edges: list[list[int]]

    def __call__(self, block_id: tuple[int, ...] = ()) -> Array:
        blocks, spatial = self.blocks, self.blocks.layout.spatial
        outputs = blocks.outputs(self.edges, block_id)
        window = [slice(each.start, each.stop) for each in outputs]
        for axis, axis_map in zip(spatial, blocks.maps, strict=True):
            window[axis] = axis_map.window(outputs[axis], blocks.reach, self.image.shape[axis])
        origin = (window[spatial[0]].start, window[spatial[1]].start)
        return blocks.fill(self.image[tuple(window)], origin, *(outputs[axis] for axis in spatial))


@dataclass(frozen=True, eq=False)
class _Lent:
    """Computes a block from the piece that Dask hands it."""

    blocks: Blocks
    starts: list[list[int]]
    edges: list[list[int]]

    def __call__(self, piece: Array, block_id: tuple[int, ...] = ()) -> Array:
        rows, columns = self.blocks.layout.spatial
        outputs = self.blocks.outputs(self.edges, block_id)
        origin = (self.starts[0][block_id[rows]], self.starts[1][block_id[columns]])
        return self.blocks.fill(piece, origin, outputs[rows], outputs[columns])
