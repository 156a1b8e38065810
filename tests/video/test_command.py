import contextlib
import inspect
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import contour_stencils as cs
from clips import OVERFILLING, picture, plane, read_frames, write_clip
from contour_stencils_video import FrameUpscaler, upscale_video
from witness import FFMPEG, PICTURE, TONE, Probe, ffmpeg, needs_ffmpeg

pytestmark = pytest.mark.slow


COMMAND = [sys.executable, "-m", "contour_stencils_video"]
posix_only = pytest.mark.skipif(
    os.name != "posix", reason="needs signals, terminals or any character in a name"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clip(tmp_path / "in.mp4")
    return tmp_path


def run(*arguments, **keywords):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, **keywords)


def test_options_reach_the_method_and_one_line_sums_up(folder):
    name = f"take{':' * (os.name == 'posix')}2 [bold] 100% 動画.mp4"
    (folder / name).touch()
    run("in.mp4", "warm.mp4", "--psf-sigma", "0.4")  # A first run also says that it is compiling.
    result = run(
        "in.mp4", name, "--factor", "3", "--psf-sigma", "0.4", "--refine", "2", "--crf", "0", "-y"
    )
    assert (result.returncode, result.stdout) == (0, "")
    assert re.fullmatch(
        rf"{re.escape(name)}: 12 frames, 96x64 to 288x192, geometric, libx264, \d+ kB, in .*\n",
        result.stderr,
    )
    expected = cs.upscale(plane(read_frames("in.mp4")[0], 0), 3, psf_sigma=0.4, refine=2, fast=True)
    np.testing.assert_array_equal(plane(read_frames(name)[0], 0), expected)


def test_help_lists_the_registrys_parameters():
    result = run("--help-all")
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
        (["in.mp4", "out.mp4", "--psf-sigma", "1"], 2, "diverges"),
    ],
)
@pytest.mark.any_version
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
@pytest.mark.parametrize("number", [2, 15, 1])  # SIGINT, SIGTERM, SIGHUP
@pytest.mark.any_version
def test_a_signal_leaves_no_file(folder, number):
    # The job is long, so that it cannot end while a busy machine holds this process up.
    write_clip(folder / "in.mp4", [picture(0), picture(5)] * 1500, times=range(0, 120_000, 40))
    with subprocess.Popen(
        [*COMMAND, "in.mp4", "out.mp4", "--factor", "12"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in folder.glob(".*.mp4")):
            time.sleep(0.01)
        assert process.poll() is None, "the job ended before the signal"
        process.send_signal(number)
        try:
            assert b"Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert os.listdir() == ["in.mp4"]


@posix_only
def test_a_pipe_that_the_same_signal_ends_does_not_pass_for_complete(folder):
    with subprocess.Popen(
        [*COMMAND, "-", "out.mkv", "-q"], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        frame = b"FRAME\n" + bytes(512 * 512)
        process.stdin.write(b"YUV4MPEG2 W512 H512 F25:1 Cmono\n" + frame * 30)
        process.stdin.flush()
        time.sleep(0.5)
        process.terminate()
        assert process.communicate(timeout=120)[1] == b""  # This closes the pipe.
    assert process.returncode == 143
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


def test_every_argument_of_the_function_is_an_option():
    text = run("--help-all").stdout
    names = set(inspect.signature(upscale_video).parameters)
    for name in names - {"source", "destination", "progress", "warn", "finished", "parameters"}:
        assert f"--{name.replace('_', '-').replace('options', 'option')}" in text
    assert "Examples:\n" in text
    assert run("--version").stdout == f"upscale-video {cs.__version__}\n"


@pytest.mark.any_version
def test_quiet_prints_nothing(folder):
    result = run("in.mp4", "out.mp4", "-q", "-o", "g=4", "-o", "tune=film", "--duration", "0.32")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert [frame.key_frame for frame in read_frames("out.mp4")] == [True, False, False, False] * 2


@posix_only
@pytest.mark.any_version
def test_one_bad_file_does_not_stop_the_rest(folder):
    (folder / "bad\x1b[2J\n.mp4").write_text("not a video")
    write_clip(folder / "cut.mkv")
    os.truncate("cut.mkv", os.path.getsize("cut.mkv") - 300)
    result = run("bad\x1b[2J\n.mp4", "cut.mkv", "in.mp4", "big")
    assert result.returncode == 1
    starts = [
        "upscale-video: error: cannot read bad [2J .mp4",
        "upscale-video: warning: cut.mkv is damaged",
    ]
    starts += [f"big{os.sep}cut.mkv: ", f"big{os.sep}in.mp4: 12 frames"]
    assert all(map(str.startswith, result.stderr.splitlines(), starts)), result.stderr
    assert sorted(os.listdir("big")) == [".upscale-video", "cut.mkv", "in.mp4"]
    assert run("cut.mkv", "big", "-y").returncode == 3


@needs_ffmpeg
@pytest.mark.parametrize(
    ("inner", "options", "outer"),
    [
        ("yuv4mpegpipe", [], "yuv4mpegpipe"),
        ("nut -c:v rawvideo -c:a pcm_s16le", [], "nut"),
        ("matroska -qp 0 -c:a aac", [], "matroska"),
        ("mpegts -c:v libx264 -qp 0 -c:a aac", ["--format", "matroska"], "matroska"),
        ("nut -c:v rawvideo -c:a pcm_s16le", ["--format", "mp4"], "mp4"),
    ],
)
def test_it_is_a_lossless_filter_between_two_ffmpegs(folder, inner, options, outer):
    ffmpeg(f"{PICTURE} {TONE} -c:v ffv1 -c:a flac source.mkv")
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(
            [*FFMPEG, "-i", "source.mkv", "-f", *inner.split(), "-"], stdout=pipe
        ) as first,
        subprocess.Popen(
            [*COMMAND, "-", "-", "-q", *options], stdin=first.stdout, stdout=pipe
        ) as ours,
    ):
        last = [*FFMPEG, "-f", outer, "-i", "-", "-c:v", "ffv1", "-c:a", "flac", "out.mkv"]
        subprocess.run(last, stdin=ours.stdout, check=True)
    assert (first.returncode, ours.returncode) == (0, 0)
    for small, big in zip(read_frames("source.mkv"), read_frames("out.mkv"), strict=True):
        expected = cs.upscale(plane(small, 0), table="clean", fast=True)
        np.testing.assert_array_equal(plane(big, 0), expected)
    assert len(Probe("out.mkv").of("audio")) == (outer != "yuv4mpegpipe")


@pytest.fixture(scope="module")
def compiled():
    """Fill the cache of kernels, or the command would say that it compiles."""
    FrameUpscaler(int(OVERFILLING[-1]))(picture())
    FrameUpscaler()(picture(pixel_format="gray", width=512, height=512))


@posix_only
def test_a_closed_pipe_ends_it_with_one_line(folder, compiled):
    pipe = subprocess.PIPE
    with subprocess.Popen([*COMMAND, *OVERFILLING], stdout=pipe, stderr=pipe) as process:
        process.stdout.read(100)
        process.stdout.close()
        assert (
            process.stderr.read()
            == b"upscale-video: error: cannot write standard output: Broken pipe\n"
        )
    assert process.returncode == 1


@posix_only
@pytest.mark.parametrize("stalled", ["input at once", "input later", "output"])
def test_a_stalled_pipe_does_not_hold_up_a_signal(folder, compiled, stalled):
    pipe = subprocess.PIPE
    paths = OVERFILLING if stalled == "output" else ["-", "out.mkv"]
    with subprocess.Popen([*COMMAND, *paths], stdin=pipe, stdout=pipe, stderr=pipe) as process:
        if stalled == "output":
            process.stdout.read(100)
        else:
            # More than a pipe holds, so the command is reading when this returns.
            process.stdin.write(b"YUV4MPEG2 W512 H512 F25:1 Cmono\nFRAME\n" + bytes(200_000))
            if stalled == "input later":
                process.stdin.write(
                    bytes(512 * 512 - 200_000) + (b"FRAME\n" + bytes(512 * 512)) * 30
                )
            process.stdin.flush()
        time.sleep(0.3)
        process.terminate()
        assert process.wait(timeout=60) == 143
        assert process.stderr.read() == b""
    assert os.listdir() == ["in.mp4"]


@pytest.mark.parametrize(("times", "out"), [([0], "out.mp4"), ([0, 40], "out.mkv")])
def test_x265_takes_a_clip_of_one_or_two_frames(folder, times, out):
    write_clip("in.mp4", times=times, sound=None)
    # glibc then fills new memory with a pattern, which x265 would pass off as decoding times.
    result = run("in.mp4", out, "--codec", "hevc", "-q", env={**os.environ, "MALLOC_PERTURB_": "1"})
    assert (result.returncode, result.stderr) == (0, "")
    assert [round(frame.time * 1000) for frame in read_frames(out)] == times


@pytest.mark.any_version
def test_another_method_and_the_enhancement(folder):
    options = ["--method", "lines", "--rho", "1", "--enhance", "--iterations", "2", "--lossless"]
    assert run("in.mp4", "out.mkv", *options).returncode == 0
    source, result = (plane(read_frames(folder / name)[0], 0) for name in ("in.mp4", "out.mkv"))
    expected = cs.upscale(source, 2, "lines", rho=1, enhance={"iterations": 2})
    np.testing.assert_array_equal(result, expected)


@pytest.mark.any_version
def test_the_first_run_says_that_it_is_compiling(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    first, second = (
        run("in.mp4", "out.mp4", "-y", "--method", "orientation", env=environment) for _ in range(2)
    )
    assert [each.stderr.count("compiling") for each in (first, second)] == [1, 0]
