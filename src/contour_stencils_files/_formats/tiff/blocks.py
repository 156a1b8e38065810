"""Read a TIFF file in part, and compute a result for one in bands."""

import functools
import os
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

from contour_stencils_common.cluster import extra

from ..._pictures.picture import Array


@dataclass(frozen=True)
class TiffSeries:
    """One series of a TIFF file, which is opened where it is read."""

    path: str
    number: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    offset: int | None  # of its values, if they lie there as one plain array

    @classmethod
    def of(cls, path: str, number: int, series: Any) -> "TiffSeries":
        """Describe a series of an open file."""
        page, rank = series.keyframe, len(series.shape)
        chunks = dict(zip(page.axes, page.shape, strict=True))
        chunks["Y"] = page.tilelength or (256 if series.dataoffset else page.rowsperstrip)
        chunks["X"] = page.tilewidth or page.imagewidth
        sides = tuple(min(chunks.get(series.axes[at], 1), series.shape[at]) for at in range(rank))
        is_plain = series.dataoffset and page.is_final and not series.is_multifile
        dtype = series.dtype.newbyteorder(series.parent.byteorder) if is_plain else series.dtype
        return cls(
            path, number, series.shape, dtype, sides, series.dataoffset if is_plain else None
        )

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        if self.offset is not None:  # A map that stayed open would count as memory in use.
            return np.array(np.memmap(self.path, self.dtype, "r", self.offset, self.shape)[window])
        return np.asarray(_opened(self, os.stat(self.path).st_mtime_ns)[window])


@functools.lru_cache(maxsize=1)
def _opened(series: TiffSeries, modified: int) -> Any:
    """Keep the latest file open for as long as it does not change: its index takes time to read."""
    file = tifffile.TiffFile(series.path)
    store = file.aszarr(series=series.number, level=0)
    array = extra("zarr", "a large TIFF file").open(store, mode="r")
    weakref.finalize(array, file.close)
    return array


def bands(values: Any, height: int, progress: Any) -> Iterator[Array]:
    """Compute a lazy (*stack, rows, columns, samples) array plane by plane, some rows at a time."""
    *stack, rows, _, _ = values.shape
    tops = [
        (*plane, slice(top, top + height))
        for plane in np.ndindex(*stack)
        for top in range(0, rows, height)
    ]
    for done, window in enumerate(tops):
        progress(done, len(tops))
        yield np.asarray(values[window])
