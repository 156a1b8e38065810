"""Argument checks whose errors name the argument."""

import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .messages import Argument, Message, message
from .types import Array


def about(name: str, predicate: str) -> Message:
    """Return a sentence whose subject is an argument."""
    return message("{} {}", Argument(name), predicate)


def number(name: str, value: Any, lowest: float, highest: float = math.inf) -> float:
    """Return `value` as a finite float within the limits."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(about(name, f"must be a number, not {_brief(value)}"))
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(about(name, f"must be finite, not {_brief(value)}"))
    if not lowest <= result <= highest:
        limits = f"at least {lowest}" if highest == math.inf else f"between {lowest} and {highest}"
        raise ValueError(about(name, f"must be {limits}, not {value}"))
    return result


def integer(name: str, value: Any, lowest: int, highest: float = math.inf) -> int:
    """Return `value` as an int within the limits."""
    if not number(name, value, lowest, highest).is_integer():
        raise ValueError(about(name, f"must be a whole number, not {value}"))
    return int(value)


def data_range(value: Any) -> float | None:
    """Return a positive span, or None."""
    if value is not None and number("data_range", value, -math.inf) <= 0:
        raise ValueError(f"data_range must be positive, not {value}")
    return None if value is None else float(value)


def pair(name: str, value: Any) -> tuple[Any, Any]:
    """Return the two items of `value`."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, tuple | list) or len(items) != 2:
        raise ValueError(
            about(name, f"must have two items, one for each axis, not {_brief(value)}")
        )
    return items[0], items[1]


def for_each_axis(name: str, value: Any) -> list[Any]:
    """Return the two or three items of `value`."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, tuple | list) or len(items) not in (2, 3):
        raise ValueError(
            about(name, f"must have two items or three, one for each axis, not {_brief(value)}")
        )
    return list(items)


def choice(name: str, value: Any, options: Collection[str]) -> None:
    """Check that `value` is one of `options`."""
    if not isinstance(value, str) or value not in options:
        listed = _either([repr(each) for each in options])
        raise ValueError(about(name, f"must be {listed}, not {_brief(value)}"))


def word(name: str, value: Any, words: Sequence[str]) -> None:
    """Check that `value` is one of some words, which the error lists as they are typed."""
    if value not in words:
        raise ValueError(about(name, f"must be {_either(words)}, not {value!r}"))


def _either(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def flag(name: str, value: Any) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(about(name, f"must be True or False, not {_brief(value)}"))
    return bool(value)


def holds_missing(dtype: np.dtype[Any]) -> None:
    """Refuse a result that cannot show where an image's values are missing."""
    if dtype.kind != "f":
        raise ValueError(f"image has NaN or infinite values, which dtype {dtype} cannot hold")


def span(name: str, value: Any, length: int) -> range:
    """Return the pixels that a slice takes from an axis; at least one, and with no gaps."""
    if not isinstance(value, slice):
        raise TypeError(about(name, f"must be a slice, not {_brief(value)}"))
    taken = range(length)[value]
    if not taken or taken.step != 1:
        raise ValueError(
            about(name, f"must take some of {length} pixels in steps of 1, not {value}")
        )
    return taken


def real_dtype(name: str, value: DTypeLike) -> np.dtype[Any]:
    """Return `value` as a bool, integer or float dtype."""
    try:
        dtype = np.dtype(value)
    except TypeError:
        raise TypeError(about(name, f"must be a NumPy dtype, not {_brief(value)}")) from None
    if dtype.kind not in "biuf":
        raise TypeError(about(name, f"must be bool, integer or float, not {dtype}"))
    return dtype


def result_dtype(value: DTypeLike | None) -> np.dtype[Any] | None:
    """Return the argument `dtype`, or None if it is left open."""
    return None if value is None else real_dtype("dtype", value)


def real_array(name: str, value: ArrayLike) -> Array:
    """Return `value` as an array of real numbers, without copying one that already is."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise TypeError(about(name, "is a masked array; mark missing values with NaN instead"))
    array = np.asarray(value)
    real_dtype(f"the dtype of {name}", array.dtype)
    return array


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"this {type(value).__name__}"
