"""GIF, APNG and WebP."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

from pictures import photograph, psnr
from witness import PICTURE, Probe, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]
KINDS = ["gif", "apng", "webp"]


def pages(path):
    with Image.open(path) as image:
        return [
            (np.array(each.convert("RGBA")), each.info["duration"])
            for each in ImageSequence.Iterator(image)
        ]


def animate(path, plays=0, durations=(50, 200, 120)):
    """A red square moves on a transparent ground."""
    frames = np.zeros((len(durations), 32, 48, 4), np.uint8)
    for number, frame in enumerate(frames):
        frame[8:24, 12 * number :][:, :16] = 200, 30, 30, 255
        frame[8, 12 * number + 1] = 0  # Or WebP's encoder would not say that there is alpha.
    first, *rest = map(Image.fromarray, frames)
    options = {"loop": plays, "lossless": True}
    if path.endswith("gif"):
        options = {"disposal": 2} | ({} if plays == 1 else {"loop": max(plays - 1, 0)})
    first.save(path, save_all=True, append_images=rest, duration=list(durations), **options)


def test_a_ramp_keeps_its_greys():
    ffmpeg("-f lavfi -i nullsrc=s=256x32:d=0.1,geq=16+X*219/255:128:128 -qp 0 in.mp4")
    upscale("in.mp4", "out.gif")
    assert len(np.unique(pages("out.gif")[0][0][..., 1])) >= 215


def test_each_scene_gets_its_own_colours():
    scenes = [photograph(64, 96), photograph(64, 96)[..., ::-1]]
    for number, scene in enumerate(scenes):
        Image.fromarray(scene).save(f"{number}.png")
    upscale("%d.png", "out.gif")
    upscale("%d.png", "out.apng")
    for (ours, _), (truth, _) in zip(pages("out.gif"), pages("out.apng"), strict=True):
        assert psnr(truth[..., :3], ours[..., :3]) > 34


@pytest.mark.parametrize("out", KINDS)
@pytest.mark.parametrize("source", KINDS)
@pytest.mark.parametrize("plays", [0, 1, 3])
def test_an_animation_keeps_its_plays_its_times_and_its_transparency(source, out, plays):
    animate(f"in.{source}", plays)
    assert upscale(f"in.{source}", f"out.{out}")[1] == []
    with Image.open(f"out.{out}") as image:
        loops = image.info.get("loop")
    assert loops == ({0: 0, 1: None, 3: 2}[plays] if out == "gif" else plays)
    after = pages(f"out.{out}")
    assert [duration for _, duration in after] == [50, 200, 120]
    for number, (frame, _) in enumerate(after):
        assert frame[32, 24 * number + 16].tolist() == pytest.approx([200, 30, 30, 255], abs=8)
        assert (frame[..., 3] > 127).sum() == pytest.approx(32 * 32, rel=0.05)


def test_animated_webp_becomes_video():
    ffmpeg(f"{PICTURE} -r 10 -c:v libwebp_anim in.webp")
    summary, warnings = upscale("in.webp", "out.mp4")
    assert (warnings, summary.duration) == ([], pytest.approx(summary.frames / 10))
    first = Image.fromarray(pages("in.webp")[0][0][..., :3]).resize((48, 32), Image.Resampling.BOX)
    assert abs(Probe("out.mp4").pictures()[0] - np.array(first)).mean() < 4
