import re
import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]


PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [str(page.relative_to(PROJECT)) for page in PAGES if "```python" in page.read_text("utf-8")],
)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
