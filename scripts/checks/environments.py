"""Find this machine's Pythons, and make virtual environments for them with uv."""

from __future__ import annotations

import functools
import os
import platform
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
WORKSHOP = PROJECT / ".venv-check"
_SETTINGS = (PROJECT / "pyproject.toml").read_text("utf-8")

#: The minor versions of Python 3 that the project claims.
SUPPORTED = [int(minor) for minor in re.findall(r'Python :: 3\.(\d+)"', _SETTINGS)]

_DESCRIBE = (
    "import sys, sysconfig; v = sys.version_info; "
    "usual = sys.implementation.name == 'cpython' and v.releaselevel == 'final' "
    "and not sysconfig.get_config_var('Py_GIL_DISABLED'); print(v.minor * usual * (v.major == 3))"
)


def output_of(*command: object) -> str:
    """Return what a command prints, or nothing if it is missing or fails."""
    try:
        return subprocess.check_output(
            list(map(str, command)), text=True, stderr=subprocess.DEVNULL
        )
    except (OSError, subprocess.CalledProcessError):
        return ""


@dataclass(frozen=True)
class Environment:
    """A virtual environment's folder."""

    folder: Path

    @property
    def programs(self) -> Path:
        """The folder of its commands."""
        return self.folder / ("Scripts" if sys.platform == "win32" else "bin")

    def __truediv__(self, name: str) -> Path:
        return self.programs / (f"{name}.exe" if sys.platform == "win32" else name)

    def variables(self) -> dict[str, str]:
        """Return the environment variables under which its checks run."""
        # The tests' many processes must share their bytecode.
        unwanted = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH")
        return {name: value for name, value in os.environ.items() if name not in unwanted} | {
            "PATH": f"{self.programs}{os.pathsep}{os.environ['PATH']}",
            "NUMBA_CACHE_DIR": str(self.folder / "kernels"),
            "MYPY_CACHE_DIR": str(self.folder / "mypy"),
            "HYPOTHESIS_STORAGE_DIRECTORY": str(self.folder / "hypothesis"),
            "OPENBLAS_NUM_THREADS": "1",  # The jobs fill the cores, so its threads would spin.
        }


@functools.cache
def uv() -> Path:
    """Return uv, which can resolve the lowest versions, and for other systems than this."""
    tools = Environment(WORKSHOP / "tools")
    if not (tools / "uv").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", tools.folder], check=True)
        subprocess.run([tools / "python", "-m", "pip", "install", "-q", "uv>=0.9"], check=True)
    return tools / "uv"


def pythons() -> dict[int, str]:
    """Map each minor version that is present and new enough to an interpreter, oldest first."""
    candidates = [sys.executable]
    for minor in range(min(SUPPORTED), max(SUPPORTED) + 5):
        candidates.append(shutil.which(f"python3.{minor}") or "")
    if pyenv := output_of("pyenv", "root").strip():
        candidates += map(str, sorted(Path(pyenv).glob("versions/3.*/bin/python"), reverse=True))
    # Windows's launcher and uv know of others.
    listed = output_of("py", "--list-paths") + output_of(uv(), "python", "list", "--only-installed")
    candidates += re.findall(r"\s(/\S+|[A-Z]:\\.*?\.exe)", listed)
    found: dict[int, str] = {}
    for path in filter(None, dict.fromkeys(candidates)):
        found.setdefault(int(output_of(path, "-c", _DESCRIBE) or 0), path)
    for minor in SUPPORTED:
        if minor not in found and (fetched := _from_conda_forge(minor)):
            found[minor] = fetched
    return {minor: found[minor] for minor in sorted(found) if minor >= min(SUPPORTED)}


def _from_conda_forge(minor: int) -> str | None:
    """Install a Python that the machine lacks, if it has micromamba."""
    folder = WORKSHOP / f"python-3.{minor}"
    python = folder / ("python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists() and shutil.which("micromamba"):
        print(f"Fetching Python 3.{minor}.", flush=True)
        output_of(
            "micromamba", "create", "-y", "-p", folder, "-c", "conda-forge", f"python=3.{minor}"
        )
    return str(python) if output_of(python, "-c", _DESCRIBE).strip() == str(minor) else None


def can_pin_bounds(minor: int) -> bool:
    """Tell whether every lower bound is sure to have a wheel for a Python on this machine."""
    return (minor, sys.platform, platform.machine()) == (min(SUPPORTED), "linux", "x86_64")


def for_tests(minor: int, python: str, is_lowest: bool, updates: bool = True) -> Environment:
    """Install the checkout, with the newest dependencies or the lowest that it declares."""
    environment = Environment(WORKSHOP / f"3.{minor}-{'lowest' if is_lowest else 'newest'}")
    print(f"Setting up {environment.folder.name}.", flush=True)
    if not (environment / "python").exists():
        subprocess.run(
            [uv(), "venv", "-q", "--clear", "-p", python, environment.folder], check=True
        )
    options = ["--only-binary", ":all:", "--no-binary", "contour-stencils", "--exact"]
    if updates:
        options.append("--upgrade")
    if is_lowest:
        options += ["--resolution", "lowest-direct"]
    if is_lowest and can_pin_bounds(minor):
        # Otherwise a bound that another package overrules would go untried.
        declared = _SETTINGS[
            _SETTINGS.index("dependencies = [") : _SETTINGS.index("benchmarks = [")
        ]
        bounds = re.findall(r'"([\w-]+)(?:\[.*?\])?>=([\d.]+)', declared)
        pins = environment.folder / "bounds.txt"
        pins.write_text("".join(f"{name}=={version}\n" for name, version in bounds))
        options += ["--constraints", pins.relative_to(PROJECT).as_posix()]
    install = [uv(), "pip", "install", "-q", "-p", environment / "python", *options]
    extra = "test" if is_lowest else "dev"  # The linters would raise some lower bounds.
    subprocess.run([*install, "--editable", f".[{extra}]"], check=True, cwd=PROJECT)
    if is_lowest and can_pin_bounds(minor):
        # One run tests the training. pip, unlike uv, obeys a setting for PyTorch's small CPU build.
        pip = [uv().with_name("python"), "-m", "pip", "--python", environment / "python"]
        subprocess.run([*pip, "install", "-qq", "--no-compile", "-c", pins, "torch"], check=True)
    return environment
