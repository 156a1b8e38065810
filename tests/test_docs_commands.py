"""Every command in the manual, as it is written there, through a shell."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tifffile
import zarr
from PIL import Image

from pictures import grey_photograph, photograph
from witness import FFMPEG

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell"),
    pytest.mark.any_version,
]


DOCS = Path(__file__).parents[1] / "docs"
EXAMPLES = [
    line
    for page in sorted(DOCS.glob("*.md"))
    for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    # A block's lines are alternatives, unless the first makes a table for the next.
    for line in block.replace("\nupscale-image in.tif", " && upscale-image in.tif").splitlines()
    if re.search(r"upscale-(video|image) |export-shader ", line)
]


def make_input(name):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    if name == "stack.ome.tif":
        sizes = {f"PhysicalSize{axis}": 0.5 for axis in "XYZ"}
        tifffile.imwrite(path, [grey_photograph(20, 20)] * 5, metadata={"axes": "ZYX", **sizes})
    elif path.suffix == ".tif":
        tifffile.imwrite(path, grey_photograph(100, 100))
    elif path.suffix == ".zarr":
        group = zarr.open_group(path, mode="w", zarr_format=2)
        group.create_array("0", data=grey_photograph(40, 40))
        axes = [{"name": axis, "type": "space"} for axis in "yx"]
        level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1]}]}
        group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    elif path.suffix in (".png", ".jpg"):
        Image.fromarray(photograph(12, 96)).save(path)
    else:
        pace = "r=0.25:d=100" if name == "in.mp4" else "r=25:d=0.2"
        source = ["-f", "lavfi", "-i", f"testsrc2=s=64x48:{pace}"]
        subprocess.run([*FFMPEG, *source, name], check=True)


@pytest.mark.parametrize("example", EXAMPLES)
def test_it_runs_and_writes_something(example, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    for name in re.findall(r"(?:-video|-image|-upscaler|-i) ([\w*]\S*)", example):
        inside = "/a.mp4" if "upscale-video" in example else "/a.tif"
        make_input(re.sub(r"\*|%04d", "0001", re.sub("/$", inside, name)))
    if "--scheduler" in example:
        example = re.sub(
            r"tcp://\S+", request.getfixturevalue("cluster").scheduler_address, example
        )
    if "| mpv" in example:
        if not shutil.which("mpv"):
            pytest.skip("needs mpv")
        (tmp_path / "mpv.conf").write_text("vo=image\nao=null\n")  # It saves what it would show.
        monkeypatch.setenv("MPV_HOME", str(tmp_path))
    before = set(tmp_path.iterdir())
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    process = subprocess.run(
        ["bash", "-o", "pipefail", "-c", example],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    if "--dry-run" in example:
        assert (set(tmp_path.iterdir()), "likely to take" in process.stdout) == (before, True)
    else:
        assert set(tmp_path.iterdir()) > before
    if "| mpv" in example:
        with Image.open(tmp_path / "00000001.jpg") as shown:
            assert shown.size == (128, 96)
