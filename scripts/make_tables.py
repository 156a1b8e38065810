"""Rebuild a method's shipped tables from folders of sharp, uncompressed images."""

import argparse
from pathlib import Path
from typing import Any

import contour_stencils as cs
from training_images import as_footage, training_images, with_contrast

FOLDER = Path(__file__).parents[1] / "src" / "contour_stencils" / "_methods" / "tables"
_COMPRESSED = {"crf": (19, 31), "sharpen": 0.02, "start": "clean"}
_JPEG = {"jpeg_quality": (35, 92), "start": "compressed"}
#: In the order in which they are made, since a network starts from the one before.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "trained": {"clean": {}, "compressed": {"crf": (19, 27), "sharpen": 0.04}},
    "network": {
        "clean": {"steps": 40_000},
        "compressed": {"steps": 20_000, **_COMPRESSED},
        "jpeg": {"steps": 8_000, **_JPEG},
    },
    "network-large": {
        "clean": {"steps": 36_000},
        "compressed": {"steps": 18_000, **_COMPRESSED},
        "jpeg": {"steps": 7_000, **_JPEG},
    },
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=SETTINGS)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", metavar="TABLE", help="by default, all of them")
    options = parser.parse_args()
    sharp = training_images(*options.folders)
    sharp = sharp if options.method == "trained" else with_contrast(sharp)
    for name in options.only or SETTINGS[options.method]:
        settings = {"start": None} | SETTINGS[options.method][name]
        images = as_footage(sharp) if name == "compressed" else sharp
        table = cs.train(images, method=options.method, **settings)
        table.save(FOLDER / f"{options.method}-{name}.npz")
        print(name, table, flush=True)
