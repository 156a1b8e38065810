"""The script that trains the deinterlacer sees what the kernel sees."""

import importlib
from pathlib import Path

import numpy as np
import pytest
import skimage.data

from contour_stencils._deinterlacing import fill_field, layout
from contour_stencils._kernels.scratch import Scratch
from plain_network import run_layers

pytest.importorskip("torch")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts")
    return importlib.import_module("make_deinterlacer")


def make_clips(script, count):
    random = np.random.default_rng(0)
    return [script.make_clip([skimage.data.camera()], random) for _ in range(count)]


def test_its_examples_give_the_lines_of_the_kernel(script):
    for clip in make_clips(script, 3):
        inputs, answers = (each.numpy() for each in script.prepare(clip, Scratch()))
        *guesses, _, moves = answers.astype(float)
        outputs = run_layers(layout.load_layers(), inputs.transpose(2, 0, 1))
        lines = layout.blend(layout.Guesses(*guesses), outputs, lambda gate: gate.clip(0, 1))
        out = np.empty_like(clip.frames[1])
        fill_field(*clip.frames, clip.parity, False, 255, out)
        assert abs((out[1 - clip.parity :: 2] - lines.clip(0, 255)) * moves).max() < 0.65


@pytest.mark.slow
def test_it_learns_with_few_taps(script):
    examples = [script.prepare(clip, Scratch()) for clip in make_clips(script, 6)]
    layers = script.train(examples, 100, np.random.default_rng(0))
    taps = sum(each.weights.reshape(-1, 4, 4, 4, 9).any((1, 3)).sum() for each in layers)
    assert taps <= 3 * script.RUNS
    inputs, answers = (each.numpy() for each in examples[0])
    *guesses, truth, _ = answers.astype(float)
    outputs = run_layers(layers, inputs.transpose(2, 0, 1))
    lines = layout.blend(layout.Guesses(*guesses), outputs, lambda gate: gate.clip(0, 1))
    assert np.std(lines - truth) < np.std(guesses[0] - truth)
