"""A layer's values, wherever they are stored, for use on any thread."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from contour_stencils.internal import Array, Progress, checks, finite_range, memory
from contour_stencils_files.internal import missing

from .layers import find_mark

# Beyond so many values, a scan of all of them would delay the first picture.
_MOST_SCANNED_IN_MEMORY, _MOST_SCANNED_ELSEWHERE = 2**28, 2**24
_SAMPLED_PLANES, _SAMPLED_SIDE = 5, 512
_CHUNK_BYTES = 2**24


class Pixels:
    """The arrays of an image or labels layer. Axes are the layer's: colour is not one."""

    def __init__(self, layer: Layer) -> None:
        self.levels = list(layer.data) if layer.multiscale else [layer.data]
        self.finest = self.levels[0]
        self.shape = tuple(int(length) for length in self.finest.shape[: layer.ndim])
        self.colour_shape = tuple(self.finest.shape[layer.ndim :])
        self.has_alpha = self.colour_shape == (4,)
        #: The arguments that tell the core about the layer's colours.
        self.channels: dict[str, Any] = {
            "channel_axis": -1 if self.colour_shape else None,
            "alpha": self.has_alpha,
        }
        self.dtype = _dtype(self.finest)
        self.is_labels = isinstance(layer, Labels)
        self.no_data = find_mark(layer.metadata, layer.source.path, self.dtype)
        self.is_in_memory = isinstance(self.finest, np.ndarray)
        self.is_masked = np.ma.is_masked(self.finest) or np.ma.isMaskedArray(
            getattr(self.finest, "_meta", None)
        )
        self.byte_count = math.prod(self.finest.shape) * self.dtype.itemsize
        is_quick = self.is_in_memory and not isinstance(self.finest, np.memmap)
        most = _MOST_SCANNED_IN_MEMORY if is_quick else _MOST_SCANNED_ELSEWHERE
        self._is_scanned = math.prod(self.finest.shape) <= most
        self._span = 255.0 if self.dtype == np.uint8 else None

    def find_range(self, progress: Progress) -> float:
        """Return the span that the core would find, or that of a sample if finding it is slow."""
        if self._span is None:
            if self._is_scanned:
                values = self.load(progress, 0)
            else:
                values = self.sample(self.levels[-1], progress)
            values = self.hide_marks(values)
            low, high = finite_range(values[..., :3] if self.colour_shape else values)[0] or (0, 0)
            self._span = float(high) - float(low) or 1.0
        return self._span

    def hide_marks(self, values: Array) -> Array:
        """Return some of the layer's values, or of its result's, with NaN for those marked."""
        return missing.hide_marks(values, self.no_data, self.has_alpha)

    def sample(self, level: Any, progress: Progress) -> Array:
        """Return the middles of a few evenly spread planes of a level, along one first axis."""
        *stack, rows, columns = level.shape[: len(self.shape)]
        middle = [
            range(n)[max(n - _SAMPLED_SIDE, 0) // 2 :][:_SAMPLED_SIDE] for n in (rows, columns)
        ]
        total = math.prod(stack)
        count, planes = min(total, _SAMPLED_PLANES), []
        for number in range(count):
            progress(number, count)
            place = np.unravel_index((2 * number + 1) * total // (2 * count), stack)
            plane = Crop(level, [*(range(at, at + 1) for at in place), *middle])[()]
            planes.append(plane.reshape(plane.shape[len(stack) :]))
        return np.array(planes)

    def load(self, progress: Progress, other_bytes: int) -> Array:
        """Return the finest level as an array, if it and `other_bytes` more fit in memory."""
        own_bytes = 0 if self.is_in_memory else self.byte_count
        memory.check_memory("this", own_bytes + other_bytes)
        return np.asarray(self.finest) if self.is_in_memory else _read(self.finest, progress)


class Crop:
    """A box of an array, read only when it is sliced in turn."""

    def __init__(self, array: Any, box: Sequence[range]) -> None:
        self._array = array
        self._box = [*box, *map(range, array.shape[len(box) :])]
        self.shape, self.ndim = tuple(map(len, self._box)), len(self._box)
        self.dtype = _dtype(array)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        window += (slice(None),) * (self.ndim - len(window))
        taken = (span[part] for span, part in zip(self._box, window, strict=True))
        piece = self._array[tuple(slice(s.start, s.stop, s.step) for s in taken)]
        return checks.real_array("the layer", piece.compute() if hasattr(piece, "dask") else piece)


def _dtype(array: Any) -> np.dtype[Any]:
    # TensorStore wraps NumPy's dtype.
    dtype: np.dtype[Any] = np.dtype(getattr(array.dtype, "numpy_dtype", array.dtype))
    return dtype


def _read(array: Any, progress: Progress) -> Array:
    """Read chunk by chunk, so that `progress` can stop it."""
    import dask.array

    if not dask.is_dask_collection(array):
        stored = getattr(array, "chunks", None)
        chunks = dask.array.core.normalize_chunks(
            "auto", array.shape, _CHUNK_BYTES, _dtype(array), previous_chunks=stored
        )
        array = dask.array.from_array(Crop(array, []), chunks, name=False, fancy=False)
    out = np.empty(array.shape, array.dtype)

    def report(key: Any, graph: Any, state: dict[str, Any]) -> None:
        progress(len(state["finished"]), len(graph))

    before_each_task = [(None, None, report, None, None)]
    dask.array.store(
        dask.array.asarray(array), out, lock=False, scheduler="threads", callbacks=before_each_task
    )
    return out
