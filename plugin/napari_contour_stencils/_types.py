"""Type aliases shared across the plugin."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: Takes the work done and the work in all, and raises to stop it.
Progress: TypeAlias = Callable[[int, int], object]
