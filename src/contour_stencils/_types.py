"""Type aliases shared across the core."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Grid: TypeAlias = Literal["centered", "topleft"]
ChannelAxis: TypeAlias = int | Literal["auto"] | None
Alpha: TypeAlias = bool | Literal["auto"]
Enhancement: TypeAlias = bool | Mapping[str, float | None]
Progress: TypeAlias = Callable[[int, int], object]
