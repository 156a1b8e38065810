"""Training a network. Only the refusals run without PyTorch."""

import importlib.util
import sys

import numpy as np
import pytest
import skimage.data
from PIL import Image

import contour_stencils as cs
from contour_stencils_files._training_command import main
from image_runner import Runner
from pictures import centroid, psnr

needs_torch = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch")
SHARP = skimage.data.camera()[100:356, 150:406]


@needs_torch
@pytest.mark.slow
@pytest.mark.parametrize("start", ["clean", None])
def test_it_learns_a_blur_from_an_image_with_a_hole(start):
    seen, unseen = SHARP.astype(float), skimage.data.coins()[:200, :200]
    seen[60:90, 60:90] = np.nan
    table = cs.train([seen], method="network", steps=200, psf_sigma=0.8, start=start)
    small = cs.metrics.coarsen(unseen, 2, psf_sigma=0.8)
    own, shipped = (cs.upscale(small, 2, "network", table=each) for each in (table, "clean"))
    assert psnr(own, unseen) > psnr(shipped, unseen) + 0.5
    spot = np.exp(-((np.indices((24, 24)) - 11.3) ** 2).sum(0) / 4)
    found = centroid(cs.upscale(spot, 2, "network", table=table))
    np.testing.assert_allclose(found, 23.1, atol=0.05)


@needs_torch
@pytest.mark.slow
def test_steadiness_makes_small_changes_smaller():
    small = cs.metrics.coarsen(SHARP, 2).clip(1, 254)
    nudges = np.random.default_rng(0).choice([-1, 0, 1], small.shape, p=[0.05, 0.9, 0.05])

    def flicker(steadiness):
        table = cs.train([SHARP], method="network", steps=60, steadiness=steadiness)
        enlarge = cs.Upscaler(2, "network", table=table, data_range=255)
        return np.std(enlarge(small + 1.0 * nudges) - enlarge(small + 0.0))

    assert flicker(2) < 0.8 * flicker(0)


@needs_torch
@pytest.mark.parametrize("method", ["network", "network-large"])
def test_a_table_comes_through_the_floats_unharmed(method):
    table = cs.train([SHARP], method=method, steps=1)
    small = cs.metrics.coarsen(SHARP, 2)
    own, shipped = (cs.upscale(small, 2, method, table=each) for each in (table, "clean"))
    assert psnr(own, shipped) > 45


@needs_torch
def test_the_command_gives_what_python_gives(upscale_image, capfd):
    Image.fromarray(SHARP[:48, :48]).save("sharp.png")
    words = "sharp.png mine.npz --method Network --steps 3 --crf 25 --start JPEG"
    Runner(capfd, main)(*words.split())
    expected = cs.train([SHARP[:48, :48]], method="network", steps=3, crf=25, start="jpeg")
    assert cs.Table.load("mine.npz") == expected
    upscale_image("sharp.png", "out.png", "--method", "network", "--table", "mine.npz")


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="steps is for a network"):
        cs.train([SHARP], steps=5)
    with pytest.raises(ValueError, match="steadiness is for a network"):
        cs.train([SHARP], steadiness=0.1)
    with pytest.raises(ValueError, match="method must be 'trained', 'network' or 'network-large'"):
        cs.train([SHARP], method="geometric")
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"contour-stencils\[train\]"):
        cs.train([SHARP], method="network")
