"""Treat a file's own mark for missing values, such as -9999, as the core treats NaN."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from contour_stencils.internal import Array, ArraySettings, Progress, Runner, lazy, message


def parse_mark(text: object, dtype: np.dtype[Any]) -> float | None:
    """Return a mark as a type holds it, or None if no value of that type can be the mark."""
    try:
        mark = float(str(text).replace(",", "."))
    except ValueError:
        return None
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        if math.isclose(abs(mark), largest, rel_tol=1e-5):  # Programs round this usual mark.
            return math.copysign(largest, mark)
        return None if largest < abs(mark) < math.inf else float(dtype.type(mark))
    is_whole = dtype.kind in "iu" and mark.is_integer()
    return mark if is_whole and np.iinfo(dtype).min <= mark <= np.iinfo(dtype).max else None


def hide_marks(values: Array, mark: float | None, has_alpha: bool = False) -> Array:
    """Return floats with NaN in place of the mark. Without a mark, the values stay as they are."""
    if mark is None:
        return values
    hidden = values.astype(np.result_type(values.dtype, np.float32))
    colours = hidden[..., :-1] if has_alpha else hidden
    colours[colours == mark] = np.nan
    return hidden


def restore_marks(
    values: Array, mark: float, dtype: np.dtype[Any], has_alpha: bool = False
) -> Array:
    """Return values of some type, which have the mark where there was NaN and nowhere else."""
    is_missing = np.isnan(values)
    if dtype.kind == "f":
        result = values.astype(dtype)
        neighbour = np.nextafter(dtype.type(mark), dtype.type(0 if mark else 1))
    else:
        limits = np.iinfo(dtype)
        result = np.rint(np.nan_to_num(values)).clip(limits.min, limits.max).astype(dtype)
        neighbour = mark - 1 if mark > 0 else mark + 1
    colours = result[..., :-1] if has_alpha else result
    colours[colours == dtype.type(mark)] = neighbour
    result[is_missing] = mark
    return result


class _Hidden:
    """An array on disk whose marks become NaN as it is read."""

    def __init__(self, store: Any, hide: Callable[[Array], Array]) -> None:
        self._store, self._hide = store, hide
        self.shape, self.ndim = store.shape, len(store.shape)
        self.dtype = np.result_type(store.dtype, np.float32)
        self.chunks = lazy.stored_chunks(store)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        return self._hide(np.asarray(self._store[window]))


@dataclass(frozen=True)
class MarkedRunner:
    """Do what a `Runner` does, for an image with a mark. Any channels are its last axis."""

    settings: ArraySettings
    mark: float
    is_hidden: bool = False  # The image has NaN in place of the mark already.

    def fill(self, image: Array, progress: Progress | None = None) -> Array:
        """Return the whole result."""
        runner, hidden, restore = self._prepare(image)
        return restore(runner.fill(hidden, progress=progress))

    def region(
        self,
        image: Any,
        rows: slice,
        columns: slice,
        planes: slice | None = None,
        progress: Progress | None = None,
    ) -> Array:
        """Return a rectangle of the result."""
        runner, hidden, restore = self._prepare(image)
        return restore(runner.region(hidden, rows, columns, planes, progress))

    def lazy(self, image: Any, chunks: Sequence[int] | None = None) -> Any:
        """Return the result as a Dask array."""
        runner, hidden, restore = self._prepare(image)
        return _apply(restore, runner.lazy(hidden, chunks))

    def shrink(
        self, image: Any, progress: Progress | None = None
    ) -> tuple[Any, "MarkedRunner | None"]:
        """Shrink the axes that get shorter. Return that image, and the runner for the rest."""
        runner, hidden, restore = self._prepare(image)
        small, rest = runner.shrink(hidden, progress)
        if rest is None:
            return _apply(restore, small), None
        settings = replace(rest.settings, dtype=self.settings.result_dtype(image.dtype))
        return small, MarkedRunner(settings, self.mark, is_hidden=True)

    def _prepare(self, image: Any) -> tuple[Runner, Any, Callable[[Array], Array]]:
        """Return a runner for floats, the image as such, and what turns their result into ours."""
        settings, dtype = self.settings, self.settings.result_dtype(np.dtype(image.dtype))
        if (mark := parse_mark(self.mark, dtype)) is None:
            raise ValueError(f"{dtype} cannot hold the mark for missing values, {self.mark:g}")
        if settings.conserve and dtype.kind != "f":
            template = "with a mark for missing values, {conserve} needs {dtype}"
            raise ValueError(message(template, dtype="float32"))
        has_alpha = settings.alpha is True
        hide = functools.partial(hide_marks, mark=self.mark, has_alpha=has_alpha)
        if not self.is_hidden:
            span = settings.data_range or (255 if image.dtype == np.uint8 else None)
            settings = replace(settings, data_range=span)
            is_array = isinstance(image, np.ndarray) or hasattr(image, "dask")
            image = _apply(hide, image) if is_array else _Hidden(image, hide)
        runner = Runner(replace(settings, dtype=dtype if dtype.kind == "f" else None))
        restore = functools.partial(restore_marks, mark=mark, dtype=dtype, has_alpha=has_alpha)
        return runner, image, restore


AnyRunner: TypeAlias = Runner | MarkedRunner


def make_runner(settings: ArraySettings, mark: float | None) -> AnyRunner:
    """Return a runner that interpolates no marked value. Labels and pixel art only copy values."""
    if mark is None or not math.isfinite(mark) or not settings.method.interpolates:
        return Runner(settings)
    return MarkedRunner(settings, mark)


def _apply(convert: Callable[[Array], Array], values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return convert(values)
    nothing = np.empty((0,) * len(values.shape), values.dtype)
    return lazy.as_dask(values).map_blocks(convert, meta=convert(nothing))
