import contextlib
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import contour_stencils as cs
from clips import plane, read_frames, write_clip

COMMAND = [sys.executable, "-m", "contour_stencils_video"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clip(tmp_path / "in.mp4")
    return tmp_path


def run(*arguments, **keywords):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, **keywords)


def test_options_reach_the_method_and_one_line_sums_up(folder):
    name = "take:2 [bold] 100% 動画.mp4"
    (folder / name).touch()
    result = run(
        "in.mp4", name, "--factor", "3", "--psf-sigma", "0.4", "--refine", "2", "--crf", "0", "-y"
    )
    assert (result.returncode, result.stdout) == (0, "")
    assert re.fullmatch(rf"{re.escape(name)}: 12 frames, 96x64 to 288x192, in .*\n", result.stderr)
    expected = cs.upscale(plane(read_frames("in.mp4")[0], 0), 3, psf_sigma=0.4, refine=2)
    np.testing.assert_array_equal(plane(read_frames(name)[0], 0), expected)


def test_help_lists_the_registrys_parameters():
    result = run("--help")
    assert result.returncode == 0
    for name in cs.METHODS["geometric"].parameters:
        assert f"--{name.replace('_', '-')} " in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["in.mp4"], 2, "OUT"),
        (["in.mp4", "out.mp4", "--factor", "big"], 2, "--factor"),
        (["missing.mp4", "out.mp4"], 1, "missing.mp4 does not exist"),
        (["notes.mp4", "out.mp4"], 1, "cannot read notes.mp4"),
        (["in.mp4", "notes.mp4"], 1, "-y"),
        (["in.mp4", "out.mp4", "--psf-sigma", "1"], 1, "diverges"),
    ],
)
def test_errors_take_one_line(folder, arguments, status, cause):
    (folder / "notes.mp4").write_text("not a video")
    result = run(*arguments)
    (line,) = result.stderr.splitlines()
    assert result.returncode == status
    assert cause in line
    assert sorted(os.listdir()) == ["in.mp4", "notes.mp4"]


@posix_only
def test_a_terminal_shows_frames_rate_and_time_left(folder):
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "1", "COLUMNS": "100"}
    with subprocess.Popen([*COMMAND, "in.mp4", "out.mp4"], stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert re.search(r"12/12 [\d.]+ frames/s 0:00:00 left", shown.decode())


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(folder, number):
    write_clip(folder / "in.mp4", times=range(0, 8000, 40))
    with subprocess.Popen(
        [*COMMAND, "in.mp4", "out.mp4", "--factor", "12"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in folder.glob(".*.mp4")):
            time.sleep(0.01)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert os.listdir() == ["in.mp4"]


@posix_only
def test_a_write_error_leaves_no_file(folder):
    import resource

    run("in.mp4", "warm.mp4", check=True)  # Numba's cache must be written before the limit.
    os.remove("warm.mp4")
    result = run(
        "in.mp4",
        "out.mp4",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert result.stderr == "upscale-video: error: cannot write out.mp4: File too large\n"
    assert os.listdir() == ["in.mp4"]
