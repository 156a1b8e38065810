"""Names, sequences, batches, and files that are damaged or are not what they seem."""

import os
import shutil
import socket
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from PIL import Image

import contour_stencils as cs
from clips import read_frames, write_clip
from contour_stencils_video import Summary, upscale_video
from pictures import grey_photograph, photograph
from witness import PICTURE, TONE, Probe, ffmpeg, needs_ffmpeg, upscale

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.skipif(os.name != "posix", reason="needs any character in a name")
@pytest.mark.parametrize("name", ["pipe:0", "concat:a|b", "100% %03d", "-x", "動画 [b]", "\udce9"])
def test_a_name_is_only_a_name(name):
    Path(name).mkdir()
    shutil.move(write_clip("in.mp4"), f"./{name}.mp4")
    upscale_video(f"{name}.mp4", f"{name}/{name}.mkv")
    assert os.listdir(name) == [f"{name}.mkv"]
    upscale(f"{name}/{name}.mkv", f"{name}/%d.png")
    assert len(os.listdir(name)) == 13


def test_nothing_is_opened_as_a_url():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        Path("list.m3u8").write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"
        )
        for source in (url, "list.m3u8"):
            with pytest.raises((OSError, ValueError)):
                upscale_video(source, "out.mp4")
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("size", ["W17000 H2", "W30000 H30000"])
def test_huge_frames_are_refused_at_once(size):
    Path("in.y4m").write_text(f"YUV4MPEG2 {size} F25:1 Cmono\nFRAME\n")
    with pytest.raises(ValueError, match="too large: a side may be at most 16384"):
        upscale_video("in.y4m", "out.mp4", 1)


def test_frames_that_would_exhaust_the_memory_are_refused():
    write_clip("in.mp4")
    with mock.patch("psutil.virtual_memory") as memory, pytest.raises(MemoryError, match="GB"):  # noqa: PT012
        memory.return_value.available = 10**9
        upscale_video("in.mp4", "out.mp4", 150)


def test_a_hard_link_to_the_input_is_refused():
    os.link(write_clip("in.mp4"), "out.mp4")
    with pytest.raises(ValueError, match="same file"):
        upscale("in.mp4", "out.mp4")


@pytest.mark.parametrize("source", ["in/shot_%d.PNG", "in"])
def test_images_become_a_video_in_the_order_of_their_numbers(source):
    Path("in").mkdir()
    for number in (8, 9, 10, 12):
        Image.fromarray(grey_photograph() // number).save(f"in/shot_{number}.PNG")
    upscale_video(source, "out.mkv", fps=10, lossless=True)
    for place, (number, frame) in enumerate(
        zip((8, 9, 10, 12), read_frames("out.mkv"), strict=True)
    ):
        np.testing.assert_array_equal(frame.to_ndarray(), cs.upscale(grey_photograph() // number))
        assert frame.time == place / 10


@pytest.mark.parametrize("extension", ["png", "tif"])
def test_images_become_images_of_the_same_depth_and_numbers(extension):
    image = grey_photograph().astype("u2") * 250
    for number in (0, 1):
        Image.fromarray(image).save(f"{number:03}.{extension}")
    upscale_video(f"%03d.{extension}", f"big/%03d.{extension}")
    assert sorted(os.listdir("big")) == [f"000.{extension}", f"001.{extension}"]
    with Image.open(f"big/001.{extension}") as big:
        np.testing.assert_array_equal(big, cs.upscale(image, data_range=65535))
    with pytest.raises(FileExistsError):
        upscale_video(f"%03d.{extension}", f"big/%03d.{extension}")
    with pytest.raises(ValueError, match="same file"):
        upscale(f"%03d.{extension}", f"%03d.{extension}")


@pytest.mark.parametrize("extension", ["png", "jpg", "bmp", "webp"])
def test_a_video_becomes_images_of_the_same_colours(extension):
    write_clip("in.mp4", sound=None)
    upscale_video("in.mp4", f"%02d.{extension}", duration=0.08)
    assert sorted(os.listdir()) == [f"01.{extension}", f"02.{extension}", "in.mp4"]
    with Image.open(f"01.{extension}") as big:
        difference = np.mean(big, axis=(0, 1)) - photograph(64, 96).mean(axis=(0, 1))
    assert abs(difference).max() < 1.5


def test_a_cancelled_sequence_leaves_nothing():
    write_clip("in.mp4", sound=None)
    with pytest.raises(ZeroDivisionError):
        upscale_video("in.mp4", "big/%d.png", progress=lambda done, _: 1 / (done - 9))
    assert os.listdir() == ["in.mp4"]


def test_a_list_goes_into_a_folder_and_no_output_replaces_another_or_an_input():
    Path("big").mkdir()
    names = ["a.avi", "missing.mp4", "a.mkv", "b.ts", "big/b.mkv", "c.mp4"]
    for name in set(names) - {"missing.mp4"}:
        write_clip(name, sound=None)
    results, warnings = upscale(names, "big")
    kinds = [Summary, FileNotFoundError, FileExistsError, ValueError, ValueError, Summary]
    assert [type(each) for each in results] == kinds
    assert len(warnings) == 4
    assert [read_frames(f"big/{name}")[0].width for name in ("a.mkv", "b.mkv", "c.mp4")] == [
        192,
        96,
        192,
    ]
    with pytest.raises(NotADirectoryError):
        upscale(["a.avi", "a.mkv"], "c.mp4")
    with pytest.raises(ValueError, match="stop"):
        upscale(names, "big", progress=lambda *_: int("stop"))


DAMAGEABLE = [
    "-movflags +faststart in.mp4",
    "in.mkv",
    "in.webm",
    "in.avi",
    "in.flv",
    "in.y4m",
    "-c:v libx264 in.ts",
]


@needs_ffmpeg
@pytest.mark.parametrize("source", DAMAGEABLE)
def test_a_truncated_file_gives_every_frame_it_has(source):
    ffmpeg(f"{PICTURE} {TONE} -vf noise=alls=30:allf=t {source}")
    name = source.split()[-1]
    assert not upscale(name, "out.mkv")[0].is_damaged
    os.truncate(name, os.path.getsize(name) * 6 // 10)
    summary, warnings = upscale(name, "out.mkv")
    assert summary.is_damaged
    assert warnings[-1] == f"{name} is damaged; {summary.frames} frames could be read"
    assert 0 < len(Probe(name).frames) <= summary.frames == len(Probe("out.mkv").frames) < 25


@needs_ffmpeg
@pytest.mark.parametrize("source", DAMAGEABLE[:4])
def test_a_cut_between_two_packets_is_noticed(source):
    ffmpeg(f"{PICTURE} {source}")
    name = source.split()[-1]
    os.truncate(name, sorted(int(frame["pkt_pos"]) for frame in Probe(name).frames)[12])
    assert upscale(name, "out.mp4")[0].is_damaged


@needs_ffmpeg
@pytest.mark.parametrize(
    "source", ["-c:v libx264 in.ts", "-cluster_time_limit 200 in.mkv", "in.mp4"]
)
def test_the_frames_after_a_damaged_part_come_through(source):
    ffmpeg(f"{PICTURE} {TONE} -vf noise=alls=30:allf=t -g 5 -c:a aac {source}")
    path = Path(source.split()[-1])
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 3000] = np.random.default_rng(0).bytes(3000)
    path.write_bytes(data)
    summary, _ = upscale(path, "out.mp4")
    before, after = Probe(path), Probe("out.mp4")
    assert summary.is_damaged
    assert len(after.frames) >= len(before.frames) > 15
    assert after.times[-1] == pytest.approx(before.times[-1])


@needs_ffmpeg
@pytest.mark.parametrize("codec", ["mpeg2video", "libx264 -x264-params open-gop=1"])
def test_a_broadcast_that_begins_between_keyframes_is_not_damaged(codec):
    ffmpeg(f"{PICTURE} {TONE} -vf noise=alls=30:allf=t -c:v {codec} -g 8 -bf 2 -c:a aac all.ts")
    data = Path("all.ts").read_bytes()
    Path("in.ts").write_bytes(data[len(data) // 188 // 6 * 188 :])
    summary, warnings = upscale("in.ts", "out.mp4")
    assert (summary.frames, warnings) == (len(Probe("in.ts").frames), [])
