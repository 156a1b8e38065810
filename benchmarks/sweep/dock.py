"""What the dock computes for its preview. The benchmark `response` times the window itself."""

from collections.abc import Iterator
from pathlib import Path

from .inputs import Race


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    yield from ()
