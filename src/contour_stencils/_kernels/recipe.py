"""Calls whose arguments are settled once, and which can then be made again and again."""

from collections.abc import Callable
from typing import NamedTuple

from .._basics.types import Array

#: A kernel or a copy, bound to its buffers. It reads what they hold when it is called.
KernelCall = Callable[[], object]


class Recipe(NamedTuple):
    """Some steps, and the scratch buffer that they fill."""

    steps: list[KernelCall]
    result: Array

    def run(self) -> Array:
        """Take the steps, and return the result."""
        for step in self.steps:
            step()
        return self.result
