"""Files, locks, names and pipes, in a process that behaves as on Windows."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile

import contour_stencils as cs
import windows
from clips import OVERFILLING, plane, read_frames, write_clip
from contour_stencils_common import publishing
from contour_stencils_files import OmeZarr
from contour_stencils_video import upscale_video
from contour_stencils_video._jobs import job_folder
from image_runner import GREY

pytestmark = [pytest.mark.slow, pytest.mark.any_version]


COMMAND = [sys.executable, windows.__file__, "contour_stencils_video._command:main"]
PIPE = subprocess.PIPE


@pytest.fixture(autouse=True)
def as_on_windows(here, monkeypatch):
    write_clip("in.mp4")
    monkeypatch.setattr(publishing, "time", mock.Mock())  # It need not wait between attempts.
    with windows.imitated():
        yield


def listing(folder="."):
    return sorted(os.listdir(folder))


def cancel(done, expected):
    if done == 5:
        raise KeyboardInterrupt


@pytest.mark.parametrize("resume", [False, True])
def test_a_finished_encode_is_kept_when_a_player_holds_the_old_one(resume):
    for name in ("out.mp4", "new-out.mp4"):
        Path(name).write_text("old")
    with open("out.mp4"), pytest.raises(PermissionError) as refusal:
        upscale_video("in.mp4", "out.mp4", overwrite=True, resume=resume)
    assert "another program has it open" in str(refusal.value)
    assert str(refusal.value).endswith(f"kept as {Path('new1-out.mp4').resolve()}")
    assert [frame.width for frame in read_frames("new1-out.mp4")] == [192] * 12
    assert Path("out.mp4").read_text() == Path("new-out.mp4").read_text() == "old"


def test_it_is_kept_under_its_hidden_name_if_a_scanner_holds_it():
    held = []

    def scan(done, expected):
        held.extend(path.open("rb") for path in Path().glob(".upscaling-*"))

    with pytest.raises(PermissionError, match=r"cannot replace .*out.mp4.* kept as .*\.upscaling-"):
        upscale_video("in.mp4", "out.mp4", progress=scan)
    for file in held:
        file.close()
    assert len(read_frames(held[0].name)) == 12


def test_a_file_that_is_held_for_a_moment_is_waited_for():
    Path("out.mp4").touch()
    with (
        open("out.mp4") as held,
        mock.patch.object(publishing.time, "sleep", side_effect=lambda _: held.close()),
    ):
        upscale_video("in.mp4", "out.mp4", overwrite=True)
    assert (len(read_frames("out.mp4")), listing()) == (12, ["in.mp4", "out.mp4"])


def test_images_that_cannot_take_their_places_are_kept():
    write_clip("in.mp4", sound=None)
    upscale_video("in.mp4", "frames/%02d.png", factor=1)
    with open("frames/11.png"), pytest.raises(PermissionError, match=r"kept as .*new-images"):
        upscale_video("in.mp4", "frames/%02d.png", overwrite=True)
    assert listing("frames/new-images") == ["11.png", "12.png"]
    assert [read_frames(f"frames/{each}.png")[0].width for each in (10, 11)] == [192, 96]


def test_an_image_and_a_zarr_folder_are_kept_too(upscale_image):
    tifffile.imwrite("in.tif", GREY)
    upscale_image("in.tif", "out.tif", "--factor", 1)
    upscale_image("in.tif", "out.zarr", "--factor", 1)
    with open("out.tif"), open("out.zarr/.zattrs"):
        for name in ("out.tif", "out.zarr"):
            assert f"new-{name}" in upscale_image.attempt("in.tif", name, "-y").errors
    assert tifffile.imread("new-out.tif").shape == OmeZarr.open("new-out.zarr").levels[0].shape
    assert OmeZarr.open("out.zarr").levels[0].shape == GREY.shape


def test_an_old_zarr_folder_comes_back_if_the_new_one_cannot_move(upscale_image):
    tifffile.imwrite("in.tif", GREY)
    upscale_image("in.tif", "out.zarr", "--factor", 1)
    replace = os.replace

    def fail_on_the_way_in(source, target):
        if Path(target).name == "out.zarr" and not failed:
            failed.append(source)
            raise OSError(5, "Input/output error")
        replace(source, target)

    failed = []
    with mock.patch.object(os, "replace", fail_on_the_way_in):
        assert "new-out.zarr" in upscale_image.attempt("in.tif", "out.zarr", "-y").errors
    assert OmeZarr.open("out.zarr").levels[0].shape == GREY.shape


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "failure"),
    [
        ("out.mp4", {"progress": cancel}, KeyboardInterrupt),
        ("out.mkv", {"encoder_options": {"profile": "none"}}, ValueError),
        ("out.mxf", {"factor": 1.3, "codec": "mpeg4"}, (ValueError, OSError)),  # In the header.
    ],
)
def test_a_failed_run_leaves_nothing(name, options, failure, resume):
    with pytest.raises(failure):
        upscale_video("in.mp4", name, resume=resume, warn=lambda message: None, **options)
    assert listing() == ["in.mp4"]


def test_a_job_is_locked_and_leaves_no_lock():
    with job_folder.JobFolder.beside(Path("out.mp4")).locked():
        with pytest.raises(OSError, match="another run"):
            upscale_video("in.mp4", "out.mp4", resume=True)
        assert listing("out.mp4.parts") == ["lock"]
    upscale_video("in.mp4", "out.mp4", resume=True)
    assert listing() == ["in.mp4", "out.mp4"]


@pytest.mark.parametrize(("old", "new"), [("Shot1.PNG", "shot%d.png"), ("e\u03011.png", "é%d.png")])
def test_images_exist_under_any_spelling_that_the_file_system_takes(old, new):
    Path(old).write_text("old")
    exists = Path.exists
    with (
        mock.patch.object(Path, "exists", lambda path: exists(path) or path.name == new % 1),
        mock.patch.object(Path, "is_file", return_value=True),
        mock.patch("contour_stencils_common.paths._identity", lambda file: (0, hash(file))),
        pytest.raises(FileExistsError),
    ):
        upscale_video("in.mp4", new)
    assert listing() == sorted([old, "in.mp4"])


def test_wildcards_expand_in_inputs_alone(upscale_image):
    for name in ("a1.tif", "b[1].tif", "b1.tif"):
        tifffile.imwrite(name, GREY)
    upscale_image("b[1].tif", "a[1].tif", "-y")
    assert [tifffile.imread(name).shape[0] for name in ("a1.tif", "a[1].tif")] == [24, 48]
    upscale_image("b[1]*.tif", "a?.tif", "larger")
    assert listing("larger") == ["a1.tif", "b[1].tif"]
    assert "c*.tif does not exist" in upscale_image.refusal("c*.tif", "larger")


def test_pipes_carry_every_byte():
    luma = np.frombuffer(b"\r\n\x1a\n" * 256, np.uint8).reshape(32, 32)
    stream = b"YUV4MPEG2 W32 H32 F25:1 Cmono\n" + (b"FRAME\n" + luma.tobytes()) * 3
    result = subprocess.run([*COMMAND, "-", "-", "-q"], input=stream, capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")
    Path("out.y4m").write_bytes(result.stdout)
    expected = [cs.upscale(luma)] * 3
    np.testing.assert_array_equal([plane(frame, 0) for frame in read_frames("out.y4m")], expected)


def test_a_closed_pipe_is_called_so():
    with subprocess.Popen([*COMMAND, *OVERFILLING, "-q"], stdout=PIPE, stderr=PIPE) as process:
        process.stdout.read(100)
        process.stdout.close()
        assert process.stderr.read().strip().endswith(b"standard output: Broken pipe")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    "frames", [0, 30, None]
)  # Before the input stalls; None stalls the output.
def test_ctrl_c_ends_a_stalled_pipe(frames):
    paths = OVERFILLING if frames is None else ["-", "out.mkv"]
    with subprocess.Popen(
        [*COMMAND, *paths, "-q"],
        stdin=PIPE,
        stdout=PIPE,
        stderr=PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        if frames is None:
            process.stdout.read(100)
        else:  # More than a pipe holds, so the command is reading when this returns.
            frame = b"FRAME\n" + bytes(512 * 512)
            process.stdin.write(b"YUV4MPEG2 W512 H512 F25:1 Cmono\n" + frame * frames + frame[:-9])
            process.stdin.flush()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
        assert process.stderr.read() == b""
    assert listing() == ["in.mp4"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_named_pipe_is_read_whole():
    write_clip("in.mkv")
    os.mkfifo("pipe")
    feeder = threading.Thread(target=Path("pipe").write_bytes, args=[Path("in.mkv").read_bytes()])
    feeder.start()
    summary = upscale_video("pipe", "out.mkv")
    feeder.join()
    assert (summary.frames, summary.is_damaged) == (12, False)
