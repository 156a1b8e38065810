"""How soon the docks answer, beside what napari alone takes. Run it under ``xvfb-run``."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor write the user's settings.

import napari
import numpy as np
import skimage.data
from qtpy.QtWidgets import QApplication

from common import heading, row

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from docks import Driver, look_at, wait_for_threads, wait_until

ROUNDS = 9


def response(dock: Driver, act: Callable[[int], object]) -> tuple[float, float]:
    """Return the median milliseconds until the new picture is drawn, and of the longest freeze."""
    waits, freezes = [], []
    for count in range(ROUNDS + 1):
        ticks = [time.perf_counter()]
        act(count)
        for _ in range(2):  # The second turn paints.
            while True:
                QApplication.processEvents()
                ticks.append(time.perf_counter())
                if dock.is_idle():
                    break
                time.sleep(0.001)
        waits.append(ticks[-1] - ticks[0])
        freezes.append(np.diff(ticks).max())
        dock.settle()
    return 1000 * statistics.median(waits[1:]), 1000 * statistics.median(freezes[1:])


def tiled(picture: np.ndarray, side: int) -> np.ndarray:
    """Repeat a 512x512 picture to fill a square."""
    return np.tile(picture, (20, 20, 1)[: picture.ndim])[:side, :side].copy()


def preview(viewer: napari.Viewer) -> None:
    """Time the preview of 512x512 pixels."""
    dock = Driver(viewer, "Upscale")
    grey = skimage.data.camera().astype(np.uint16) * 16
    heading(
        "Layer",
        "Factor",
        "Drawn at",
        "napari alone",
        "Bicubic",
        "Pan",
        "Parameter",
        "Pan over bicubic",
    )
    for name, image, factors in [
        ("1000x1000, 16-bit", tiled(grey, 1000), [2]),
        ("10,000x10,000, 16-bit", tiled(grey, 10_000), [2, 4, 3.3]),
        ("10,000x10,000, RGB", tiled(skimage.data.astronaut(), 10_000), [2, 4, 3.3]),
        (
            "10,000x10,000, RGBA",
            tiled(np.dstack([skimage.data.astronaut(), skimage.data.camera()]), 10_000),
            [2],
        ),
    ]:
        viewer.layers.clear()
        viewer.add_image(image)

        def pan(count: int) -> None:
            look_at(viewer, (300 + 30 * count,) * 2, np.sqrt(np.prod(viewer.canvas.size)) / 512)

        for factor in factors:
            dock.set(preview=False, factor=factor)
            alone = response(dock, pan)[0]
            dock.set(preview=True, shown="Bicubic")
            bicubic = response(dock, pan)[0]
            dock.set(shown="Upscaled")
            ours = response(dock, pan)[0]
            sigmas = iter(np.random.default_rng().permutation(np.arange(10, 50) / 100))
            tuned = response(
                dock, lambda _, s=sigmas: setattr(dock["psf_sigma"], "setting", next(s))
            )
            dock.click("defaults")
            times = (f"{each:.0f}" for each in (alone, bicubic, ours, tuned[0]))
            drawn = 1 / viewer.layers[-1].affine.scale[-1]
            row(name, factor, f"{drawn:g}", *times, f"{ours / bicubic:.1f}")

    dock.set(preview=False, factor=2)
    stops = []
    for _ in range(ROUNDS):
        dock.click("run")
        wait_until(lambda: dock["progress"].value > 20)
        started = time.perf_counter()
        dock.click("cancel")
        wait_for_threads()
        stops.append(time.perf_counter() - started)
    print(f"\nCancel stops the threads within {1000 * max(stops):.0f} ms")
    dock.close()


def overlay(viewer: napari.Viewer) -> None:
    """Time the overlay on a large layer, from the whole of it down to single pixels."""
    viewer.layers.clear()
    viewer.add_image(tiled(skimage.data.camera().astype(np.uint16) * 16, 10_000))
    dock = Driver(viewer, "Show stencils")
    heading("Zoom", "napari alone", "Pan", "Ratio", "Longest freeze")
    for zoom in (0.09, 1, 7, 20):

        def pan(count: int, zoom: float = zoom) -> None:
            look_at(viewer, (4900 + 30 * count / zoom,) * 2, zoom)

        dock.set(overlay=False)
        alone = response(dock, pan)[0]
        dock.set(overlay=True)
        ours, freeze = response(dock, pan)
        row(zoom, f"{alone:.0f}", f"{ours:.0f}", f"{ours / alone:.1f}", f"{freeze:.0f}")


if __name__ == "__main__":
    window = napari.Viewer()
    window.window.resize(1400, 900)
    preview(window)
    overlay(window)
    window.close()
