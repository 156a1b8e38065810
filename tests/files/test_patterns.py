"""Screentone keeps its ink, and textures keep joining."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import contour_stencils as cs
from image_runner import RGB, RGBA, opened

Y, X = np.mgrid[:128, :128]
LIGHT_TONE = ((X + Y) % 4 > 0) | ((X - Y) % 4 > 0)


@pytest.mark.parametrize("factor", [1.25, 1.5, 2, 2.5, 3])
def test_each_tone_of_a_page_keeps_its_ink(upscale_image, factor):
    tones = [LIGHT_TONE, ~LIGHT_TONE, (X % 5 > 1) | (Y % 5 > 1), (X + Y) % 2 > 0]
    Image.fromarray(np.hstack(tones)).save("in.png")
    upscale_image("in.png", "out.png", "--factor", factor)
    results = np.hsplit(np.array(opened("out.png")), len(tones))
    assert opened("out.png").mode == "1"
    assert [*map(np.mean, results)] == pytest.approx([*map(np.mean, tones)], abs=0.003)


def test_text_and_lines_keep_their_smooth_outlines(upscale_image):
    page = Image.new("1", (300, 100), 1)
    ImageDraw.Draw(page).text((5, 5), "Quick jugs", 0, ImageFont.load_default(42))
    ImageDraw.Draw(page).line([(0, 71), (299, 71), (0, 99)], 0, 2)
    page.save("in.png")
    upscale_image("in.png", "out.png", "--factor", 1.5)
    np.testing.assert_array_equal(opened("out.png"), cs.upscale(np.array(page), 1.5))


@pytest.mark.parametrize(
    ("texture", "factor", "options", "keywords"),
    [
        (RGB, 2, [], {}),
        (RGB[:4, :6], 2.5, [], {}),
        (RGBA[8:, 12:], 1.5, [], {}),
        (RGB, 3, ["--method=trained"], {"method": "trained"}),
        (RGB // 128 * 255, 4, ["--pixel-art"], {"pixel_art": True}),
    ],
)
def test_a_texture_comes_out_as_from_among_its_copies(
    upscale_image, texture, factor, options, keywords
):
    Image.fromarray(texture).save("in.png")
    upscale_image("in.png", "out.png", "--seamless", "--factor", factor, *options)
    field = cs.upscale(np.tile(texture, (9, 9, 1)), factor, **keywords)
    middle = np.hsplit(np.vsplit(field, 9)[4], 9)[4]
    np.testing.assert_allclose(opened("out.png"), middle, atol=1)


def test_a_texture_takes_no_bars(upscale_image):
    Image.fromarray(RGB).save("in.png")
    said = upscale_image.refusal("in.png", "out.png", "--seamless", "--size=99x99", "--pad")
    assert "give --seamless without --pad" in said
