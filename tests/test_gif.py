"""What stands still in a GIF stays still, with either command."""

from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

from contour_stencils_files import upscale_image
from contour_stencils_video import upscale_video
from pictures import photograph, psnr

pytestmark = pytest.mark.usefixtures("here")


def decode(name):
    """Return the frames as Pillow and as FFmpeg see them."""
    with Image.open(name) as image, av.open(name) as video:
        first = [np.array(each.convert("RGBA")) for each in ImageSequence.Iterator(image)]
        second = [each.to_ndarray(format="rgba") for each in video.decode(video=0)]
    return [np.array(each) * (np.array(each)[..., 3:] > 0) for each in (first, second)]


@pytest.mark.parametrize("upscale", [upscale_image, upscale_video])
@pytest.mark.parametrize("is_transparent", [False, True])
def test_a_still_ground_stays_still_and_is_stored_once(upscale, is_transparent):
    ground = np.array(Image.fromarray(photograph(96, 128)).quantize(200).convert("RGBA"))
    ground[:24] *= not is_transparent
    frames = np.repeat(ground[np.newaxis], 12, axis=0)
    for number, frame in enumerate(frames):
        frame[4:16, 4 + 8 * number : 16 + 8 * number] = 255, 20 * number, 0, 255
    first, *rest = map(Image.fromarray, frames)
    first.save("in.png", append_images=rest, duration=80)
    for name in ("out.gif", "out.apng"):
        upscale("in.png", name, warn=pytest.fail)
    ours, by_ffmpeg = decode("out.gif")
    truth = decode("out.apng")[0]
    np.testing.assert_array_equal(ours, by_ffmpeg)
    np.testing.assert_array_equal(ours[..., 3] > 0, truth[..., 3] > 127)
    assert (ours[:, 64:] == ours[0, 64:]).all()
    is_solid = truth[..., 3] == 255
    assert psnr(ours[is_solid], truth[is_solid]) > 35
    # Where pixels turn transparent, GIF can only clear all that the frame before has drawn.
    assert is_transparent or Path("out.gif").stat().st_size < 1.2 * 192 * 256


def test_frames_with_a_palette_of_their_own_have_the_right_colours():
    Image.fromarray(photograph(32, 48)).save("1.png")
    upscale_video("%d.png", "direct%d.png")
    upscale_video("%d.png", "indexed%d.png", pixel_format="pal8", warn=lambda text: None)
    with Image.open("direct1.png") as direct, Image.open("indexed1.png") as indexed:
        assert indexed.mode == "P"
        assert psnr(indexed.convert("RGB"), np.array(direct)) > 34
