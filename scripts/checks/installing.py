"""Check what a new user gets: an install by pip, and wheels for each kind of computer."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from .environments import PROJECT, SUPPORTED, Environment, uv
from .job import Job

#: The ways in which the project is installed.
SOURCES = ("the checkout", "a wheel", "a git URL")[: 2 + (PROJECT / ".git").exists()]
# The versions of Linux's C library are those of Ubuntu 22.04, and for Qt on ARM of Ubuntu 24.04.
_SYSTEMS = {
    "x86_64-pc-windows-msvc": "napari,large",
    "x86_64-apple-darwin": "napari,large",
    "aarch64-apple-darwin": "napari,large",
    "x86_64-manylinux_2_35": "napari,large",
    "aarch64-manylinux_2_28": "large",
    "aarch64-manylinux_2_39": "napari,large",
}
_OLDEST_MACOS = "14.0"
# The last Numba for Intel Macs has no wheel for later Pythons.
_INTEL_MAC, _LAST_ON_INTEL_MAC = "x86_64-apple-darwin", 13
_INSPECT = """
import importlib.metadata, re
import av, numpy, contour_stencils, napari_contour_stencils

installed = " ".join(each.name.lower() for each in importlib.metadata.distributions())
assert not re.search("qt|pyside|napari|scipy|scikit", installed), installed
assert contour_stencils.metrics.mssim(numpy.eye(16), numpy.eye(16)) == 1
with av.open("out.mp4") as container:
    assert [frame.width for frame in container.decode(video=0)] == [640] * 90
    assert len(container.streams.audio) == 1
print("PyAV", av.__version__)
"""


def check_install(python: str, source: str, job: Job) -> None:
    """Install with pip, away from the checkout, and try the commands and the plugin's manifest."""
    with tempfile.TemporaryDirectory() as name:
        folder, own = Path(name), Environment(Path(name, "venv"))
        variables = own.variables()
        del variables["NUMBA_CACHE_DIR"]

        def run(*command: object) -> None:
            job.run(*command, cwd=folder, env=variables)

        run(python, "-m", "venv", own.folder)
        target: object = f"git+{PROJECT.as_uri()}" if source == "a git URL" else PROJECT
        if source == "a wheel":  # It is built from the source distribution, which is tried too.
            run(uv(), "build", "-q", "--python", python, "--out-dir", "dist", PROJECT)
            (target,) = folder.glob("dist/*.whl")
        run(own / "python", "-m", "pip", "install", "-qq", "--no-compile", target, "npe2")
        run(own / "upscale-video", PROJECT / "examples/astronaut.mp4", "out.mp4")
        run(own / "upscale-image", PROJECT / "docs/comparison.png", "out.tif", "--method=trained")
        run(own / "export-shader", "network.glsl")
        run(own / "npe2", "validate", "contour-stencils")
        run(own / "python", "-c", _INSPECT)


def check_wheels(job: Job) -> None:
    """Make sure that no system would have to build a dependency.

    pip takes the newest release even if that has no wheel, so the versions are first chosen
    with no regard for wheels.
    """
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": _OLDEST_MACOS}
    with tempfile.TemporaryDirectory() as folder:
        for system, extras in _SYSTEMS.items():
            for minor in SUPPORTED:
                if system == _INTEL_MAC and minor > _LAST_ON_INTEL_MAC:
                    continue
                chosen = Path(folder, f"{system}-{minor}.txt")
                resolve = [uv(), "pip", "compile", "-q", "--python-platform", system]
                resolve += ["--python-version", f"3.{minor}"]
                job.run(*resolve, "pyproject.toml", "--extra", extras, "-o", chosen, env=variables)
                wheels = ["--only-binary", ":all:", "-o", chosen.with_suffix(".wheels")]
                job.run(*resolve, chosen, *wheels, env=variables)
            job.output += f"{system}: wheels for all, with the extras {extras}\n"
