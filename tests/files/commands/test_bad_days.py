"""A full disk, a read-only folder, a second run, absurd requests, and Ctrl-C at the start."""

import contextlib
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from clips import write_clip
from contour_stencils_files import upscale_image
from contour_stencils_video import upscale_video
from image_runner import RGB

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.usefixtures("inputs")

PROJECT = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
COMMANDS = PROJECT["project"]["scripts"]


@pytest.fixture
def inputs(here):
    Image.fromarray(RGB).save("in.png")
    write_clip("in.mp4", sound=None)


def run(line, prelude=""):
    """Start a command as its script does, and return its status and its messages."""
    name, *words = line.split()
    code = f"import pkgutil, resource, signal, sys\n{prelude}\n"
    code += f"pkgutil.resolve_name({COMMANDS[name]!r})()"
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    return done.returncode, done.stderr


@contextlib.contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("source", "name", "options"),
    [
        ("in.png", "out.png", {}),
        ("in.png", "out.zarr", {}),
        ("in.png", "out.png", {"preview": True}),
        ("stack.tif", "out.tif", {}),
    ],
)
def test_a_full_disk_names_the_output_and_the_cause(source, name, options):
    tifffile.imwrite("stack.tif", np.tile(RGB.T, (1, 4, 4)), imagej=True)
    upscale_image(source, f"roomy-{name}", **options)  # The kernels are stored now.
    before, found = sorted(os.listdir()), []
    with full_disk():
        upscale_image(source, name, finished=lambda *result: found.extend(result), **options)
    causes = ("File too large", "the disk has no room for it")
    assert found[0] == ""
    assert str(found[1]) in [f"cannot write {name}: {cause}" for cause in causes]
    assert sorted(os.listdir()) == before


@pytest.mark.slow
def test_a_full_disk_names_the_shader():
    found = run("export-shader o.glsl", "resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))")
    assert found == (1, "export-shader: error: cannot write o.glsl: File too large\n")


@pytest.mark.parametrize(
    ("upscale", "name"), [(upscale_image, "in.png"), (upscale_video, "in.mp4")]
)
def test_a_dry_run_finds_that_it_could_not_write(upscale, name, monkeypatch):
    Path("shelf").mkdir(0o555)
    if os.access("shelf", os.W_OK):  # Permissions do not stop a test that runs as root.
        monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "shelf")
    for destination in (f"shelf/{name}", "shelf", "shelf/new/deeper/"):
        with pytest.raises(PermissionError, match="cannot write in shelf: the folder is read-only"):
            upscale(name, destination, dry_run=True)
    with pytest.raises(NotADirectoryError):
        upscale(name, f"{name}/new/", dry_run=True)


def test_an_image_that_another_run_is_writing_is_not_made_twice():
    def start_another(done, total):
        with pytest.raises(FileExistsError, match="another run is writing"):
            upscale_image("in.png", "out/")
        tried.append(done)

    tried = []
    upscale_image("in.png", "out/", progress=start_another)
    assert tried
    assert os.listdir("out") == ["in.png"]


@pytest.fixture
def deep_tree():
    """Python's own functions for trees call themselves, and cannot go so deep."""
    folders = ["tree" + "/d" * depth for depth in range(1100 if sys.platform == "linux" else 200)]
    for folder in folders:
        os.mkdir(folder)
    yield
    for folder in reversed(folders):
        os.rmdir(folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("upscale-image in.png o.png --preview --factor 100", "at most 32 times, not 100"),
        ("upscale-video in.mp4 o.png --preview --factor 100", "at most 32 times, not 100"),
        ("upscale-image tree out --recursive", "tree/d has folders more than 100 deep"),
        ("upscale-video tree out --recursive", "tree/d has folders more than 100 deep"),
        ("upscale-image in.png " + "e/" * 1100, "new folders more than 100 deep"),
    ],
    ids=range(5),
)
def test_absurd_requests_are_refused_within_little_memory_and_time(deep_tree, line, cause):
    caps = "resource.setrlimit(resource.RLIMIT_CPU, (20, 20))"
    if sys.platform == "linux":
        caps += "; resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))"
    status, text = run(f"{line} -q", f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; {caps}")
    assert (status, text.count("\n")) == (1, 1), text
    assert cause in text


def test_a_preview_of_huge_frames_is_refused():
    Image.new("RGB", (640, 32)).save("wide.png")
    with pytest.raises(ValueError, match="at most 8192 pixels a side, not 10240x512"):
        upscale_video("wide.png", "o.png", 16, preview=True)


def test_a_pixel_size_that_would_leave_one_pixel_is_refused():
    metadata = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    tifffile.imwrite("in.ome.tif", RGB[..., 0], metadata=metadata)
    with pytest.raises(ValueError, match="250 µm would leave one pixel of a picture 16 µm across"):
        upscale_image("in.ome.tif", "out.ome.tif", pixel_size="0.25 MM")


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_ctrl_c_while_the_modules_load_prints_nothing(name):
    prelude = """
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, about: event == "import" and about[0] == "numpy" and signal.raise_signal(2)
)"""
    assert run(f"{name} --version", prelude) == (-2, "")
