"""Folder trees, and batches that are run again."""

import json
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

import contour_stencils as cs
from clips import read_frames, write_clip
from contour_stencils_video import upscale_video
from contour_stencils_video._jobs import receipts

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
    Path("in/Thumbs.db").touch()
    for path in Path("in").rglob("*"):
        os.utime(path, ns=(LONG_AGO, LONG_AGO))


def files(folder):
    paths = Path(folder).rglob("[!.]*")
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


def test_a_namesake_with_the_same_time_does_not_pass_for_done(tree):
    write_clip("in/2003/July/a.mp4", sound=None, options={"crf": "30"})
    os.utime("in/2003/July/a.mp4", ns=(LONG_AGO, LONG_AGO))
    upscale("in/a.mp4", "out/")
    with pytest.raises(FileExistsError):
        upscale("in/2003/July/a.mp4", "out/")
    assert upscale("in/a.mp4", "out/")[0].is_skipped


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"duration": 0.2}, {}),
        ({"compare": True}, {}),
        ({"live": True}, {}),
        ({}, {"factor": 4}),
        ({}, {"size": "4k", "fit": True}),
        ({}, {"method": "auto"}),
        ({}, {"psf_sigma": 0.3}),
        ({}, {"enhance": {}}),
        ({}, {"denoise": "off"}),
        ({}, {"crop": "32:32"}),
        ({}, {"scan": "tff"}),
        ({}, {"audio": "none"}),
        ({"crf": 30}, {"crf": 31}),
    ],
    ids=str,
)
def test_other_settings_neither_pass_for_done_nor_replace_the_result(first, second):
    write_clip("a.mp4", sound=None)
    upscale("a.mp4", "out/", **first)
    before = Path("out/a.mp4").read_bytes()
    with pytest.raises(FileExistsError, match="was made with other settings; pass overwrite"):
        upscale("a.mp4", "out/", **second)
    assert upscale("a.mp4", "out/", threads=1, **first)[0].is_skipped
    assert Path("out/a.mp4").read_bytes() == before


def test_a_table_is_known_by_its_content_and_the_receipt_keeps_its_form():
    write_clip("a.mp4", sound=None)
    options = {"method": "trained", "table": "mine.npz", "start": "0.04", "crf": 30}
    (table := cs.Table.load("clean", "trained")).save("mine.npz")
    upscale("a.mp4", "out/", 3, **options)
    assert upscale("a.mp4", "out/", "300%", resume=True, **options)[0].is_skipped
    assert json.loads(Path("out", receipts.NAME).read_text())["settings"] == {
        "enlargement": {"factor": 3},
        "method": {"name": "trained", "parameters": {"table": table.digest}},
        "reading": {"start": "1/25"},
        "encoding": {"options": {"crf": "30"}},
    }
    cs.Table.load("compressed", "trained").save("mine.npz")
    with pytest.raises(FileExistsError):
        upscale("a.mp4", "out/", 3, **options)


def test_a_second_run_waits_for_the_first_and_then_skips_its_result():
    write_clip("a.mp4", sound=None)
    is_waiting, second = threading.Event(), []

    def start_another(done, expected):
        if not second:
            second.append(pool.submit(upscale_video, "a.mp4", "out/", warn=hear))
            assert is_waiting.wait(60)
            with pytest.raises(FileExistsError, match="another run is writing"):
                upscale("a.mp4", "out/a.mp4")

    def hear(text):
        assert text == f"another run is writing {Path('out/a.mp4')}, so this one waits"
        is_waiting.set()

    with ThreadPoolExecutor(1) as pool:
        assert upscale("a.mp4", "out/", progress=start_another)[0].frames == 12
    assert second[0].result().is_skipped
    assert sorted(os.listdir("out")) == [receipts.NAME, "a.mp4"]


def test_an_interrupted_live_job_is_done_again(tree):
    with pytest.raises(ZeroDivisionError):
        upscale("in/a.mp4", "out/", live=True, progress=lambda done, _: 1 / (5 - done))
    assert len(read_frames("out/a.mp4")) == 5
    with pytest.raises(FileExistsError):
        upscale("in/a.mp4", "out/", 3, live=True)
    assert upscale("in/a.mp4", "out/", live=True)[0].frames == 12
    assert upscale("in/a.mp4", "out/", live=True)[0].is_skipped


def test_a_damaged_source_is_reported_by_every_run():
    data = Path(write_clip("whole.mkv", sound=None, codec="ffv1")).read_bytes()
    Path("cut.mkv").write_bytes(data[: len(data) // 2])
    assert [upscale("cut.mkv", "out/")[0].is_damaged for _ in range(2)] == [True, True]


def test_a_file_with_no_receipt_is_neither_done_nor_replaced(tree):
    upscale("in/a.mp4", "out/")
    os.remove(f"out/{receipts.NAME}")
    with pytest.raises(FileExistsError, match="exists; pass overwrite"):
        upscale("in/a.mp4", "out/")


def test_receipts_that_are_broken_or_newer_do_no_harm(tree):
    upscale("in/a.mp4", "out/")
    ledger = Path("out", receipts.NAME)
    line = ledger.read_text().replace("true", "false")
    ledger.write_text(ledger.read_text() + line.replace('"format": 2', '"format": 3') + line[:-5])
    assert upscale("in/a.mp4", "out/")[0].is_skipped


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_odd_entries_are_passed_over_and_an_unreadable_folder_fails_alone(tree, monkeypatch):
    os.mkfifo("in/pipe.gif")
    Path("in/broken.mp4").symlink_to("broken.mp4")
    scan = os.scandir

    def guarded(path):  # Permissions would not stop a test that runs as root.
        if Path(path).name == "July":
            raise PermissionError(13, "Permission denied")
        return scan(path)

    monkeypatch.setattr(os, "scandir", guarded)
    (failure, *results), warnings = upscale("in", "out", recursive=True)
    assert str(failure) == "cannot read in/2003/July: Permission denied"
    assert [each.frames for each in results] == [12, 12, 2]
    assert "broken.mp4, pipe.gif" in warnings[0]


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
