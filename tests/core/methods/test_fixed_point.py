"""16-bit fixed point, against the floats that are tested against the paper."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._kernels.word_products import pair_up
from contour_stencils._methods.geometric.basis import Basis
from contour_stencils._methods.geometric.fixed_selection import (
    fixed_stencil_set,
    selection_recipe,
)
from contour_stencils._methods.geometric.tables import (
    Weights,
    phase_weights,
    quarter_patches,
    refinement,
)
from contour_stencils._methods.interface import Tile
from pictures import centroid, grey_photograph, noise, photograph, psnr


@pytest.mark.parametrize("channels", [1, 3])
def test_it_chooses_the_same_stencils_but_for_near_ties(channels):
    image = photograph(150, 150)[..., :channels]
    values = np.pad(np.moveaxis(image, 2, 0), [(0, 0), (0, 0), (0, 74)]).astype("f4", order="C")
    tile = Tile(values, np.full(channels, 1 / 255, "f4"), channels == 3)
    fixed = selection_recipe(tile, 150, fixed_stencil_set(0.3), Scratch()).run()[2:148, 2:148]
    exact = cs.estimate_contours(image, channel_axis=2).index[2:148, 2:148]
    differs = fixed != exact
    assert differs.mean() < 0.08
    assert ((fixed == 56) | (exact == 56))[differs].all()


@pytest.mark.parametrize("factor", [2, 3, 1.5, 1.37])
@pytest.mark.parametrize(
    "parameters", [{"psf_sigma": 0.3}, {"psf_sigma": 0}, {"psf_sigma": 0.5, "refine": 2}]
)
@pytest.mark.parametrize(("dtype", "peak"), [("u1", 255), ("u2", 1023)])
def test_it_agrees_with_full_precision(factor, parameters, dtype, peak):
    image = (grey_photograph(120, 120) * (peak / 255)).astype(dtype)
    fast, full = (
        cs.upscale(image, factor, data_range=peak, fast=each, **parameters)
        for each in (True, False)
    )
    # The filter after the doubling misses a little of what strong deblurring brings out.
    assert psnr(fast, full, peak) > (51 if factor != 2 and "refine" in parameters else 55)


@pytest.mark.parametrize(("factor", "grid"), [(1, "centered"), (3, "centered"), (2, "topleft")])
def test_point_samples_come_back_exactly(factor, grid):
    image, first = grey_photograph(), factor // 2 if grid == "centered" else 0
    result = cs.upscale(image, factor, grid=grid, psf_sigma=0, fast=True)
    np.testing.assert_array_equal(result[first::factor, first::factor], image)


def test_flat_parts_are_passed_over_without_a_trace():
    image = grey_photograph(90, 200)
    image[10:50], image[60:64], image[70:75, 30:], image[30, 150] = 40, 90, 200, 41
    tile = Tile(
        np.pad(image, [(0, 0), (0, 64)])[np.newaxis].astype("f4"), np.ones(1, "f4") / 255, False
    )
    index = selection_recipe(tile, 200, fixed_stencil_set(0.3), Scratch()).run()[2:88, 2:198]
    # A speck in every strip leaves no row flat.
    tile.values[0, ::2, 20:200:40] += 9
    unaided = selection_recipe(tile, 200, fixed_stencil_set(0.3), Scratch()).run()[2:88, 2:198]
    is_far = abs(np.arange(2, 198) % 40 - 20) > 2
    np.testing.assert_array_equal(index[:, is_far], unaided[:, is_far])
    assert (index[12:24] == 56).all()


@given(
    method=st.sampled_from(["geometric", "trained", "network"]),
    dtype=st.sampled_from(["u1", "u2"]),
    width=st.integers(1, 70),
    step=st.sampled_from([1, 2, -1]),
)
def test_kernels_that_round_for_themselves_give_the_rounded_floats(method, dtype, width, step):
    peak = np.iinfo(dtype).max
    image = ((noise((5, width), width) * 3 - 1).clip(0, 1) * peak).astype(dtype)
    settings = {"method": method, "fast": True, "data_range": peak}
    expected = np.rint(cs.upscale(image, dtype="f4", **settings)).clip(0, peak)
    canvas = np.full((12, 4 * width + 3), 7, dtype)
    out = canvas[1:-1, 1 : 1 + 2 * width * abs(step)][:, ::step]
    np.testing.assert_array_equal(cs.Upscaler(**settings)(image, out), expected)
    out[...] = 7
    assert (canvas == 7).all()


@given(st.integers(0, 255), st.sampled_from([1, 2, 3, 2.5]))
def test_flat_stays_exactly_flat(level, factor):
    assert (cs.upscale(np.full((9, 70), level, "u1"), factor, fast=True, dtype="f4") == level).all()


def test_a_blob_stays_where_it_is():
    y, x = np.indices((40, 40))
    blob = np.rint(250 * np.exp(-((y - 18.3) ** 2 + (x - 21.6) ** 2) / 18)).astype("u1")
    result = cs.upscale(blob, fast=True, dtype="f4")
    np.testing.assert_allclose(centroid(result), centroid(blob) * 2 + 0.5, atol=0.01)


def test_values_beyond_the_range_saturate_and_do_not_wrap():
    image = np.where(noise((40, 40)) > 0.5, 60_000, 20_000).astype("u2")
    result = cs.upscale(image, fast=True, data_range=1023).astype(int)
    near = image.repeat(2, 0).repeat(2, 1)
    assert abs(result - near).max() < 4 * 1023


def test_elsewhere_it_changes_nothing():
    strong = {"psf_sigma": 0.7, "refine": 5}
    for image, arguments in ((grey_photograph(), strong), (grey_photograph() / 9, {})):
        fast = cs.upscale(image, fast=True, **arguments)
        np.testing.assert_array_equal(fast, cs.upscale(image, **arguments))


def test_trained_only_rounds_in_another_way():
    fast = cs.upscale(grey_photograph(), 2, "trained", fast=True)
    exact = cs.upscale(grey_photograph(), 2, "trained", dtype="f4")
    np.testing.assert_array_equal(fast, np.rint(exact).clip(0, 255))


def test_the_default_gives_way_to_the_papers_arithmetic():
    fast = cs.upscale(grey_photograph(), fast=True)
    np.testing.assert_array_equal(fast, cs.upscale(grey_photograph(), fast=True, psf_sigma=0.3))


@pytest.mark.parametrize("high", [41_000, 65_535])
def test_trained_keeps_the_steepest_steps(high):
    image = np.where(noise((30, 30)) > 0.5, high, 9000).astype("u2")
    fast, full = (cs.upscale(image, 2, "trained", fast=each, dtype="f4") for each in (True, False))
    np.testing.assert_allclose(fast, full, atol=0.1)


@pytest.mark.parametrize("psf_sigma", [0.1, 0.3, 0.5])
def test_no_sum_can_overflow(psf_sigma):
    basis = Basis(psf_sigma, 1.2, 0.6)
    thirds = phase_weights(basis, (0, 1 / 3), (0, 2 / 3)).in_fixed_point()
    for weights in (
        thirds,
        Weights.of_quarters(quarter_patches(basis)).in_fixed_point(),
        refinement(basis).rough,
    ):
        assert weights.is_fixed
        # On every processor, a run of four items holds both halves of its own four pairs.
        order = pair_up(*np.arange(8).reshape(2, 4)).view("i2").argsort()
        sizes = abs(weights.tables.view("i2").astype(int)).reshape(57, 4, -1, 8)[..., order]
        by_lane = sizes.reshape(57, 4, -1, 2, 4).sum(axis=(1, 3)).max(axis=0)
        worst = by_lane.reshape(-1, weights.phases).sum(axis=0).max()
        assert 2**29 < worst * (2**15 - 1) < 2**31
