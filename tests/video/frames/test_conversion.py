import av
import numpy as np
import pytest

from clips import picture
from contour_stencils_video._media.colour import Colour, convert_frame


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
