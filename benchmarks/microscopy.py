"""How well means and areas survive, and what that costs."""

import numpy as np
import tifffile
from skimage.transform import rescale

import contour_stencils as cs
from common import data, heading, median_seconds, row


def means() -> None:
    """Double a dim stack."""
    stack = tifffile.imread(data("microscopy", "xyz_calibrated_16bit__golgi_bfa.tif"))
    settings = [{}, {"dtype": "float32"}, {"conserve": True}]
    rivals = [lambda each=each: cs.upscale(stack, threads=1, **each) for each in settings]
    seconds = median_seconds(*rivals, rounds=9)
    heading("Setting", "Change of the mean", "Time over the default's")
    for setting, rival, own in zip(settings, rivals, seconds, strict=True):
        change = rival().mean(dtype=float) / stack.mean() - 1
        row(setting, f"{change:.3%}", f"{own / seconds[0]:.1f}")


def areas() -> None:
    """Enlarge labelled nuclei four times."""
    labels = tifffile.imread(data("microscopy", "dsb2018_nuclei_labels.tif"))
    before = np.unique(labels, return_counts=True)[1][1:]
    after = np.unique(cs.upscale(labels, 4, labels=True), return_counts=True)[1][1:] / 16
    ours, nearest = median_seconds(
        lambda: cs.upscale(labels, 4, labels=True, threads=1),
        lambda: rescale(labels, 4, order=0),
        rounds=9,
    )
    changes = abs(after - before)
    heading("Objects", "Median change of area", "Largest, in pixels", "Time over nearest-neighbour")
    row(len(after), f"{np.median(changes / before):.2%}", changes.max(), f"{ours / nearest:.1f}")


if __name__ == "__main__":
    means()
    areas()
