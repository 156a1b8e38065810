"""Folder trees, and batches that are run again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from clips import read_frames, write_clip
from contour_stencils_video import upscale_video

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.any_version]
LONG_AGO = 1_058_178_030_123_456_700


@pytest.fixture
def tree():
    Path("in/2003/July").mkdir(parents=True)
    Path("in/.cache").mkdir()
    for name in ("a.mp4", "2003/a.AVI", "2003/July/a.mp4", ".cache/a.mp4"):
        write_clip(f"in/{name}", sound=None)
    first, second = (Image.new("RGB", (16, 16), colour) for colour in ("red", "blue"))
    first.save("in/blink.gif", save_all=True, append_images=[second], duration=100)
    first.save("in/still.gif")
    Path("in/2003/notes.txt").touch()
    for path in Path("in").rglob("*"):
        os.utime(path, ns=(LONG_AGO, LONG_AGO))


def files(folder):
    paths = Path(folder).rglob("*")
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def upscale(*arguments, **options):
    warnings = []
    return upscale_video(*arguments, warn=warnings.append, **options), warnings


@pytest.mark.parametrize("options", [{}, {"resume": True, "crf": 25}])
def test_a_tree_is_mirrored_with_its_times(tree, options):
    results, warnings = upscale("in", "out", recursive=True, **options)
    assert [each.frames for each in results] == [12, 12, 12, 2]
    assert files("out") == ["2003/July/a.mp4", "2003/a.mkv", "a.mp4", "blink.gif"]
    assert {os.stat(f"out/{name}").st_mtime_ns for name in files("out")} == {LONG_AGO}
    assert warnings == [f"passed over in in, as not videos: {Path('2003/notes.txt')}, still.gif"]


def test_a_second_run_skips_what_is_done_and_says_so(tree):
    upscale("in", "in/large", recursive=True)
    os.remove("in/large/a.mp4")
    command = [sys.executable, "-m", "contour_stencils_video", "in", "in/large", "--recursive"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count(": skipped, as it is done already")) == (0, 3)
    assert f"{Path('in/large/a.mp4')}: 12 frames" in done.stderr
    assert len(files("in/large")) == 4
    results, _ = upscale("in", "in/large", 3, recursive=True, overwrite=True)
    assert not any(each.is_skipped for each in results)
    assert read_frames("in/large/a.mp4")[0].width == 288


def test_only_a_true_result_counts_as_done(tree):
    upscale(["in/a.mp4"], "out")
    os.utime("out/a.mp4", ns=(0, LONG_AGO // (2 * 10**9) * 2 * 10**9))  # As on a memory card.
    assert upscale("in/a.mp4", "out")[0].is_skipped
    with pytest.raises(FileExistsError):
        upscale("in/a.mp4", "out/a.mp4")
    os.utime("in/a.mp4")
    with pytest.raises(FileExistsError):
        upscale("in/a.mp4", "out")
    shutil.copy2("in/a.mp4", "out/a.mp4")
    with pytest.raises(FileExistsError):
        upscale("in/a.mp4", "out")


def test_several_trees_keep_their_names_and_compatible_means_mp4(tree):
    upscale(["in/2003", "in/blink.gif"], "out", recursive=True, compatible=True)
    assert files("out") == ["2003/July/a.mp4", "2003/a.mp4", "blink.mp4"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_a_link_to_a_folder_is_named_and_not_followed(tree):
    Path("in/2003/July/again").symlink_to("..")
    results, (warning,) = upscale("in/2003/July", "out", recursive=True)
    assert (len(results), warning.split(": ")[1]) == (1, "again/")


def test_what_is_refused(tree):
    with pytest.raises(IsADirectoryError, match="pass recursive=True"):
        upscale("in/2003", "out/")
    with pytest.raises(ValueError, match="needs another folder"):
        upscale("in", "in", recursive=True)
    with pytest.raises(NotADirectoryError):
        upscale("in", "out.mp4", recursive=True)
    Path("empty").mkdir()
    with pytest.raises(FileNotFoundError, match="there are no videos in empty"):
        upscale("empty", "out", recursive=True)
