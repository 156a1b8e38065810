"""Refuse sizes and nesting that no real file has, before they use up the time or the memory."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .picture import RefusedError

DEEPEST = 100
TOO_DEEP = f"its metadata is nested more than {DEEPEST} levels deep"

_TILE_SIDE, _MOST_TILES = 2048, 2**22


def check_extent(subject: str, shape: Sequence[int]) -> None:
    """Refuse a shape of (*stack, rows, columns) that has more blocks than Dask can list."""
    *stack, rows, columns = shape
    tiles = math.prod(stack) * math.ceil(rows / _TILE_SIDE) * math.ceil(columns / _TILE_SIDE)
    if tiles > _MOST_TILES:
        planes = f"{math.prod(stack)} planes of " if math.prod(stack) > 1 else ""
        raise RefusedError(
            f"{subject} is too large: {planes}{columns}x{rows} pixels are more than "
            f"{_MOST_TILES} tiles of {_TILE_SIDE}x{_TILE_SIDE}"
        )


def _list_values(node: Any) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def check_nesting(root: Any, list_children: Callable[[Any], Iterable[Any]] = _list_values) -> None:
    """Refuse a tree, by default of JSON, that is too deep for the libraries that recurse in it."""
    level = [root]
    for _ in range(DEEPEST):
        level = [child for node in level for child in list_children(node)]
    if level:
        raise RefusedError(TOO_DEEP)
