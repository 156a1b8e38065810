"""A video as a lazy array."""

import av
import numpy as np
import pytest

from contour_stencils_video import VideoStack
from pictures import psnr
from witness import ffmpeg, needs_ffmpeg

pytestmark = needs_ffmpeg
SOURCE = "-f lavfi -i testsrc2=size=96x64:rate=30000/1001:duration=2"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [
        "-g 12 -bf 3 -x264-params open-gop=1 in.mp4",
        "-c:v libx264 -g 12 -bf 3 -x264-params open-gop=1 in.ts",
        "-c:v libx264 -g 12 in.avi",
        "-c:v mpeg4 -g 9 -bf 2 in.avi",
        "-x264-params intra-refresh=1:keyint=10 in.mp4",
        "-vf \"select='gt(random(0),0.4)'\" -fps_mode vfr -g 8 in.mkv",
    ],
)
def test_a_frame_is_the_same_however_it_is_reached(arguments):
    ffmpeg(f"{SOURCE} {arguments}")
    name = arguments.split()[-1]
    in_order, stack = np.asarray(VideoStack(name)), VideoStack(name, cache_bytes=0)
    with av.open(name) as container:
        assert len(stack) == len(list(container.decode(video=0)))
    assert len({frame.tobytes() for frame in in_order}) == len(stack)
    for number in np.random.default_rng(0).permutation(len(stack))[:25]:
        np.testing.assert_array_equal(stack[number], in_order[number])


@pytest.mark.parametrize(
    ("filters", "rate", "count"),
    [("tinterlace=4,setfield=bff", "60000/1001", 120), ("telecine", "24000/1001", 48)],
)
def test_it_has_the_pictures_that_the_fields_hold(filters, rate, count):
    moving = f"testsrc2=size=96x64:rate={rate}:duration=2,scroll=h=0.02,{filters}"
    ffmpeg(f"-f lavfi -i {moving} -flags +ildct+ilme -c:v mpeg2video -q:v 2 -g 6 -bf 2 in.mkv")
    in_order, stack = np.asarray(VideoStack("in.mkv")), VideoStack("in.mkv", cache_bytes=0)
    assert len({frame.tobytes() for frame in in_order}) == len(stack) == count
    np.testing.assert_allclose(np.diff(stack.times), 2.002 / count)
    for number in np.random.default_rng(0).permutation(count)[:12]:
        np.testing.assert_array_equal(stack[number], in_order[number])
    assert len(VideoStack("in.mkv", scan="progressive")) == 60


def test_it_is_upright_in_true_colour_and_slices_like_an_array():
    ffmpeg(f"{SOURCE} -colorspace bt709 -pix_fmt yuv444p -vf setsar=2 flat.mp4")
    ffmpeg("-i flat.mp4 -c copy -metadata:s:v rotate=90 in.mp4")
    shown = np.frombuffer(ffmpeg("-i in.mp4 -f rawvideo -pix_fmt rgb24 -"), np.uint8)
    stack = VideoStack("in.mp4")
    whole = np.asarray(stack)
    assert psnr(whole.ravel(), shown) > 40
    assert stack.pixel_aspect == (0.5 if stack.shape[1] == 96 else 2)
    assert stack.times[30] == pytest.approx(1.001)
    for key in (-1, np.s_[40:9:-7, 3:9], np.s_[..., 0], np.s_[[5, 2], ::2], np.s_[3:3]):
        np.testing.assert_array_equal(stack[key], whole[key], strict=True)
    with pytest.raises(IndexError):
        stack[60]


def test_the_cache_is_bounded_and_deep_video_is_16_bit():
    ffmpeg(f"{SOURCE} -pix_fmt yuv420p10le in.mkv")
    stack = VideoStack("in.mkv", cache_bytes=10**5)
    assert stack[50].dtype == np.uint16
    frames = [picture.source.frame for picture in stack._cache.values()]
    kept = sum(plane.buffer_size for frame in frames for plane in frame.planes)
    assert 5 * 10**4 < kept <= 10**5
