"""What a release's manual showed still works, and what it stored still opens.

Each folder here was written by `make_fixtures.py` with that commit. Never change one.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import contour_stencils as cs
import surface
from clips import plane, read_frames, read_sound
from pictures import psnr

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def with_file(name):
    """List the releases that stored a file of some name."""
    return [path.parent.name for path in sorted(Path(__file__).parent.glob(f"*/{name}"))]


@pytest.fixture(params=with_file("names.json"))
def release(request, tmp_path, monkeypatch):
    """Work in a copy of a release's folder, and return what reads its records."""
    shutil.copytree(Path(__file__).with_name(request.param), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda part: json.loads(Path(f"{part}.json").read_text())


def breaks(old, new):
    """List the ways in which a call that suited the `old` arguments could fail now."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds, found = {kind for _, kind, _ in new}, []
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            found += [f"{name} is gone"] * (kind not in kinds)
        elif name not in now:
            found += [f"{name} is gone"] * (not name.startswith("_"))
        elif kind in POSITIONAL and now[name][:2] != (place, kind):
            found.append(f"{name} has moved")
        elif default is not None and now[name][2] != default:
            found.append(f"{name} has another default")
    known = {name for name, *_ in old}
    return found + [
        f"{name} is required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR")
    ]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (lambda a, b=1, *, c=2, d=3, **rest: 0, []),
        (lambda a, b=1, c=2, **rest: 0, []),
        (lambda a, b=1, *, c=2: 0, ["rest is gone"]),
        (lambda a, *, b=1, c=2, **rest: 0, ["b has moved"]),
        (lambda a, b=1, *, c=3, **rest: 0, ["c has another default"]),
        (lambda a, b=1, *, d, **rest: 0, ["c is gone", "d is required"]),
    ],
)
def test_what_counts_as_a_break(changed, cause):
    old = surface.arguments(lambda a, b=1, *, c=2, **rest: 0)
    assert breaks(old, surface.arguments(changed)) == cause


def test_names_and_their_arguments(release):
    before, now = release("names"), surface.names()
    changelog = (Path(__file__).parents[2] / "CHANGELOG.md").read_text(encoding="utf-8")
    for gone in before.keys() - now.keys():
        names = {gone, gone.rpartition(".")[0]} - {*surface.PACKAGES, *now}  # or its class
        assert any(f"`{name}`" in changelog for name in names), f"{gone} needs an upgrade step"
    broken = {name: breaks(before[name] or [], now[name] or []) for name in before.keys() & now}
    # Programs receive summaries, and do not make them.
    broken = {name: causes for name, causes in broken.items() if not name.endswith(".Summary")}
    for name, causes in broken.items():
        for cause in causes:
            argument = cause.split()[0]
            is_announced = "default" in cause and f"The default of `{argument}` is" in changelog
            assert is_announced, f"in {name}, {cause}"


@pytest.mark.parametrize("part", ["parameters", "flags"])
def test_the_methods_parameters_and_the_commands_flags(release, part):
    now = getattr(surface, part)()
    for owner, entries in release(part).items():
        assert entries.items() <= now[owner].items(), owner


def test_what_napari_is_asked_for(release):
    assert set(release("contributions")) <= set(surface.contributions())


def test_each_trained_table_opens_whole_and_gives_the_same_picture(release):
    records = sorted(Path().glob("*-use.npz"))
    assert records
    for record in records:
        table = cs.Table.load(record.name.replace("-use", ""))
        with np.load(record) as use:
            small, big, info = use["small"], use["big"], json.loads(str(use["info"]))
            assert (table.digest, dict(table.info)) == (use["digest"], info)
        # The releases rounded to the nearest, as `fast` still does.
        own, shipped = (
            cs.upscale(small, 2, table.method, table=t, fast=True) for t in (table, None)
        )
        np.testing.assert_array_equal(own, big)
        assert (shipped != big).mean() > 0.2


def test_a_half_done_job_carries_on(release):
    from contour_stencils_video import upscale_video

    counts = []
    options = {"method": "trained", "table": "table.npz", "crf": 18, "threads": 1, "resume": True}
    upscale_video("in.mp4", "out.mp4", progress=lambda done, _: counts.append(done), **options)
    assert counts == list(range(13, 25))  # The twelve frames that were done are not done again.
    assert not os.path.exists("out.mp4.parts")
    assert read_sound("out.mp4") == read_sound("whole.mp4")
    frames = list(zip(read_frames("out.mp4"), read_frames("whole.mp4"), strict=True))
    assert all(ours.time == theirs.time for ours, theirs in frames)
    scores = [psnr(plane(ours, 0), plane(theirs, 0)) for ours, theirs in frames]
    assert min(scores[:12]) == np.inf
    assert min(scores[12:]) > 35  # Another x264 may choose other bits.


@pytest.mark.parametrize("release", with_file("larger"), ids=str, indirect=True)
def test_a_folder_s_receipts_still_say_what_is_done(release):
    from contour_stencils_video import upscale_video

    os.utime("films/whole.mp4", (10**9, 10**9))
    os.utime("films/changed.mp4", (10**9, 10**9 + 60))
    warnings = []
    changed, whole = upscale_video("films", "larger", recursive=True, warn=warnings.append)
    assert whole.is_skipped
    assert "has the right size, but an earlier release noted no settings" in warnings[1]
    assert isinstance(changed, FileExistsError)
    for options in ({"factor": 4}, {"duration": 0.2}):
        with pytest.raises(FileExistsError, match="was made with other settings"):
            upscale_video("films/whole.mp4", "larger", **options)


@pytest.mark.parametrize("release", with_file("twice.tif"), ids=str, indirect=True)
@pytest.mark.parametrize("name", ["twice.tif", "twice.ome.tif"])
def test_a_result_s_record_opens_whole_and_takes_another_step(release, name):
    from contour_stencils_files import upscale_image
    from napari_contour_stencils._readers.tiff import get_reader

    upscale_image(name, "thrice.ome.tif")
    before, after = (
        get_reader(each)(each)[0][1]["metadata"]["contour_stencils"]["steps"]
        for each in (name, "thrice.ome.tif")
    )
    first, second = before
    assert (first["source"], first["factors"][-1]) == ("stack.tif", 1.5)
    assert first["parameters"] == {
        "psf_sigma": 0.3,
        "refine": 1,
        "sigma_tau": 1.2,
        "sigma_nu": None,
    }
    assert (second["method"], second["parameters"]) == ("trained", {"table": "table.npz"})
    assert second["table_digest"] == cs.Table.load("table.npz").digest
    assert second["enhance"].keys() == cs.ENHANCEMENT.parameters.keys()
    assert (after[:2], after[2]["source"]) == (before, name)


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "contour_stencils_video", "--version"]
    assert subprocess.check_output(command, text=True).startswith("upscale-video ")
