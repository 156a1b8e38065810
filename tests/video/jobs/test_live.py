import contextlib
import io
import itertools
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import av
import numpy as np
import pytest

from clips import picture, plane, read_frames, write_clip
from contour_stencils_common.chunks import boxes
from contour_stencils_video import FrameUpscaler, upscale_video
from contour_stencils_video._jobs import pacing
from witness import PICTURE, TONE, Probe, assert_whole, ffmpeg, needs_ffmpeg, upscale

COMMAND = [sys.executable, "-m", "contour_stencils_video"]
PATIENCE = 120  # It only ends a test that has failed.
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a POSIX shell")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pieces(muxer, codec, count, has_sound=False):
    """Yield a stream's bytes, one frame at a time. Any sound falls silent after the first."""
    file = io.BytesIO()
    options = {"flush_packets": "1", "max_interleave_delta": "1"}
    container = av.open(file, "w", muxer, container_options=options)
    settings = {"tune": "zerolatency"} if codec == "libx264" else {}
    video = container.add_stream(codec, 30, settings, width=96, height=64, pix_fmt="yuv420p")
    if has_sound:
        audio = container.add_stream("pcm_s16le", 48000, layout="mono")
        sound = av.AudioFrame.from_ndarray(np.zeros((1, 480), np.int16), "s16", "mono")
        sound.sample_rate, sound.pts = 48000, 0
        container.mux(audio.encode(sound))
    sent = 0
    for number in range(count):
        frame = picture(number)
        frame.pts = number
        container.mux(video.encode(frame))
        yield file.getvalue()[sent:]
        sent = file.tell()
    container.close()


@contextlib.contextmanager
def started(*arguments):
    pipe = subprocess.PIPE
    command = [*COMMAND, "-", *arguments, "--live"]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0) as process:
        try:
            yield process
        finally:
            process.kill()


def arrivals(file):
    """Return a queue that gets the codec's name for each whole packet of video, and then None."""
    found = queue.SimpleQueue()

    def read():
        options = {"fpsprobesize": "0", "probesize": "32"}
        with contextlib.suppress(av.FFmpegError, ValueError), av.open(file, options=options) as out:
            for packet in out.demux(video=0):
                if packet.size:
                    found.put(packet.stream.codec_context.name)
        found.put(None)

    threading.Thread(target=read, daemon=True).start()
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "options", "codec", "held"),
    [
        (("yuv4mpegpipe", "rawvideo"), [], "rawvideo", 0),
        (("nut", "libx264"), ["--method", "network"], "rawvideo", 0),
        (("nut", "rawvideo"), ["--codec", "h264"], "h264", 0),
        (("nut", "rawvideo"), ["--codec", "hevc"], "hevc", 0),
        (("nut", "rawvideo"), ["--codec", "vp9"], "vp9", 0),
        (("nut", "rawvideo"), ["--format", "mkv"], "rawvideo", 1),
    ],
)
def test_a_frame_leaves_though_the_next_has_not_come(source, options, codec, held):
    with started("-", *options) as process:
        found = arrivals(process.stdout)
        for number, piece in enumerate(pieces(*source, count=6)):
            process.stdin.write(piece)
            if number >= held:
                assert found.get(timeout=PATIENCE) == codec
        process.stdin.close()
        assert [*iter(lambda: found.get(timeout=PATIENCE), None)] == [codec] * held
        assert process.wait() == 0


@pytest.mark.slow
def test_sound_that_falls_silent_holds_only_the_latest_frame():
    with started("-") as process:
        found = arrivals(process.stdout)
        for number, piece in enumerate(pieces("nut", "rawvideo", 8, has_sound=True)):
            process.stdin.write(piece)
            if number >= 2:  # The source's own muxer holds one too.
                assert found.get(timeout=PATIENCE) == "rawvideo"


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_after_a_pause_and_ctrl_c_the_file_plays(name, tmp_path, request):
    # In the background, the tests ignore SIGINT, and so would the command.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    with started(name) as process:
        # The pipe holds a megabyte and the reader a few frames, so the rest must have been done.
        for number, piece in enumerate(pieces("yuv4mpegpipe", "rawvideo", 200)):
            process.stdin.write(piece)
            time.sleep(0.5 * (number == 160))
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        said = process.stderr.read().decode()
    count = len(read_frames(name))
    assert count > 50
    assert any(f"stopped after {each} frames" in said for each in (count, count - 1)), said
    assert [each.name for each in tmp_path.iterdir()] == [name]


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_after_a_kill_the_recording_is_there_and_plays(name):
    Path(name).write_text("earlier")
    with started(name, "-y") as process:
        for piece in pieces("yuv4mpegpipe", "rawvideo", 220):
            process.stdin.write(piece)
    assert len(read_frames(name.replace(".", ".unfinished."))) > 50
    assert Path(name).read_text() == "earlier"


@pytest.mark.slow
@needs_posix
@needs_ffmpeg
@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_on_a_full_disk_the_recording_is_kept_and_named(name):
    upscale_video(write_clip("in.mp4"), "warm.mp4", live=True)  # No kernel may need to be stored.
    limited = ["sh", "-c", 'ulimit -f 600; exec "$@"', "sh", *COMMAND]
    sent = b"".join(pieces("yuv4mpegpipe", "rawvideo", 200))
    done = subprocess.run(
        [*limited, "-", name, "--live", "--lossless"], input=sent, capture_output=True
    )
    kept = Path(name.replace(".", ".unfinished.")).resolve()
    assert (done.returncode, f"is kept in {kept}" in done.stderr.decode()) == (1, True), done.stderr
    assert len(Probe(kept).frames) >= 15
    assert not Path(name).exists()


@pytest.mark.slow
@needs_posix
def test_to_close_the_player_is_no_error():
    write_clip("in.mp4")
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*COMMAND, "in.mp4", "-", "--live", "--factor=6"], stdout=pipe, stderr=pipe
    ) as process:
        process.stdout.read(10**6)
        process.stdout.close()
        assert (b"error" in process.stderr.read(), process.wait()) == (False, 0)


@needs_ffmpeg
def test_a_recording_that_ends_well_is_an_ordinary_mp4_with_its_tags():
    ffmpeg(f"{PICTURE} {TONE} -metadata title=Show -metadata mood=calm in.mkv")
    upscale("in.mkv", "out.mp4", live=True, audio="aac")
    assert_whole(Probe("in.mkv"), Probe("out.mp4"))
    assert {"Show", "calm"} <= {*Probe("out.mp4").format["tags"].values()}
    assert b"moof" not in dict(boxes(Path("out.mp4").read_bytes()))


def test_an_exception_from_progress_keeps_the_frames_so_far():
    def stop(done, expected):
        if done == 5:
            raise KeyError

    with pytest.raises(KeyError), pytest.warns(UserWarning, match="5 frames.*kept in out.mp4"):
        upscale_video(write_clip("in.mp4"), "out.mp4", live=True, progress=stop)
    assert len(read_frames("out.mp4")) == 5


def test_the_pixels_and_times_are_those_of_any_other_job():
    write_clip("in.mkv", times=[0, 40, 80, 200, 240, 400])
    for name, live in (("usual.mkv", False), ("live.mkv", True)):
        assert not upscale_video("in.mkv", name, live=live, lossless=True).given_away
    for usual, live in zip(read_frames("usual.mkv"), read_frames("live.mkv"), strict=True):
        assert live.time == usual.time
        np.testing.assert_array_equal(live.to_ndarray(), usual.to_ndarray())


@needs_ffmpeg
@pytest.mark.parametrize(
    ("making", "name"),
    [
        ("in.mp4", "out.mp4"),
        ("-pix_fmt yuv420p10le -color_range pc -colorspace bt709 in.mkv", "out.mkv"),
        ("-c:v mpeg2video -flags +ilme+ildct -q:v 2 in.ts", "out.ts"),
    ],
)
def test_frames_that_are_given_away_keep_all_else(making, name, monkeypatch):
    ffmpeg(f"{PICTURE} {TONE} {making}")
    fall_behind_at(monkeypatch, 10, 13, 18)
    source = making.split()[-1]
    summary, _ = upscale(source, name, live=True)
    assert summary.frames == 25
    assert summary.given_away == {"network": 3, "trained": 5, "Lanczos": 7}
    assert_whole(Probe(source), Probe(name))


def fall_behind_at(monkeypatch, *frames):
    numbers = itertools.count()
    monkeypatch.setattr(pacing.Pacer, "_is_falling_behind", lambda *_: next(numbers) in frames)


def test_each_stand_in_makes_its_own_frames_and_is_announced_at_once(monkeypatch):
    fall_behind_at(monkeypatch, 1, 2, 3)
    events = []
    upscale_video(
        write_clip("in.mkv"),
        "out.mkv",
        method="network-large",
        table="jpeg",
        live=True,
        lossless=True,
        warn=events.append,
        progress=lambda done, _: events.append(done),
    )
    assert events[:7] == [
        1,
        "at 0.0 s, network-large cannot keep pace; network takes over",
        2,
        "at 0.1 s, network cannot keep pace; trained takes over",
        3,
        "at 0.1 s, trained cannot keep pace; Lanczos takes over",
        4,
    ]
    makers = [
        FrameUpscaler(method="network-large", table="jpeg"),
        FrameUpscaler(method="network", table="jpeg"),
        FrameUpscaler(method="trained", table="compressed"),
        lambda frame: frame.reformat(192, 128, interpolation="LANCZOS"),
    ]
    for make, small, big in zip(
        makers, read_frames("in.mkv"), read_frames("out.mkv"), strict=False
    ):
        np.testing.assert_array_equal(plane(big, 0), plane(make(small), 0))


def test_a_part_can_be_taken():
    summary = upscale_video(write_clip("in.mp4"), "out.mp4", live=True, start=0.12, duration=0.2)
    assert summary.frames == 5
    assert [frame.time for frame in read_frames("out.mp4")] == [0, 0.04, 0.08, 0.12, 0.16]


@pytest.mark.parametrize(
    ("options", "name", "expected"),
    [
        ({}, "out.mp4", [b"bframes=0", b"keyint=50"]),
        ({"preset": "slow", "encoder_options": {"tune": "film"}}, "out.mp4", [b"subme=8"]),
    ],
)
def test_x264_holds_nothing_back_and_heeds_the_user(options, name, expected, tmp_path):
    upscale_video(write_clip("in.mp4"), name, live=True, **options)
    written = (tmp_path / name).read_bytes()
    assert all(each in written for each in [b"mbtree=0", b"bframes=0", *expected])


@pytest.mark.parametrize(("codec", "name"), [("av1", "a.mkv"), ("vp8", "a.webm"), (None, "a.mpg")])
def test_other_encoders_take_the_settings(codec, name):
    upscale_video(write_clip("in.mp4", sound=None), name, live=True, codec=codec)
    assert len(read_frames(name)) == 12


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a process's threads so")
def test_the_av1_encoder_takes_no_real_time_priority():
    policies = set()

    def note(*_):
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                policies.add(os.sched_getscheduler(int(thread)))

    upscale_video(write_clip("in.mp4"), "out.mkv", live=True, codec="av1", progress=note)
    assert policies == {os.SCHED_OTHER}


def test_it_cannot_be_resumed():
    with pytest.raises(ValueError, match="live cannot go with resume"):
        upscale_video(write_clip("in.mp4"), "out.mp4", live=True, resume=True)


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--format", "nut"]])
def test_a_pipe_tells_colours_that_a_player_would_guess_wrongly(options):
    write_clip("in.mkv", times=[0], sound=None)
    command = [*COMMAND, "in.mkv", "-", "--live", "--size", "1280x", "-q", *options]
    done = subprocess.run(command, capture_output=True, check=True)
    Path("out").write_bytes(done.stdout)
    assert (read_frames("out")[0].colorspace, done.stderr) == (6, b"")


@pytest.mark.slow
@needs_posix
@needs_ffmpeg
@pytest.mark.parametrize("container", ["nut", "mpegts", "matroska"])
@pytest.mark.parametrize("options", [["--format", "mkv"], ["--crf", "20"], ["--format", "mp4"]])
def test_a_piped_source_with_sound_comes_out_whole(container, options, tmp_path):
    codecs = "-c:v libx264 -c:a aac -af adelay=200"
    sent = ffmpeg(f"{PICTURE} {TONE} -r 30 {codecs} -f {container} -")
    (tmp_path / "in").write_bytes(sent)
    command = [*COMMAND, "-", "-", "--live", *options]
    (tmp_path / "out").write_bytes(subprocess.check_output(command, input=sent))
    assert_whole(Probe("in"), Probe("out"))
