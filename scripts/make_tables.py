"""Rebuild a method's shipped tables from folders of sharp, uncompressed images."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import contour_stencils as cs
from training_images import Array, as_footage, detailed, training_images, with_contrast

FOLDER = Path(__file__).parents[1] / "src" / "contour_stencils" / "_methods" / "tables"
#: The table to write, the one to start from, what becomes of the images, and `train`'s arguments.
Stage = tuple[str, str | None, Callable[[list[Array]], list[Array]], dict[str, Any]]


def network_stages(*steps: int) -> list[Stage]:
    """Return the stages of a network, which takes so many steps in each."""
    stages: list[Stage] = [
        ("clean", None, list, {}),
        ("compressed", "clean", as_footage, {"crf": (19, 31), "sharpen": 0.02}),
        ("jpeg", "compressed", list, {"jpeg_quality": (35, 92)}),
        # Sharpening costs most on soft footage, so the last steps go without it.
        ("compressed", "compressed", as_footage, {"crf": (19, 31)}),
        ("clean", "clean", detailed, {}),
        (
            "compressed",
            "compressed",
            lambda images: as_footage(images)[::3],
            {"crf": (19, 31), "steadiness": 0.1},
        ),
    ]
    return [(*s[:3], s[3] | {"steps": count}) for s, count in zip(stages, steps, strict=True)]


STAGES: dict[str, list[Stage]] = {
    "trained": [
        ("clean", None, list, {}),
        ("compressed", None, as_footage, {"crf": (19, 27), "sharpen": 0.04}),
    ],
    "network": network_stages(40_000, 20_000, 8_000, 12_000, 20_000, 3_000),
    "network-large": network_stages(36_000, 18_000, 7_000, 12_000, 40_000, 3_000),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=STAGES)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument(
        "--only", nargs="+", type=int, metavar="STAGE", help="counted from 1; by default, all"
    )
    options = parser.parse_args()
    sharp = training_images(*options.folders)
    sharp = sharp if options.method == "trained" else with_contrast(sharp)
    for number, (name, start, prepared, settings) in enumerate(STAGES[options.method], 1):
        if options.only and number not in options.only:
            continue
        first = start and FOLDER / f"{options.method}-{start}.npz"
        table = cs.train(prepared(sharp), method=options.method, start=first, **settings)
        table.save(FOLDER / f"{options.method}-{name}.npz")
        print(name, table, flush=True)
