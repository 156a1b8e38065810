import re
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import skimage.transform

import contour_stencils as cs
from contour_stencils._methods import registry

PROJECT = Path(__file__).parents[1]
PYTHON = r"```python\n(.*?)```"
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [str(page.relative_to(PROJECT)) for page in PAGES if "```python" in page.read_text("utf-8")],
)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(PYTHON, (PROJECT / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_method_that_the_manual_adds_is_bilinear(monkeypatch):
    (example,) = re.findall(PYTHON, (PROJECT / "docs/internals.md").read_text("utf-8"), re.DOTALL)
    module = types.ModuleType("mean")
    exec(example, vars(module))
    monkeypatch.setitem(sys.modules, "mean", module)
    entry = cs.Method(description="", parameters={}, _plan="mean:MeanPlan")
    monkeypatch.setattr(registry, "METHODS", {"mean": entry})
    image = np.random.default_rng(0).random((9, 11))
    expected = skimage.transform.rescale(image, 3, order=1, mode="edge")
    np.testing.assert_allclose(cs.upscale(image, 3, "mean"), expected, atol=1e-6)
