"""Convert between an image's own values and the floats that methods work on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from .dither import Dither

_LARGEST_EXACT_INTEGER = 2**53
# Corrections are single precision: values are kept this many octaves clear of its limits.
_EXPONENT_LIMITS = (-30, 100)
_LARGEST_STEP = 2.0**900
_SCAN_CHUNK = 2**20


def finite_range(
    values: Array, poll: Callable[[], None] = lambda: None
) -> tuple[tuple[Any, Any] | None, bool]:
    """Return the least and greatest finite values, if any, and whether there are any others.

    `poll` is called between the pieces of a large array, and may raise to stop the scan.
    """
    low, high, has_missing = _scan(values, poll)
    if values.dtype.kind != "f":
        return (int(low), int(high)), False
    return (low, high) if low <= high else None, has_missing


def _scan(values: Array, poll: Callable[[], None]) -> tuple[Any, Any, bool]:
    if values.size > _SCAN_CHUNK:
        poll()
        outermost = np.argmax(np.where(np.greater(values.shape, 1), np.abs(values.strides), -1))
        first, second = (_scan(half, poll) for half in np.array_split(values, 2, int(outermost)))
        return min(first[0], second[0]), max(first[1], second[1]), first[2] or second[2]
    low, high = values.min(), values.max()
    if np.isfinite(low) and np.isfinite(high):
        return low, high, False
    finite = values[np.isfinite(values)]
    return finite.min(initial=np.inf), finite.max(initial=-np.inf), True


class Limits(NamedTuple):
    """The values that a result can hold, in working units."""

    lowest: float
    highest: float
    step: float  # 0 for floats

    def around(self, low: float, high: float) -> "Limits":
        """Narrow the limits to the nearest values that enclose a range."""
        if self.step:
            low, high = np.floor(low / self.step) * self.step, np.ceil(high / self.step) * self.step
        low, high = (float(min(max(end, self.lowest), self.highest)) for end in (low, high))
        return Limits(low, high, self.step)


@dataclass(frozen=True)
class Levels:
    """The map ``working = (value − offset) · 2**exponent``, which rounds nothing.

    Both terms are zero except for values at the far ends of their dtype.
    """

    working_dtype: np.dtype[Any]
    offset: int
    exponent: int

    @classmethod
    def spanning(cls, dtype: np.dtype[Any], low: Any, high: Any) -> "Levels":
        """Choose the map for values of `dtype` between `low` and `high`."""
        is_float = dtype.kind == "f"
        working = np.dtype(np.float32 if dtype.itemsize <= (4 if is_float else 2) else np.float64)
        magnitude = max(abs(low), abs(high))
        if is_float:
            exponent = int(np.frexp(magnitude)[1])
            return cls(working, 0, int(np.clip(exponent, *_EXPONENT_LIMITS)) - exponent)
        needs_offset = high - low < _LARGEST_EXACT_INTEGER // 2 <= magnitude
        return cls(working, low if needs_offset else 0, 0)

    def length(self, value: Any) -> float:
        """Convert a difference of values to working units."""
        with np.errstate(over="ignore"):
            return float(np.ldexp(np.longdouble(value), self.exponent))

    def level(self, value: Any) -> float:
        """Convert a value to working units."""
        return self.length(value - self.offset)

    def limits(self, dtype: np.dtype[Any]) -> Limits:
        """Describe what `store` can put in `dtype` without clipping or rounding."""
        if dtype.kind == "f":
            return Limits(-np.inf, np.inf, 0.0)
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        return Limits(self.level(low), self.level(high), min(self.length(1), _LARGEST_STEP))

    def load(self, values: Array, working: Array) -> None:
        """Convert an array to working units."""
        from ..._kernels.conversion import load_channels

        if self.offset:
            values = values - self.offset
        elif self.exponent:
            values = np.ldexp(values, self.exponent)
        load_channels(values, working)

    def stores_in_place(self, dtype: np.dtype[Any]) -> bool:
        """Whether `store` needs no more room than one array of `dtype`."""
        is_narrower = dtype.kind == "f" or dtype.itemsize < self.working_dtype.itemsize
        return is_narrower and not (self.offset or self.exponent)

    def store(
        self, working: Array, out: Array, scratch: Scratch, dither: Dither | None = None
    ) -> None:
        """Convert back, rounded and clipped to the dtype of `out`. This spoils `working`."""
        native = out.dtype.newbyteorder("=")
        rounds = native.kind in "iu" and native.itemsize < working.itemsize <= 8
        if (rounds or native == working.dtype) and not (self.offset or self.exponent):
            from ..._kernels.conversion import store_channels

            store_channels(working, out, scratch, dither)
            return
        # With a positive exponent, all values are too tiny to be rounded up.
        if dither and native.kind in "iu" and self.exponent <= 0:
            working = np.ascontiguousarray(working)
            dither.apply(working, 2.0**self.exponent)
        if self.offset and native.kind in "iu" and native.itemsize == 8:
            values = _offset_integers(working, self.offset, native)
        else:
            if self.offset or self.exponent:
                with np.errstate(over="ignore"):
                    working = np.ldexp(working.astype(np.longdouble), -self.exponent) + self.offset
            values = _clip(working, native, self.exponent < 0)
        # With interleaved channels, NumPy would otherwise loop over the shortest axis.
        for channel, target in zip(values, out, strict=True):
            target[...] = channel


def _clip(working: Array, dtype: np.dtype[Any], is_huge: bool) -> Array:
    if dtype.kind == "b":
        return working >= 0.5
    if dtype.kind == "f":
        if is_huge or dtype.itemsize < working.itemsize:
            largest = np.finfo(dtype).max
            np.clip(working, -largest, largest, out=working)
        return working
    limits = np.iinfo(dtype)
    # The dtype's greatest value may round up as a float, and would then wrap.
    beyond = working.dtype.type(limits.max + 1)
    inside = np.clip(np.rint(working), limits.min, np.floor(np.nextafter(beyond, 0)))
    return np.where(working >= beyond, dtype.type(limits.max), inside.astype(dtype))


def _offset_integers(working: Array, offset: int, dtype: np.dtype[Any]) -> Array:
    limits = np.iinfo(dtype)
    nearest = min(max(offset, limits.min), limits.max)
    reach = 2**62
    steps = np.rint(np.clip(working + (offset - nearest), -reach, reach)).astype(np.int64)
    steps = np.clip(steps, max(limits.min - nearest, -reach), min(limits.max - nearest, reach))
    return np.asarray(steps.astype(dtype) + dtype.type(nearest))  # Negative steps wrap back.
