from unittest import mock

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import contour_stencils as cs
import other_papers as papers
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.repetitive import fusion, matching, restoration
from pictures import grey_photograph, noise, psnr

pytestmark = pytest.mark.any_version


def page(side):
    """Lines of text, each of which falls differently on the pixels."""
    sheet = Image.new("L", (side, side), 245)
    for number, top in enumerate(range(2, side, 45)):
        text = "pack my box with five dozen jugs " * 5
        ImageDraw.Draw(sheet).text((-37 * number, top), text, 15, ImageFont.load_default(34))
    return sheet


@pytest.mark.parametrize("scale", [4, 8])
def test_matching_and_fusion_follow_the_paper(scale):
    inset, side = matching.REACH, 18
    pixels = np.asarray(page(1088).reduce(4), "f4") / 255 + noise((272, 272)).astype("f4") / 50
    fine = cs.upscale(pixels[inset:-inset, inset:-inset], scale, grid="topleft", psf_sigma=0)
    thresholds = matching.Thresholds(0.9, 0.8)
    matches, counts = matching.find_matches(pixels[None], fine[None], scale, thresholds, Scratch())

    detail, expected = matching.window_detail(pixels[None, inset:-inset, inset:-inset]), []
    assert counts.shape == ((side - 12) // 3 + 1,) * 2
    for row, column in np.ndindex(counts.shape):
        corner, limit = (3 + 3 * row, 3 + 3 * column), 0.8 * detail[row, column]
        found = papers.repeats(pixels, fine, corner, inset, scale, 0.9, limit)
        ours = matches[row, column, : counts[row, column]].tolist()
        np.testing.assert_allclose(sorted(ours), sorted(found), atol=1e-6)
        expected += found
    assert len(expected) > 50

    grid, observations = papers.fused(pixels, fine, expected, inset, scale)
    seen = fusion.fuse(pixels[None], matches, counts, scale, fine[None])
    np.testing.assert_array_equal(seen, observations)
    np.testing.assert_allclose(fine, grid, atol=1e-6)


def test_restoration_finds_the_least_of_the_papers_cost():
    data = (grey_photograph(64, 64) / 255).astype("f4")
    fidelity = (noise(data.shape) > 0.8) * noise(data.shape, 1).astype("f4") * 40
    knees = (restoration.SLOPE_KNEE / 4, restoration.RESIDUAL_KNEE)

    def steepest(image):
        slopes = []
        for place in [(30, 30), (25, 41), (38, 22), (33, 35)]:
            nudge = np.zeros(data.shape)
            nudge[place] = 1e-6
            costs = [
                papers.restoration_cost(image + s * nudge, data, fidelity, 1.4, *knees)
                for s in (1, -1)
            ]
            slopes.append(abs(costs[0] - costs[1]) / 2e-6)
        return max(slopes)

    with mock.patch.object(restoration, "STEPS", 1500):
        psf = restoration.psf_weights(1.4)
        result = restoration.restore(data[None], fidelity, psf, 4, Scratch())[0]
    assert steepest(result) < 0.005 * steepest(data)


@pytest.mark.parametrize(("factor", "gain"), [(2, 1), (4, 1), (8, 0)])
def test_it_reads_text_better_than_geometric(factor, gain):
    sharp = page(512)
    small = np.asarray(sharp.resize((512 // factor,) * 2, Image.Resampling.BICUBIC))
    ours, first_guess = cs.upscale(small, factor, "repetitive"), cs.upscale(small, factor, refine=1)
    assert psnr(ours, sharp) > psnr(first_guess, sharp) + gain


def test_the_gain_comes_from_the_repeats():
    sharp = page(512)
    small = np.asarray(sharp.reduce(4))
    alone, repeated = (cs.upscale(small, 4, "repetitive", tolerance=each) for each in (0, None))
    assert psnr(repeated, sharp) > psnr(alone, sharp) + 0.8


def test_a_photograph_beats_bilinear_and_shows_no_blocks():
    sharp = Image.fromarray(grey_photograph(320, 320))
    small = sharp.resize((80, 80), Image.Resampling.BICUBIC)
    result = cs.upscale(np.asarray(small), 4, "repetitive", dtype="f4")
    assert (
        psnr(result, sharp) > psnr(small.resize(sharp.size, Image.Resampling.BILINEAR), sharp) + 1
    )
    # Three more rows move the blocks' seams, but not the grid of windows.
    lower = np.pad(small, ((3, 0), (0, 0)), "edge")
    assert abs(cs.upscale(lower, 4, "repetitive", dtype="f4")[12:] - result).max() < 0.25


def test_progress_comes_with_every_block():
    calls = []
    cs.upscale(noise((130, 190)), 2, "repetitive", threads=1, progress=lambda n, _: calls.append(n))
    assert len(set(calls)) == 2 * 3
