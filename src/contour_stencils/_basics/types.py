"""Type aliases that all packages share."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Grid: TypeAlias = Literal["centered", "topleft"]
ChannelAxis: TypeAlias = int | Literal["auto"] | None
Alpha: TypeAlias = bool | Literal["auto"]
Enhancement: TypeAlias = bool | Mapping[str, float | None]
#: Takes the work done and the work in all, and raises to stop it.
Progress: TypeAlias = Callable[[int, int], object]
