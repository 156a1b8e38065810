"""Jobs in segments: joins, kills, and a real cluster."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import zlib
from pathlib import Path
from unittest import mock

import av
import psutil
import pytest

from contour_stencils_video import upscale_video
from contour_stencils_video._jobs import job_folder
from contour_stencils_video._reading import index
from witness import ffmpeg, needs_ffmpeg

pytestmark = [needs_ffmpeg, pytest.mark.slow]

SOURCE = "-f lavfi -i testsrc2=size=96x64:rate=30000/1001:duration=3 -f lavfi -i sine=duration=3"
OPEN_GOP = "-c:v libx264 -g 12 -bf 3 -x264-params open-gop=1:scenecut=0"
INTERLACED = "-vf tinterlace=4,setfield=tff -flags +ildct+ilme -c:v mpeg2video -g 9 -bf 2"
TELECINED = "-vf fps=24000/1001,scroll=h=0.02,telecine -c:v mpeg2video -q:v 2 -g 9 -bf 2"
PADDED = {"factor": None, "size": "200x100", "pad": True}
UNEVEN = "-vf \"select='gt(random(0),0.4)'\" -fps_mode vfr -g 8"
COMMAND = [sys.executable, "-m", "contour_stencils_video"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def content(path):
    """Every frame's time and pixels, and the other streams' packets."""
    frames, packets = [], []
    with av.open(path) as container:
        for packet in container.demux():
            if packet.stream.type == "video":
                frames += [(f.time, zlib.crc32(f.to_ndarray().tobytes())) for f in packet.decode()]
            elif packet.size:
                packets.append((packet.pts, bytes(packet)))
        return frames, packets, container.duration


def interrupted(frames, *arguments, **options):
    def stop(done, expected):
        if done >= frames:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upscale_video(*arguments, progress=stop, **options)


def segments(name):
    return {path.name: path.stat().st_mtime_ns for path in Path(f"{name}.parts").glob("*.segment")}


@pytest.mark.parametrize(
    ("name", "encoding", "options"),
    [
        ("in.mp4", OPEN_GOP, {}),
        ("in.ts", OPEN_GOP, {"start": 0.7, "duration": 2}),
        ("in.avi", OPEN_GOP, {}),
        ("in.avi", "-c:v mpeg4 -g 12 -bf 2", {}),
        ("in.mkv", UNEVEN, {}),
        ("in.mkv", INTERLACED, {"deinterlace": "field"}),
        ("in.mpg", f"{INTERLACED} -r 25", {}),
        ("in.mp4", "-x264-params intra-refresh=1:keyint=10", {}),
        ("in.mkv", TELECINED, {"scan": "telecine"}),
        ("in.mpg", TELECINED, {"scan": "telecine", "start": 0.5}),
        ("in.mp4", f"{OPEN_GOP} -vf pad=96:96:0:16", {"crop": "auto", **PADDED}),
        ("in.mp4", OPEN_GOP, {"scan": "bff", "aspect": "16:9", "crop": "51:40:3:5"}),
        ("in.h264", "-an -g 12", {}),
        ("%03d.png", "-an", {}),
    ],
)
def test_segments_made_apart_join_without_a_trace(cluster, name, encoding, options):
    ffmpeg(f"{SOURCE} {encoding} {name}")
    options = {"lossless": True, "factor": 1.5, "warn": lambda message: None} | options
    whole = upscale_video(name, "whole.mp4", **options)
    reports = []
    joined = upscale_video(
        name,
        "joined.mp4",
        segment=0.3,
        scheduler=cluster.scheduler_address,
        progress=lambda done, expected: reports.append(done),
        **options,
    )
    assert 4 <= len(reports) < 15
    assert (joined.frames, joined.duration, joined.is_damaged) == (
        whole.frames,
        whole.duration,
        False,
    )
    assert content("joined.mp4") == content("whole.mp4")
    assert not Path("joined.mp4.parts").exists()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("out.mp4", {}),
        ("out.mp4", {"codec": "hevc"}),
        ("out.ts", {}),
        ("out.avi", {}),
        ("out.webm", {}),
        ("out.mpg", {}),
    ],
)
@pytest.mark.parametrize("encoding", [OPEN_GOP, UNEVEN])
def test_reordered_frames_keep_their_times_across_joins(name, options, encoding):
    ffmpeg(f"{SOURCE} {encoding} in.mkv")
    options = options | {"factor": 1, "warn": lambda message: None}
    upscale_video("in.mkv", f"whole-{name}", **options)
    upscale_video("in.mkv", name, segment=0.6, **options)
    # AVI and MPEG store too few times to compare, but ffmpeg works them out.
    ours, theirs = (
        ffmpeg(f"-i {each} -fps_mode passthrough -f framecrc -") for each in (name, f"whole-{name}")
    )
    assert re.sub(rb", 0x.*", b"", ours) == re.sub(rb", 0x.*", b"", theirs)
    assert ours.count(b"\n0,") > 40


def test_transparency_comes_through():
    ffmpeg(f"{SOURCE} -an -t 1 -vf format=rgba,colorchannelmixer=aa=0.5 -c:v png in.mov")
    upscale_video("in.mov", "out.webm", segment=0.3)
    alpha = ffmpeg("-c:v libvpx-vp9 -i out.webm -vf alphaextract -f rawvideo -pix_fmt gray -")
    assert (len(alpha), max(alpha) < 135, min(alpha) > 120) == (30 * 192 * 128, True, True)


def test_a_jump_that_goes_wrong_is_noticed():
    ffmpeg(f"{SOURCE} {INTERLACED} in.mkv")
    upscale_video("in.mkv", "whole.mkv", lossless=True)
    interrupted(20, "in.mkv", "out.mkv", lossless=True, segment=0.5)
    with mock.patch.object(index.Index, "run_up", -12):
        upscale_video("in.mkv", "out.mkv", lossless=True, resume=True)
    assert content("out.mkv") == content("whole.mkv")


@pytest.mark.any_version
def test_only_missing_and_damaged_segments_are_redone():
    ffmpeg(f"{SOURCE} {OPEN_GOP} in.mp4")
    upscale_video("in.mp4", "whole.mp4", segment=0.3)
    interrupted(50, "in.mp4", "out.mp4", segment=0.3)
    assert len(segments("out.mp4")) == 4
    assert not Path("out.mp4").exists()
    with Path("out.mp4.parts/000001.segment").open("r+b") as file:
        file.write(b"damage")
    reports = []
    upscale_video("in.mp4", "out.mp4", segment=0.3, progress=lambda done, _: reports.append(done))
    assert reports == list(range(3 * 12 + 1, 91))
    assert content("out.mp4") == content("whole.mp4")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"factor": 3}, "size"),
        ({"psf_sigma": 0.4}, "method"),
        ({"enhance": True}, "method"),
        ({"crf": 30}, "the encoder's settings"),
        ({}, "the input"),
    ],
)
@pytest.mark.any_version
def test_a_change_is_noticed(options, cause):
    ffmpeg(f"{SOURCE} {OPEN_GOP} in.mp4")
    interrupted(30, "in.mp4", "out.mp4", segment=0.3)
    kept = segments("out.mp4")
    if not options:
        ffmpeg(f"{SOURCE} {OPEN_GOP} -vf negate in.mp4")
    with pytest.raises(ValueError, match=f"^{cause} changed"):
        upscale_video("in.mp4", "out.mp4", segment=0.3, **options)
    assert segments("out.mp4") == kept
    with pytest.warns(UserWarning, match="starts again"):
        upscale_video("in.mp4", "out.mp4", segment=0.3, overwrite=True, **options)
    upscale_video("in.mp4", "whole.mp4", segment=0.3, **options)
    assert content("out.mp4") == content("whole.mp4")


def test_the_record_of_format_one():
    """Users' unfinished jobs are such folders. If this fails, the format needs a new version."""
    ffmpeg(f"{SOURCE} {OPEN_GOP} in.mp4")
    interrupted(40, "in.mp4", "out.mp4", segment=1, crf=25, refine=2)
    path = Path("out.mp4.parts/job.json")
    record = json.loads(path.read_text())
    assert (record["format"], record["boundaries"]) == (1, [35976, 72012])
    assert record["settings"] == {
        "size": [192, 128],
        "method": {"method": "geometric", "refine": 2},
        "deinterlace": "field",
        "the scan that was found": ["progressive", "1/30000"],
        "format": "mp4",
        "codec": "libx264",
        "pixel_format": "yuv420p",
        "the encoder's settings": [{"crf": "25"}, False],
    }
    data = Path("out.mp4.parts/000000.segment").read_bytes()
    described = json.loads(data[-8 - int.from_bytes(data[-8:], "little") : -8])
    assert " ".join(described) == "job frames packets seams delay parameters checksum troubles"
    for text, cause in (("{", "damaged"), ('{"format": 2}', "has format 2")):
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            upscale_video("in.mp4", "out.mp4", resume=True)
    assert segments("out.mp4")


def test_what_cannot_be_resumed():
    ffmpeg(f"{SOURCE} -t 0.2 in.mp4")
    with pytest.raises(ValueError, match="cannot be made in segments"):
        upscale_video("in.mp4", "out.gif", resume=True)
    Path("out.mkv.parts/holiday").mkdir(parents=True)
    with pytest.raises(FileExistsError, match="holds no job"):
        upscale_video("in.mp4", "out.mkv", resume=True)
    with (
        job_folder.JobFolder.beside(Path("out.mp4")).locked(),
        pytest.raises(OSError, match="another run"),
    ):
        upscale_video("in.mp4", "out.mp4", resume=True)


@pytest.mark.any_version
def test_a_kill_just_after_the_output_is_named():
    ffmpeg(f"{SOURCE} {OPEN_GOP} in.mp4")
    with (
        mock.patch.object(job_folder.JobFolder, "clear", side_effect=[None, KeyboardInterrupt]),
        pytest.raises(KeyboardInterrupt),
    ):
        upscale_video("in.mp4", "out.mp4", resume=True)
    assert upscale_video("in.mp4", "out.mp4", resume=True).frames == 90
    assert sorted(os.listdir()) == ["in.mp4", "out.mp4"]


def started(*options):
    """Start the command on a longer clip, and return once two segments are there."""
    longer = SOURCE.replace("duration=3", "duration=8").replace("96x64", "320x180")
    ffmpeg(f"{longer} {OPEN_GOP} in.mp4")
    command = [*COMMAND, "in.mp4", "out.mp4", "--segment", "0.7", "--threads", "1", *options]
    upscale_video("in.mp4", "whole.mp4", segment=0.7, threads=1)
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    while len(segments("out.mp4")) < 2:
        assert process.poll() is None
        time.sleep(0.005)
    return command, process


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.any_version
def test_the_same_command_carries_on_after_a_kill():
    command, process = started("--resume")
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert not Path("out.mp4").exists()
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    assert content("out.mp4") == content("whole.mp4")
    assert sorted(os.listdir()) == ["in.mp4", "out.mp4", "whole.mp4"]


@pytest.mark.any_version
def test_losing_a_worker_loses_no_frame(cluster):
    _, process = started("--scheduler", cluster.scheduler_address)
    psutil.Process(next(iter(cluster.workers.values())).pid).kill()
    assert len(segments("out.mp4")) < 9
    assert process.wait(120) == 0
    assert content("out.mp4") == content("whole.mp4")
    assert sorted(os.listdir()) == ["in.mp4", "out.mp4", "whole.mp4"]
