"""Print each job's time over its peer's, on one core. Words as arguments choose among the jobs."""

import sys
import tempfile
from pathlib import Path

import cv2
import pyvips

from common import heading, median_seconds, one_core, row

from . import arrays, dock, files, video
from .inputs import Race

_SECONDS = 2  # A race gets about so long.
_MOST_ROUNDS = 51


def time_race(race: Race) -> list[float]:
    """Return our median time and the peer's."""
    rivals = race.ours, race.peer
    first = median_seconds(*rivals, rounds=1)
    rounds = min(round(_SECONDS / sum(first)), _MOST_ROUNDS)
    return median_seconds(*rivals, rounds=rounds) if rounds > 1 else first


def main(words: list[str]) -> None:
    """Run the jobs whose names, or whose module's name, hold any of some words."""
    cv2.setNumThreads(1)
    pyvips.concurrency_set(1)
    pyvips.cache_set_max(0)  # It would otherwise remember its results.
    heading("Job", "Over", "Small", "Large", "Ours on the large input, ms")
    for module in arrays, files, video, dock:
        with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
            pairs = zip(
                module.races(False, Path(small)), module.races(True, Path(large)), strict=True
            )
            for pair in pairs:
                name = f"{module.__name__} {pair[0].job}"
                if words and not any(word in name for word in words):
                    continue
                times = [time_race(race) for race in pair]
                ratios = (f"{ours / peer:.2f}" for ours, peer in times)
                row(pair[0].job, pair[0].peer_name, *ratios, f"{1000 * times[-1][0]:.1f}")


if __name__ == "__main__":
    with one_core():
        main(sys.argv[1:])
