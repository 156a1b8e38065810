"""The scripts and the benchmarks, which no other test runs, import names that exist."""

import ast
import pkgutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]
PROGRAMS = sorted([*PROJECT.glob("scripts/*.py"), *PROJECT.glob("benchmarks/**/*.py")])


def imports_of(program):
    for node in ast.walk(ast.parse(program.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and "contour_stencils" in (node.module or ""):
            yield from (f"{node.module}.{each.name}" for each in node.names)


@pytest.mark.any_version
@pytest.mark.parametrize("name", sorted({name for each in PROGRAMS for name in imports_of(each)}))
def test_an_imported_name_exists(name):
    if name.endswith(".descent"):
        pytest.importorskip("torch")
    assert pkgutil.resolve_name(name) is not None
