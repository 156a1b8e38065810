from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageColor
from scipy import ndimage

import contour_stencils as cs
from contour_stencils._methods.geometric.shapes import SHAPES
from pictures import FIGURES, misalignment, noise, photograph

EVERY_STENCIL = cs.Contours(np.arange(57, dtype="u1").reshape(3, 19))


@pytest.mark.parametrize("figure", FIGURES)
def test_glyphs_run_along_contours(figure):
    image = FIGURES[figure].draw()
    glyphs = cs.Glyphs(cs.estimate_contours(image), cs.local_contrast(image) > 0.3)
    segments, _ = glyphs.segments()
    assert len(segments) > 100
    assert np.percentile(misalignment(FIGURES[figure], segments), 90) < 6


def test_a_corner_glyph_points_along_both_sides():
    image = np.zeros((20, 20))
    image[10:, :8] = 1
    image = ndimage.gaussian_filter(image, 0.3)
    where = np.zeros((20, 20), bool)
    where[10, 7] = True
    segments, kinds = cs.Glyphs(cs.estimate_contours(image), where).segments()
    assert set(kinds) == {cs.Kind.CORNER}
    ends = {tuple(point) for point in segments.reshape(-1, 2).round(2).tolist()}
    assert ends == {(10, 7), (10.45, 7), (10, 6.55)}


@pytest.mark.parametrize("number", range(57))
def test_a_glyph_is_a_level_line_of_its_stencil_inside_its_pixel(number):
    segments, kinds = cs.Glyphs(cs.Contours(np.array([[number]]))).segments()
    assert set(kinds) == {SHAPES[number].kind}
    assert 0.2 < abs(segments).max() < 0.5
    rows, columns = segments.reshape(-1, 2).T * 2 / 0.45
    assert np.ptp(SHAPES[number].distance(columns, rows)) < 1e-6


def test_local_contrast_is_the_span_of_nine_pixels():
    image = photograph()
    size = (3, 3, 1)
    spans = ndimage.maximum_filter(image, size) - ndimage.minimum_filter(image, size)
    np.testing.assert_allclose(cs.local_contrast(image), spans.max(axis=2) / 255, atol=1e-6)
    holed = noise((30, 30))
    holed[5:25, 5:25] = np.nan
    np.testing.assert_array_equal(cs.local_contrast(holed) > 0, np.isfinite(holed))


def test_the_png_has_ink_of_the_right_colour_on_every_segment_and_nowhere_else(tmp_path):
    glyphs = cs.Glyphs(EVERY_STENCIL, EVERY_STENCIL.index != 5)
    glyphs.save(tmp_path / "all.PNG", pixel_size=40)
    picture = np.array(Image.open(tmp_path / "all.PNG"))
    assert picture.shape == (120, 760, 4)
    is_far = np.ones(picture.shape[:2], bool)
    for (start, end), kind in zip(*glyphs.segments(), strict=True):
        y, x = ((np.linspace(start, end, 50) + 0.5) * 40).astype(int).T
        assert (picture[y, x] == ImageColor.getcolor(cs.Kind(kind).colour, "RGBA")).all()
        is_far[y, x] = False
    assert not picture[ndimage.binary_erosion(is_far, iterations=4), 3].any()


def test_the_svg_holds_the_same_segments(tmp_path):
    glyphs = cs.Glyphs(EVERY_STENCIL, EVERY_STENCIL.index != 5)
    glyphs.save(tmp_path / "all.svg", background=noise((3, 19)))
    root = ElementTree.parse(tmp_path / "all.svg").getroot()
    outlines = {
        f"#{line.get('id')}": np.array([p.split(",") for p in line.get("points").split()], float)
        for line in root.iterfind(".//{*}polyline")
    }
    starts, colours = [], []
    for group in root.iterfind("{*}g"):
        for use in group:
            outline = outlines[use.get("{http://www.w3.org/1999/xlink}href")]
            starts.extend((outline + np.array([use.get("x"), use.get("y")], float))[:-1, ::-1])
            colours += [group.get("stroke")] * (len(outline) - 1)
    segments, kinds = glyphs.segments()
    np.testing.assert_allclose(starts, segments[:, 0], atol=1e-4)
    assert colours == [cs.Kind(kind).colour for kind in kinds]
    assert root.get("viewBox") == "-0.5 -0.5 19 3"
    assert root.find("{*}image") is not None


def test_a_deep_background_is_stretched(tmp_path):
    background = np.array([[100, 200, np.nan, 500]])
    glyphs = cs.Glyphs(cs.estimate_contours(background))
    glyphs.save(tmp_path / "a.png", background=background)
    assert np.array(Image.open(tmp_path / "a.png"))[0, ::16, 0].tolist() == [0, 64, 0, 255]


def test_bad_input_is_refused_before_a_file_is_touched(tmp_path):
    glyphs = cs.Glyphs(EVERY_STENCIL)
    for cause, call in {
        "one plane": lambda: cs.Glyphs(cs.estimate_contours(noise((2, 8, 8)))),
        "from 0 to 56": lambda: cs.Glyphs(cs.Contours(np.array([[57]]))),
        "where must be bool": lambda: cs.Glyphs(EVERY_STENCIL, noise((3, 19))),
        "extension": lambda: glyphs.save(tmp_path / "a.jpg"),
        "pixel_size": lambda: glyphs.save(tmp_path / "a.png", pixel_size=0),
        "background": lambda: glyphs.save(tmp_path / "a.svg", background=noise((3, 3))),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
    assert not list(tmp_path.iterdir())
