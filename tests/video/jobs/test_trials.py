"""A dry run and a preview tell what a job would do, and do none of it."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from skimage.feature import match_template

from clips import read_frames
from contour_stencils_common import sheets
from contour_stencils_video import upscale_video
from contour_stencils_video._frames.composing import FrameMaker
from witness import CUES, PICTURE, TONE, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]


def listing():
    return {path: path.stat().st_mtime_ns for path in (Path(), *Path().rglob("*"))}


def film(name, seconds, options="-g 50"):
    """Write a clip whose second half is far more costly than its first."""
    source = f"testsrc2=s=96x64:r=25:d={seconds},noise=alls=30:allf=t:enable='gt(t,{seconds / 2})'"
    ffmpeg(f'-f lavfi -i "{source}" -f lavfi -i sine=d={seconds} {options} {name}')


def test_a_dry_run_has_the_plan_and_the_losses_of_the_real_one():
    Path("cues.srt").write_text(CUES, encoding="utf-8")
    ffmpeg(f"{PICTURE} {TONE} -i cues.srt -map 0 -map 0 -map 1 -map 2 -c:a libvorbis in.mkv")
    options = {"crop": "80:48", "size": "320x240", "pad": True, "method": "auto", "denoise": 3}
    before = listing()
    likely, warned = upscale("in.mkv", "out.mp4", dry_run=True, **options)
    assert (listing(), warned) == (before, [])
    real, losses = upscale("in.mkv", "out.mp4", **options)
    assert losses
    assert [line for line in likely.plan if line.startswith("Warning")] == [
        f"Warning: {each}." for each in losses
    ]
    for name in ("frames", "output_size", "crop", "method", "table", "denoise", "codec"):
        assert getattr(likely, name) == getattr(real, name), name
    assert "Enlarge to 320x240, bars included, with network-large (table denoised)." in likely.plan
    assert real.byte_count == Path("out.mp4").stat().st_size


@pytest.mark.any_version
@pytest.mark.parametrize(
    ("source", "options"),
    [("in.mp4", {}), ("in.ts", {"start": 40}), ("in.mkv", {"lossless": True})],
)
def test_the_size_is_foreseen_from_samples_across_the_film(source, options):
    film(source, 60)
    counts = []
    likely = upscale_video(
        source, "out.mkv", dry_run=True, progress=lambda done, _: counts.append(done), **options
    )
    assert max(counts) <= 240 < likely.frames
    real = upscale_video(source, "out.mkv", **options)
    assert likely.byte_count == pytest.approx(real.byte_count, rel=0.25)


@pytest.mark.any_version
def test_a_tree_is_foreseen_without_making_a_folder_or_a_receipt():
    Path("in/deep").mkdir(parents=True)
    ffmpeg(f"{PICTURE} in/a.mp4")
    upscale_video("in", "out", recursive=True)
    ffmpeg(f"{PICTURE} in/deep/b.mp4")
    before = listing()
    done, planned = upscale_video("in", "out", recursive=True, dry_run=True, resume=True)
    assert listing() == before
    assert (done.is_skipped, planned.frames) == (True, 25)


@pytest.mark.any_version
def test_a_dry_run_refuses_what_the_job_would_and_warns_of_a_small_disk(monkeypatch):
    ffmpeg(f"{PICTURE} in.mp4")
    Path("taken.mp4").touch()
    with pytest.raises(FileExistsError):
        upscale_video("in.mp4", "taken.mp4", dry_run=True)
    needed = upscale_video("in.mp4", "out.mp4", dry_run=True).byte_count
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1.5 * needed))
    assert upscale("in.mp4", "out.mp4", dry_run=True)[1] == []
    (warning,) = upscale("in.mp4", "out.mp4", dry_run=True, resume=True)[1]
    assert warning.startswith("the disk is too small")


@pytest.mark.any_version
def test_the_closing_rate_leaves_out_the_start_up(monkeypatch):
    ffmpeg(f"{PICTURE} in.mp4")
    now, make = [0.0], FrameMaker.__call__

    def compiling_once(*arguments):
        now[0] = max(now[0], 100)
        return make(*arguments)

    def progress(done, expected):
        now[0] += 0.04

    monkeypatch.setattr(FrameMaker, "__call__", compiling_once)
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    summary = upscale_video("in.mp4", "out.mp4", progress=progress, threads=1)
    assert summary.seconds > 100
    assert summary.frame_rate == pytest.approx(25, rel=0.1)


@pytest.fixture
def columns(monkeypatch):
    """What is put on a sheet."""
    found, save = [], sheets.save_sheet
    monkeypatch.setattr(sheets, "save_sheet", lambda *given: found.extend(given[0]) or save(*given))
    return found


def test_a_preview_shows_the_job_s_own_pixels_beside_the_other_methods(columns):
    source = "testsrc2=s=320x240:r=25:d=0.4,format=gray,setfield=tff"
    ffmpeg(f"-f lavfi -i {source} -flags +ildct -c:v mpeg2video in.mpg")
    options = {"crop": "200:160:8:16", "factor": 2, "method": "trained", "denoise": 6}
    summary = upscale_video("in.mpg", "sheet.png", preview=True, **options)
    with Image.open("sheet.png") as sheet:
        assert sheet.size == summary.output_size
    own = [each.remark.partition("by ")[2] for each in columns if each.title == "trained"]
    assert own == ["6", "", "4", "9"]
    titles = {"Lanczos", "trained", "geometric", "network", "network-large"}
    assert {each.title for each in columns} == titles
    assert all(len(each.tiles) == 3 and each.seconds > 0 for each in columns)

    upscale_video("in.mpg", "out.mkv", lossless=True, **options)
    frames = [each.to_ndarray(format="rgb24")[..., 1] for each in read_frames("out.mkv")]
    likeness = [
        max(match_template(frame, each.tiles[0][..., 1]).max() for frame in frames)
        for each in columns[:3]
    ]
    assert np.argmax(likeness) == 1
    assert likeness[1] > 0.9999


def test_a_preview_shows_other_strengths_for_noise_and_no_picture_twice(columns):
    def count_shown(noise):
        columns.clear()
        source = "gradients=s=160x120:d=0.3:seed=1:c0=teal:c1=tan"
        ffmpeg(f"-y -f lavfi -i {source} -vf {noise} -c:v ffv1 in.mkv")
        summary = upscale_video("in.mkv", "sheet.png", preview=True, overwrite=True)
        return summary.output_size[0] // sheets.PLACE_SIZE[0]

    assert count_shown("format=yuv420p") == 2 < len(columns)
    assert 3 < count_shown("format=yuv420p,noise=alls=12:allf=t") < len(columns)
    assert len({each.remark for each in columns if each.title == "network-large"}) == 4


@pytest.mark.any_version
@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [("out.mp4", {}, "one picture"), ("out.png", {"dry_run": True}, "cannot go with")],
)
def test_a_preview_is_only_a_picture(name, options, cause):
    ffmpeg(f"{PICTURE} in.mp4")
    with pytest.raises(ValueError, match=cause):
        upscale_video("in.mp4", name, preview=True, **options)
