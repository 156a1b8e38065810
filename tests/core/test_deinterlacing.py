from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from contour_stencils.internal import deinterlacing
from pictures import psnr
from plain_deinterlacer import fill_plainly

CAMERA, BRICK = skimage.data.camera(), skimage.data.brick()
ORDERS = [(parity, is_second) for parity in (0, 1) for is_second in (False, True)]
any_order = pytest.mark.parametrize(("parity", "is_second"), ORDERS)


def film(picture, down, across, shape=(96, 128)):
    """Return six pictures of a pan, at so many pixels for each field."""
    part = picture[60:260, 150:390].astype(float)
    moved = [ndimage.shift(part, (-down * time, -across * time), order=3) for time in range(6)]
    return np.rint(moved).clip(0, 255).astype(np.uint8)[:, 20:, 30:][:, : shape[0], : shape[1]]


def weave(pictures, parity, is_second):
    """Return three frames, in the middle one of which `parity` has the picture 2 + `is_second`."""
    later = slice(parity if is_second else 1 - parity, None, 2)
    frames = pictures[::2].copy()
    frames[:, later] = pictures[1::2, later]
    return frames


def fill(frames, parity, is_second, peak=255):
    out = np.empty_like(frames[1])
    deinterlacing.fill_field(*frames, parity, is_second, peak, out)
    return out


def score(pictures, parity=0, is_second=False):
    """Return the PSNR of the result, and that of a cubic spline through the field's lines."""
    truth = pictures[2 + is_second]
    spline = ndimage.affine_transform(
        truth[parity::2], np.diag([0.5, 1]), (-parity / 2, 0), truth.shape, float, mode="nearest"
    )
    result = fill(weave(pictures, parity, is_second), parity, is_second)
    return psnr(result, truth), psnr(spline, truth)


@st.composite
def random_frames(draw, least_height=1):
    peak = draw(st.sampled_from([1, 255, 1023, 65535]))
    shape = (3, draw(st.integers(least_height, 21)), draw(st.integers(1, 70)))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    values = (random.random(shape) * 3 - 1).clip(0, 1) * draw(st.sampled_from([0.02, 1]))
    return np.rint(values * peak).astype(np.min_scalar_type(peak)), peak


@any_order
@pytest.mark.parametrize("cut", [3, 6])
def test_the_kernel_is_the_plain_arithmetic(parity, is_second, cut):
    pictures = film(CAMERA, 1.7, -3.4, (61, 90))
    pictures[cut:] = 255 - pictures[cut:]
    pictures[:, 40:, :50] = BRICK[:21, :50]
    frames = weave(pictures, parity, is_second)
    expected = fill_plainly(*frames, parity, is_second, 255)
    np.testing.assert_allclose(fill(frames, parity, is_second), expected, atol=0.501)


@settings(max_examples=25)
@given(random_frames(least_height=2), st.sampled_from(ORDERS))
def test_any_size_and_depth(drawn, order):
    frames, peak = drawn
    expected = fill_plainly(*frames, *order, peak)
    np.testing.assert_allclose(fill(frames, *order, peak), expected, atol=0.501 + peak * 1e-6)


@given(random_frames(), st.sampled_from(ORDERS))
def test_own_lines_stay_whatever_the_strides(drawn, order):
    frames, peak = drawn
    packed = np.zeros((*frames.shape[1:], 4), frames.dtype)[::-1, ::-1]
    packed[..., :3] = frames.transpose(1, 2, 0)
    *planes, out = packed.transpose(2, 0, 1)
    deinterlacing.fill_field(*planes, *order, peak, out)
    np.testing.assert_array_equal(planes, frames)
    np.testing.assert_array_equal(out, fill(frames, *order, peak))
    np.testing.assert_array_equal(out[order[0] :: 2], frames[1, order[0] :: 2])
    assert out.max() <= peak


@given(random_frames(), st.sampled_from(ORDERS))
def test_a_still_picture_is_woven_exactly(drawn, order):
    (picture, *_), peak = drawn
    np.testing.assert_array_equal(fill([picture] * 3, *order, peak), picture)


@any_order
@pytest.mark.parametrize("cut", [3, 6])
def test_a_still_caption_is_woven_exactly_whatever_the_rest_does(parity, is_second, cut):
    pictures = film(CAMERA, 0.5, 5).astype(np.uint16) * 4
    pictures[cut:] = 1023 - pictures[cut:]
    caption = np.random.default_rng(0).integers(1024, size=(10, 40))
    pictures[:, 50:60, 30:70] = caption
    result = fill(weave(pictures, parity, is_second), parity, is_second, 1023)
    np.testing.assert_array_equal(result[51:59, 31:69], caption[1:-1, 1:-1])


@pytest.mark.parametrize(
    ("down", "across", "gain"), [(0, 0.4, 6), (0.3, 1.5, 3), (2, 7, 5), (1, 0, 0)]
)
@any_order
def test_a_pan_is_better_than_its_field_alone(down, across, gain, parity, is_second):
    ours, spline = score(film(CAMERA, down, across), parity, is_second)
    assert ours > spline + gain


@pytest.mark.parametrize("cut", range(1, 6))
@pytest.mark.parametrize("is_second", [False, True])
@pytest.mark.parametrize("speed", [0, 1.3])
def test_a_cut_leaves_no_ghost(cut, is_second, speed):
    """The other scene is turned negative, and hardly any of that may show in the result."""
    own, other = film(CAMERA, speed / 2, speed), film(BRICK, 0, -speed)
    taken = 2 + is_second
    is_own = (np.arange(6) < cut) == (taken < cut)
    clips = (np.where(is_own[:, None, None], own, each) for each in (other, 255 - other))
    first, second = (fill(weave(each, 0, is_second), 0, is_second)[1::2] for each in clips)
    shown, turned = first.astype(float) - second, 2.0 * other[taken, 1::2] - 255
    assert abs((shown * turned).sum() / (turned * turned).sum()) < 0.002


@pytest.mark.parametrize("cut", [2, 3])
def test_black_beside_a_cut_stays_black(cut):
    pictures = film(CAMERA, 0, 1)
    pictures[slice(cut, None) if cut == 2 else slice(cut)] = 16
    assert abs(fill(weave(pictures, 0, False), 0, False) - 16.0).max() == 0


@any_order
@pytest.mark.parametrize("end", [0, 2])
def test_the_ends_of_a_stream_have_no_combs(parity, is_second, end):
    pictures = film(CAMERA, 0.6, 3)
    frames = list(weave(pictures, parity, is_second))
    frames[end] = frames[1]
    _, spline = score(pictures, parity, is_second)
    result = fill(frames, parity, is_second)
    assert psnr(result, pictures[2 + is_second]) > spline
    np.testing.assert_allclose(result, fill_plainly(*frames, parity, is_second, 255), atol=0.501)


def test_ten_bits_keep_their_precision():
    scene = ndimage.gaussian_filter(CAMERA[100:164, 200:300] * 4.0, 3)
    pictures = np.rint([scene[:, time : time + 90] for time in range(6)]).astype(np.uint16)
    error = fill(weave(pictures, 0, False), 0, False, 1023) - pictures[2].astype(float)
    assert error[5:-5:2, 5:-5].std() < 0.7  # Eight bits would leave 1.15.


def test_threads_give_the_same_planes():
    clips = [weave(film(CAMERA, 1, speed, (40 + 9 * speed, 128)), 0, False) for speed in range(4)]
    expected = [fill(frames, 0, False) for frames in clips]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda frames: fill(frames, 0, False), clips * 20)
    for result, own in zip(results, expected * 20, strict=True):
        np.testing.assert_array_equal(result, own)


def test_refusals():
    plane = np.zeros((4, 6), np.uint8)
    with pytest.raises(ValueError, match="one shape"):
        fill([plane[:2], plane, plane], 0, False)
    with pytest.raises(ValueError, match="parity"):
        fill([plane] * 3, 2, False)
    with pytest.raises(ValueError, match="peak"):
        fill([plane] * 3, 0, False, 1023)
