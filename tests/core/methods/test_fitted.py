"""The fitted tables of "geometric", against a plain reading."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import contour_stencils as cs
import paper
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.geometric import classes, fitted
from contour_stencils._methods.geometric.basis import NEIGHBOURS
from contour_stencils._methods.interface import Tile
from contour_stencils._methods.tables.table import FITTED_TABLES
from pictures import grey_photograph, photograph, psnr


def classify(image):
    height, width, channels = image.shape
    values = np.pad(np.moveaxis(image, 2, 0), [(0, 0), (0, 0), (0, 80)]).astype("f4", order="C")
    tile = Tile(values, np.full(channels, 1 / 255, "f4"), channels == 3)
    return classes.classification_recipe(tile, width, Scratch()).run()[
        2 : height - 2, 2 : width - 2
    ]


def lanczos(image):
    larger = Image.fromarray(np.float32(image)).resize(
        2 * np.array(image.shape[::-1]), Image.LANCZOS
    )
    return np.asarray(larger)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_classes_follow_from_the_papers_line_stencils(channels):
    image = photograph(70, 140)[..., :channels].astype(float)
    variations = paper.variations(image, 0.3)[:32:2, 2:-2, 2:-2]
    least, largest = variations.min(axis=0), variations.max(axis=0)
    groups, lines = np.divmod(classify(image), classes.LINES)
    strength, clarity = np.divmod(groups, classes.CLARITIES)
    assert (np.take_along_axis(variations, lines[np.newaxis], 0) <= least + 0.2).all()
    assert (strength == np.searchsorted(classes.STRENGTHS, largest / 2)).mean() > 0.99
    assert (clarity == sum(least * times < largest for times in (2, 4))).mean() > 0.97
    assert [len(np.unique(each)) for each in (strength, clarity, lines)] == [4, 3, 16]


@pytest.mark.parametrize("table", FITTED_TABLES)
def test_each_pixel_adds_the_patches_of_its_class(table):
    image = grey_photograph(30, 70)
    padded = np.pad(image, 3, "edge").astype(float)
    with fitted.PATCHES.open("rb") as file:
        patches = np.load(file)[table] / fitted.UNIT
    expected = padded.repeat(2, 0).repeat(2, 1)
    for (y, x), found in np.ndenumerate(classify(padded[..., np.newaxis])):
        steps = [padded[y + 2 + j, x + 2 + i] - padded[y + 2, x + 2] for i, j in NEIGHBOURS]
        expected[2 * y + 2 : 2 * y + 8, 2 * x + 2 : 2 * x + 8] += np.tensordot(
            steps, patches[found], 1
        )
    result = cs.upscale(image, table=table, dtype="f4")
    np.testing.assert_allclose(result, expected[6:-6, 6:-6], atol=0.06)
    quick = cs.upscale(image, table=table, fast=True)
    np.testing.assert_allclose(quick, result.clip(0, 255), atol=0.501)


@given(
    st.tuples(st.integers(1, 70), st.integers(1, 70), st.integers(1, 4)),
    st.sampled_from([1, 1.3, 2, 3.5]),
    st.sampled_from(["u1", "u2", "i4", "f4", "f8"]),
)
def test_flat_stays_flat(shape, factor, dtype):
    flat = np.full(shape, 77, dtype)
    assert (cs.upscale(flat, factor, table="compressed", channel_axis=2) == 77).all()


def test_a_region_is_part_of_the_whole():
    image, upscaler = photograph(90, 150), cs.Upscaler(2, table="jpeg")
    part = upscaler.region(image, slice(37, 150), slice(101, 280))
    np.testing.assert_array_equal(part, upscaler(image)[37:150, 101:280])


def test_a_missing_value_stays_missing_and_spreads_no_further():
    image = grey_photograph().astype("f4")
    image[10:14, 20] = np.nan
    is_missing = np.isnan(cs.upscale(image, table="clean"))
    np.testing.assert_array_equal(is_missing, np.isnan(image).repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize("table", FITTED_TABLES)
def test_edges_are_sharpened_but_grain_is_neither_sharpened_nor_removed(table):
    sharp = grey_photograph(160, 160)
    small = np.asarray(Image.fromarray(sharp).resize((80, 80), Image.BICUBIC))
    assert psnr(cs.upscale(small, table=table), sharp) > psnr(lanczos(small), sharp) + 0.3
    for level in 4, 8:
        grain = np.random.default_rng(0).normal(128, level, (80, 80)).round().astype("u1")
        assert 0.85 < cs.upscale(grain, table=table).std() / lanczos(grain).std() < 1


def test_the_table_safe_is_the_default_for_arrays():
    np.testing.assert_array_equal(cs.upscale(photograph(), table="safe"), cs.upscale(photograph()))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"table": "denoised"}, "one of safe, clean"),
        ({"table": cs.Table.load("clean")}, "others are for trained"),
        ({"table": "clean", "psf_sigma": 0.3}, "psf_sigma is for the paper's arithmetic"),
    ],
)
def test_what_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        cs.upscale(photograph(), **arguments)
