import io
import pickle

import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import contour_stencils as cs
from pictures import grey_photograph, noise, photograph, psnr
from plain_network import doubled, random_table

NETWORKS = ["network", "network-large"]
TABLES = ["clean", "compressed", "jpeg", "denoised"]
pytestmark = pytest.mark.parametrize("method", NETWORKS)


def resized(image, factor, kind=Image.Resampling.BICUBIC):
    size = [round(length * factor) for length in image.shape[1::-1]]
    return np.asarray(Image.fromarray(image).resize(size, kind))


@pytest.mark.parametrize("name", TABLES)
def test_the_kernel_is_the_plain_arithmetic(method, name):
    image = grey_photograph()
    result = cs.upscale(image, 2, method, table=name, dtype="f4")
    np.testing.assert_allclose(result, doubled(image, cs.Table.load(name, method)), atol=1e-3)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 70), st.booleans())
def test_any_weights_and_any_width(method, seed, height, width, is_extreme):
    table = random_table(method, seed, is_extreme)
    image = (noise((height, width), seed) * 3 - 1).clip(0, 1) * 255 // 1
    result = cs.upscale(image, 2, method, table=table, data_range=255, channel_axis=None)
    np.testing.assert_allclose(result, doubled(image, table), atol=1e-6)


@pytest.mark.parametrize("share", [0.9, 1])
def test_taps_of_zeros_may_be_left_out(method, share):
    network, random = random_table(method, 0)._network(), np.random.default_rng(0)
    layers = [
        each._replace(weights=each.weights * (random.random(each.weights.shape[1:]) >= share))
        for each in network.layers
    ]
    table, image = cs.Table(network._replace(layers=layers).numbers(), {}), grey_photograph()
    result = cs.upscale(image, 2, method, table=table, dtype="f4")
    np.testing.assert_allclose(result, doubled(image, table), atol=1e-3)


def test_each_channel_is_on_its_own(method):
    image = photograph()
    planes = [cs.upscale(image[..., channel], 3, method) for channel in range(3)]
    np.testing.assert_array_equal(cs.upscale(image, 3, method), np.dstack(planes))


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("offset", [0, 2**40])
def test_detail_far_below_one_level_is_kept(method, name, offset):
    """These waves are 20 counts high in a range of 65535, and the ramp rises by 4 a pixel."""

    def scene(y, x):
        return 30_000 + 4 * x + 20 * np.sin(y / 3)

    image = np.rint(scene(*np.indices((40, 40)))).astype("i8" if offset else "u2") + offset
    result = cs.upscale(image, 2, method, table=name, data_range=65535) - offset
    error = result - scene(*(np.indices((80, 80)) / 2 - 0.25))
    assert abs(error[8:-8, 8:-8]).max() < 2


def test_the_offset_and_the_scale_of_the_values_do_not_matter(method):
    image = grey_photograph().astype(float)
    result = cs.upscale(image / 64 + 1e6, 2, method, data_range=255 / 64)
    expected = cs.upscale(image, 2, method, data_range=255)
    np.testing.assert_allclose((result - 1e6) * 64, expected, atol=1e-4)


def test_a_hidden_colour_has_no_effect(method):
    image = np.dstack([photograph(), np.full((40, 52), 255, np.uint8)])
    is_hidden = np.hypot(*(np.indices((40, 52)) - 20)) > 14
    image[is_hidden, 3] = 0
    other = np.where(is_hidden[..., None], np.uint8([255, 0, 255, 0]), image)
    first, second = (cs.upscale(each, 2, method) for each in (image, other))
    np.testing.assert_array_equal(first[first[..., 3] > 0], second[second[..., 3] > 0])


def test_it_restores_a_photograph_better_than_trained(method):
    sharp = skimage.data.astronaut()[:256, 100:356]
    ours, trained = (cs.upscale(resized(sharp, 0.5), 2, name) for name in (method, "trained"))
    assert psnr(ours, sharp) > psnr(trained, sharp) + 0.1


def test_it_removes_the_damage_of_jpeg(method):
    sharp = skimage.data.astronaut()[:256, 100:356, 1]
    Image.fromarray(resized(sharp, 0.5)).save(file := io.BytesIO(), "JPEG", quality=50)
    small = np.asarray(Image.open(file))
    lanczos = resized(small, 2, Image.Resampling.LANCZOS)
    assert psnr(cs.upscale(small, 2, method, table="jpeg"), sharp) > psnr(lanczos, sharp) + 0.4


def test_a_table_survives_a_file_and_a_pickle(method, tmp_path):
    table = random_table(method, 0)
    table.save(tmp_path / "mine.npz")
    assert cs.Table.load(tmp_path / "mine.npz") == pickle.loads(pickle.dumps(table)) == table
    assert cs.Table.load(tmp_path / "mine.npz").method == method
    assert np.load(tmp_path / "mine.npz")["contour_stencils_table"] == 2


@pytest.mark.parametrize(("place", "value"), [(0, 2**15), (4, 64), (-5, -(2**31)), (-1, 16)])
def test_weights_out_of_range_are_refused(method, place, value, tmp_path):
    weights = random_table(method, 0)._array().copy()
    weights[place] = value
    np.savez(tmp_path / "bad.npz", contour_stencils_table=2, weights=weights, info="{}")
    with pytest.raises(ValueError, match="damaged: a weight of the network is out of range"):
        cs.Upscaler(method=method, table=tmp_path / "bad.npz")


def test_a_table_is_for_one_method(method):
    with pytest.raises(ValueError, match=f"for the method 'trained', not for '{method}'"):
        cs.Upscaler(method=method, table=cs.Table.load("clean"))
    with pytest.raises(ValueError, match=f"for the method '{method}', not for 'trained'"):
        cs.Upscaler(method="trained", table=cs.Table.load("clean", method))


def test_rank_gives_a_table_to_its_own_method(method):
    table = cs.Table.load("jpeg", method)
    scores = cs.metrics.rank(grey_photograph(24, 24), table=table)
    assert [score.method for score in scores if "table" in score.parameters] == [method]
