from dataclasses import replace

import av
import numpy as np
import pytest

from clips import picture
from contour_stencils_video._ffmpeg.filters import filter_frame
from contour_stencils_video._media.colour import Colour, convert_frame, find_matrix_filter


@pytest.mark.parametrize("width", [96, 95])
@pytest.mark.parametrize(
    ("source", "target", "other_order"),
    [
        ("yuv420p", "rgb24", "bgr24"),
        ("yuva420p", "rgba", "bgra"),
        ("yuv422p10le", "rgb48le", "bgr48le"),
    ],
)
def test_rgb_through_planes_is_what_swscale_makes_at_once(source, target, other_order, width):
    def convert(name):
        frame = picture(0).reformat(width, 64, source)
        colour = Colour.of(frame).for_format(frame.format, av.VideoFormat(name), av.Codec("png"))
        return convert_frame(frame, av.VideoFormat(name), colour).to_ndarray()

    through_planes = convert(target)
    swapped = through_planes[..., [2, 1, 0, 3][: through_planes.shape[-1]]]
    np.testing.assert_array_equal(swapped, convert(other_order))


#: The shares of red and blue in luma, by FFmpeg's number for a matrix.
SHARES = {
    1: (0.2126, 0.0722),
    4: (0.3, 0.11),
    6: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}


def to_yuv(rgb, matrix, is_full):
    red, blue = SHARES[matrix]
    luma = rgb @ [red, 1 - red - blue, blue]
    u, v = (rgb[..., 2] - luma) / (2 - 2 * blue), (rgb[..., 0] - luma) / (2 - 2 * red)
    if is_full:
        return np.array([255 * luma, 128 + 255 * u, 128 + 255 * v])
    return np.array([16 + 219 * luma, 128 + 224 * u, 128 + 224 * v])


@pytest.mark.parametrize(("old", "new"), [(6, 1), (1, 6), (9, 1), (4, 1), (7, 6)])
@pytest.mark.parametrize("was_full", [False, True])
def test_the_filter_changes_the_matrix_and_keeps_the_colours(old, new, was_full):
    rgb = np.random.default_rng(0).random((16, 32, 3))
    frame = av.VideoFrame.from_ndarray(np.rint(to_yuv(rgb, old, was_full)).astype("u1"), "yuv444p")
    frame.colorspace, frame.color_range = old, 1 + was_full
    colour = replace(Colour.of(frame), colorspace=new, color_range=1)
    changed = filter_frame(frame, find_matrix_filter(frame, frame.format, colour))
    assert find_matrix_filter(changed, frame.format, colour) is None
    result = convert_frame(changed, frame.format, colour).to_ndarray()
    assert abs(result - to_yuv(rgb, new, False)).max() < 1.5
