"""Frames that differ little from the one before."""

import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clips import plane
from contour_stencils._engine.interpolation import PreparedTile
from contour_stencils.internal import Runner
from contour_stencils_video import FrameUpscaler
from contour_stencils_video._frames import reuse
from pictures import photograph

pytestmark = pytest.mark.any_version

BOXES = st.lists(
    st.tuples(st.integers(0, 299), st.integers(0, 339), st.integers(1, 40)), max_size=3
)


def frame_of(rgb, pixel_format):
    return av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format=pixel_format)


def spying(kind, method):
    return mock.patch.object(kind, method, autospec=True, side_effect=getattr(kind, method))


def planes(frame):
    return [plane(frame, index).copy() for index in range(len(frame.planes))]


@settings(max_examples=25)
@given(
    st.lists(BOXES, min_size=3, max_size=4),
    st.sampled_from(["yuv420p", "yuv420p10le", "gbrp", "gray"]),
    st.sampled_from([2, 1.5, 1.83, 2.7]),
    st.sampled_from(
        [{}, {"refine": 2}, {"method": "trained"}, {"method": "dcci", "enhance": True}]
    ),
)
def test_the_result_is_that_of_a_first_frame(changes, pixel_format, factor, arguments):
    rgb, upscaler = photograph(300, 340), FrameUpscaler(factor, **arguments)
    for number, boxes in enumerate(changes):
        for top, left, side in boxes:
            rgb[top : top + side, left : left + side] ^= 255
        frame = frame_of(rgb, pixel_format)
        frame.pts = number
        big = upscaler(frame)
        np.testing.assert_equal(planes(big), planes(FrameUpscaler(factor, **arguments)(frame)))
        assert big.pts == number
        for index in range(len(big.planes)):  # A caller may do what it likes with its frame.
            plane(big, index)[...] = 0


def test_the_work_follows_the_change():
    rgb, upscaler = photograph(300, 340), FrameUpscaler(threads=1)

    def share_computed():
        with spying(PreparedTile, "paint") as spy:
            upscaler(frame_of(rgb, "yuv420p"))
        return sum(call.args[2].size for call in spy.call_args_list) / (600 * 680)

    assert [share_computed(), share_computed()] == [1, 0]
    rgb[5:20, 5:20] = rgb[280:, 320:] = 0
    assert 0 < share_computed() < 0.05


def held(drawings, hold):
    rgb = photograph(300, 340)
    return [frame_of(rgb ^ at, "yuv420p") for at in range(0, 7 * drawings, 7) for _ in range(hold)]


@pytest.mark.parametrize("hold", [2, 3])
def test_a_held_drawing_is_computed_once(hold):
    upscaler, frames = FrameUpscaler(threads=1), held(reuse._PATIENCE + 3, hold)
    with spying(Runner, "fill") as spy:
        last = [upscaler(frame) for frame in frames][-1]
    assert spy.call_count == len(frames) // hold
    np.testing.assert_equal(planes(last), planes(FrameUpscaler()(frames[-1])))


def test_a_still_after_camera_footage_is_right():
    upscaler, frames = FrameUpscaler(threads=1), held(reuse._PATIENCE + 3, 1)
    *_, moving, still, again = map(upscaler, [*frames, frames[-1], frames[-1]])
    np.testing.assert_equal([planes(still), planes(again)], [planes(moving)] * 2)


@pytest.mark.parametrize("fails", [False, True])
def test_a_thread_builds_on_a_frame_that_another_is_still_in(fails):
    (frame,), upscaler = held(1, 1), FrameUpscaler(threads=1)
    expected, fill, compare = (
        planes(FrameUpscaler()(frame)),
        Runner.fill,
        reuse._changed_boxes,
    )
    has_begun, has_compared = threading.Event(), threading.Event()

    def slow_fill(*arguments, **keywords):
        if not has_begun.is_set():
            has_begun.set()
            assert has_compared.wait(30)
            if fails:
                raise MemoryError
        return fill(*arguments, **keywords)

    def noted_compare(*arguments):
        has_compared.set()
        return compare(*arguments)

    with (
        mock.patch.object(Runner, "fill", autospec=True, side_effect=slow_fill) as spy,
        mock.patch.object(reuse, "_changed_boxes", noted_compare),
        ThreadPoolExecutor(1) as pool,
    ):
        first = pool.submit(upscaler, frame)
        assert has_begun.wait(30)
        np.testing.assert_equal(planes(upscaler(frame)), expected)
    assert isinstance(first.exception(), MemoryError) == fails
    assert spy.call_count == 1 + fails
