"""Read a TIFF file in part."""

import functools
import itertools
import math
import os
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

from ..._pictures.picture import Array
from .decoding import refuse_damage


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
    def of(cls, path: str, number: int, series: Any) -> "TiffSeries | None":
        """Describe a series of an open file, unless its rows and columns are not its pages'."""
        page, rank = series.keyframe, len(series.shape)
        chunks = dict(zip(page.axes, page.shape, strict=True))
        chunks["Y"] = page.tilelength or (256 if series.dataoffset else page.rowsperstrip)
        chunks["X"] = page.tilewidth or page.imagewidth
        sides = tuple(min(chunks.get(series.axes[at], 1), series.shape[at]) for at in range(rank))
        if series.dataoffset and page.is_final and not series.is_multifile:
            dtype = series.dtype.newbyteorder(series.parent.byteorder)
            return cls(path, number, series.shape, dtype, sides, series.dataoffset)
        plane = page.shaped[2:] if page.shaped[-1] > 1 else page.shaped[2:-1]
        if series.shape[-len(plane) :] != plane or len(series) * page.size != series.size:
            return None
        return cls(path, number, series.shape, series.dtype, sides, None)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        if self.offset is not None:  # A map that stayed open would count as memory in use.
            return np.array(np.memmap(self.path, self.dtype, "r", self.offset, self.shape)[window])
        segments = _open(self.path, self.number, os.stat(self.path).st_mtime_ns)
        with refuse_damage(has_helpers=False):
            return segments.read(window)


class _Segments:
    """The strips or tiles of an open series. Threads take turns to read, and decode at once."""

    def __init__(self, path: str, number: int) -> None:
        file = tifffile.TiffFile(path)
        weakref.finalize(self, file.close)
        self._series, self._lock = file.series[number], threading.Lock()
        self._model = page = self._series.keyframe
        self._decode = page.decode
        # A page is (separate samples, depth, rows, columns, adjacent samples).
        self._sides = (
            1,
            page.tiledepth,
            page.tilelength or page.rowsperstrip,
            page.tilewidth or page.imagewidth,
        )
        self._counts = [-(-n // side) for n, side in zip(page.shaped, self._sides, strict=False)]

    def read(self, window: tuple[slice, ...]) -> Array:
        """Decode each segment that a window touches, once."""
        shape, model = self._series.shape, self._model
        window += (slice(None),) * (len(shape) - len(window))
        spans = [range(length)[part] for length, part in zip(shape, window, strict=True)]
        rank = len(shape) - (3 if model.shaped[-1] > 1 else 2)
        rows, columns = spans[rank : rank + 2]
        planes = np.arange(math.prod(shape[:rank])).reshape(shape[:rank])[window[:rank]].ravel()
        out = np.full(
            (len(planes), len(rows), len(columns), model.shaped[-1]), model.nodata, model.dtype
        )
        _, deep, high, wide = self._sides
        # Planes that lie in the same segments, each with its place in `out` and its depth there.
        slabs: dict[tuple[int, int, int], list[tuple[int, int]]] = {}
        for place, plane in enumerate(planes.tolist()):
            page_and_sample, depth = divmod(plane, model.shaped[1])
            slab = (*divmod(page_and_sample, model.shaped[0]), depth // deep)
            slabs.setdefault(slab, []).append((place, depth % deep))
        touched = list(itertools.product(_split(rows, high), _split(columns, wide)))
        _, layers, down, across = self._counts
        for (page_number, sample, layer), places in slabs.items():
            with self._lock:
                page = self._series[page_number]
            for (row, from_rows, to_rows), (column, from_columns, to_columns) in touched:
                index = ((sample * layers + layer) * down + row) * across + column
                if (segment := self._read_segment(page, index)) is not None:
                    for place, depth in places:
                        out[place, to_rows, to_columns] = segment[depth, from_rows, from_columns]
        samples = window[-1] if model.shaped[-1] > 1 else slice(None)
        return out[..., samples].reshape([len(span) for span in spans])

    def _read_segment(self, page: Any, index: int) -> Array | None:
        """Return (depth, rows, columns, samples), or None if the file leaves the segment out."""
        if page is None or not (page.dataoffsets[index] and page.databytecounts[index]):
            return None
        with self._lock:
            page.parent.filehandle.seek(page.dataoffsets[index])
            data = page.parent.filehandle.read(page.databytecounts[index])
        tables = {"jpegtables": page.jpegtables, "jpegheader": self._model.jpegheader}
        segment: Array = self._decode(data, index, **tables)[0]
        return segment


def _split(span: range, side: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each segment that a span touches, with their overlap as a slice of either."""
    done = 0
    while rest := span[done:]:
        number, first = divmod(rest.start, side)
        inside = range(first, side if span.step > 0 else -1, span.step)[: len(rest)]
        part = slice(first, inside.stop if inside.stop >= 0 else None, span.step)
        yield number, part, slice(done, done + len(inside))
        done += len(inside)


@functools.lru_cache(maxsize=1)
def _open(path: str, number: int, modified: int) -> _Segments:
    """Keep the latest file open for as long as it does not change: its index takes time to read."""
    return _Segments(path, number)
