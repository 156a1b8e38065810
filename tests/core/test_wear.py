"""Measuring noise, blocks and cuts, against plain readings and known faults."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage

from contour_stencils._cleaning import LOOK_BACK, Watcher, matching, pool_readings
from contour_stencils._cleaning.blocks import measure_blocks
from pictures import grey_photograph

RANDOM = np.random.default_rng(0)
GRAVEL = ndimage.gaussian_filter(RANDOM.normal(128, 60, (300, 500)), 0.9)
PHOTOGRAPH = grey_photograph(200, 300) * 0.7 + 40


def in_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def pan(image, speed, count=6):
    moved = (ndimage.shift(image, (-n * speed / 3, -n * speed)) for n in range(count))
    return [each[:160, :200] for each in moved]


def make_noise(shape, level, blur, seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), blur)
    return level * noise / noise.std()


def read(frames, bits=8):
    watcher = Watcher()
    return [watcher.read(planes, bits) for planes in frames]


def measure(frames, bits=8):
    readings = read(frames, bits)
    return pool_readings(readings, readings[-1].scene)


@pytest.mark.parametrize("shift", [(0, 0), (5, -9), (-90, 90)])
def test_matching_is_the_plain_reading(shift):
    own, other = (in_bytes(each) for each in pan(GRAVEL, 4.4, 2))
    corners = np.array([(8, 0), (136, 184), (70, 33), (9, 181)], np.intp)
    found = corners.copy()
    matching.match(own, other, corners, np.array(shift, np.intp), 6, found)

    def rim(plane, y, x):
        return plane[np.add(matching.RIM_ROWS, y), x : x + 16].astype(int)

    for corner, result in zip(corners, found, strict=True):
        best, (y, x) = tuple(corner), corner + shift
        for reach, step in (6, 2), (1, 1):
            rows = range(max(y - reach, 8), min(y + reach, 136) + 1, step)
            columns = range(max(x - reach, 0), min(x + reach, 184) + 1, step)
            places = [best, *itertools.product(rows, columns)]
            errors = [((rim(own, *corner) - rim(other, *at)) ** 2).sum() for at in places]
            y, x = best = places[np.argmin(errors)]
        assert tuple(result) == best


def test_subtracting_is_least_squares():
    own, other = (in_bytes(each) for each in pan(GRAVEL, 1.4, 2))
    corners, found = np.array([[(2, 2), (141, 180)], [(2, 3), (142, 182)]], np.intp)
    out = np.empty((2, 16, 16), np.float32)
    matching.subtract_matches(own, other, corners, found, out)
    taps = [matching.FAR_SHARE, -1, 0, 1, -matching.FAR_SHARE]
    for here, there, result in zip(corners, found, out, strict=True):
        a, b = (
            plane[y - 2 : y + 18, x - 2 : x + 18].astype(float)
            for plane, (y, x) in ((own, here), (other, there))
        )
        slopes = [ndimage.correlate1d(a + b, taps, axis)[2:-2, 2:-2].ravel() for axis in (0, 1)]
        difference = (a - b)[2:-2, 2:-2].ravel()
        fitted = np.linalg.lstsq(np.transpose(slopes), difference, rcond=None)[0] @ slopes
        np.testing.assert_allclose(result.ravel(), difference - fitted, atol=0.1)


@pytest.mark.parametrize("speed", [0, 0.25, 3.3, 21.7])
def test_moving_texture_is_no_noise(speed):
    wear = measure([[in_bytes(each)] for each in pan(GRAVEL, speed)])
    assert np.sqrt(wear.noise[0].mean()) < 1.5
    assert wear.blocks < 0.05


@pytest.mark.parametrize("blur", [0, 1.1, (0.6, 3)])
@pytest.mark.parametrize("bits", [8, 10])
def test_noise_is_measured_by_frequency_and_plane_between_bars(blur, bits):
    def store(values):
        barred = np.pad(values, [(len(values) // 2,) * 2, (0, 0)], constant_values=30)
        return np.rint(barred * 2 ** (bits - 8)).astype(np.uint8 if bits == 8 else np.uint16)

    noises = [make_noise((160, 200), 6, blur, seed) for seed in range(12)]
    frames = [
        [store(each + noise), store(each[::2, ::2]), store(128 + noise[:80, :100] / 2)]
        for each, noise in zip(pan(PHOTOGRAPH, 2, 12), noises, strict=True)
    ]
    blocks = np.reshape(noises, (-1, 8, 25, 8)).swapaxes(1, 2)
    true = np.sqrt((fft.dctn(blocks, axes=(2, 3), norm="ortho") ** 2).mean(axis=(0, 1)))
    luma, clean, faint = np.sqrt(measure(frames, bits).noise)
    np.testing.assert_allclose(luma, true, rtol=0.25, atol=1.3)
    np.testing.assert_allclose(faint, true / 2, rtol=0.35, atol=0.6)
    assert np.sqrt(np.mean(clean**2)) < 1.5


def test_blocks_show_on_any_grid_but_repeated_pixels_and_a_frame_are_none():
    amounts = fft.dctn(PHOTOGRAPH[:, :296].reshape(25, 8, 37, 8), axes=(1, 3), norm="ortho")
    coded = fft.idctn(np.rint(amounts / 40) * 40, axes=(1, 3), norm="ortho").reshape(200, 296)
    coded, plain = in_bytes(coded), in_bytes(PHOTOGRAPH)
    blocks = measure_blocks(coded, 1)
    assert blocks > 0.3
    assert measure_blocks(coded[3:, 5:], 1) == pytest.approx(blocks, rel=0.1)
    assert measure_blocks(coded.astype(np.uint16) << 8, 256) == pytest.approx(blocks)
    framed = np.pad(np.full((96, 96), 90, np.uint8), 16, constant_values=120)
    for picture in plain, framed, plain[::4, ::4].repeat(4, 0).repeat(4, 1):
        assert measure_blocks(picture, 1) < 0.08


def test_a_cut_and_a_new_size_begin_scenes_but_a_pan_does_not():
    frames = [*pan(PHOTOGRAPH, 5), *pan(GRAVEL, 1), GRAVEL[:160, :199]]
    scenes = [each.scene for each in read([in_bytes(each)] for each in frames)]
    assert np.flatnonzero(np.diff(scenes)).tolist() == [5, 11]


@given(st.lists(st.integers(0, 2), min_size=LOOK_BACK + 2, max_size=12))
def test_a_reading_depends_only_on_the_latest_frames(order):
    pictures = [GRAVEL[:64, :64], PHOTOGRAPH[:64, :64], PHOTOGRAPH[:64, :64] + 12]
    frames = [
        [in_bytes(pictures[n] + make_noise((64, 64), 3, 0, at))] for at, n in enumerate(order)
    ]
    whole, late = read(frames), read(frames[-1 - LOOK_BACK :])
    np.testing.assert_equal(whole[-1][1:], late[-1][1:])
    assert whole[-1].scene - whole[-2].scene == late[-1].scene - late[-2].scene


@given(
    st.tuples(st.integers(1, 90), st.integers(1, 90)),
    st.sampled_from([(1, 1), (2, 2), (1, 4), (4, 4)]),
    st.sampled_from([8, 10, 16]),
    st.sampled_from([1, 3]),
)
def test_planes_of_any_size_and_depth_have_a_finite_wear(shape, steps, bits, count):
    dtype = np.uint8 if bits == 8 else np.uint16
    lumas = np.random.default_rng(0).integers(0, 2**bits, (4, *shape), dtype)
    frames = [[each[::-1], *[each[:: steps[0], :: steps[1]]] * 2][:count] for each in lumas]
    blocks, noise = measure(frames, bits)
    assert 0 <= blocks < np.inf
    assert ((noise >= 0) & (noise < np.inf)).all()
