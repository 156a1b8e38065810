"""Each method's kernels against a plain reading of its paper, and what the paper promises."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, special

import contour_stencils as cs
import other_papers as papers
from contour_stencils._methods.directional import kernels
from pictures import FIGURES, grey_photograph, misalignment, noise, photograph, psnr

INNER = np.s_[14:-14, 14:-14]
PLAIN = {"grid": "topleft", "channel_axis": 2, "data_range": 1}


def picture(channels):
    """A photograph with a little noise, so that no two stencils tie."""
    rgb = photograph() / 255
    return np.dstack([rgb, rgb[::-1, :, :2]])[..., :channels] + noise((40, 52, channels)) / 100


@pytest.mark.parametrize("rho", [0, 0.5, 1.2])
@pytest.mark.parametrize("channels", [1, 3, 5])
def test_lines(channels, rho):
    image = picture(channels)
    index = cs.estimate_contours(image, method="lines", rho=rho, channel_axis=2, data_range=1).index
    np.testing.assert_array_equal(index[7:-7, 7:-7], papers.line_stencils(image, rho)[7:-7, 7:-7])
    result = cs.upscale(image, 2, "lines", rho=rho, **PLAIN)
    np.testing.assert_allclose(result[INNER], papers.lines(image, rho)[INNER], atol=1e-12)


def test_orientation():
    result = cs.upscale(picture(1), 2, "orientation", **PLAIN)
    np.testing.assert_allclose(result[INNER], papers.orientation(picture(1))[INNER], atol=2e-5)


@pytest.mark.parametrize("channels", [1, 3, 5])
@pytest.mark.parametrize(
    ("method", "coefficients"), [("directional", kernels.PUBLISHED), ("dcci", kernels.CUBIC)]
)
def test_directional_kernels(method, coefficients, channels):
    result = cs.upscale(picture(channels), 2, method, **PLAIN)
    expected = papers.directional(picture(channels), coefficients)
    np.testing.assert_allclose(result[INNER], expected[INNER], atol=2e-6)


@pytest.mark.parametrize("channels", [1, 3, 5])
@pytest.mark.parametrize("settings", [(3, 20, 5), (40, 200, 2)])
def test_enhancement(channels, settings):
    named = dict(zip(("kappa", "lam", "iterations"), settings, strict=True))
    result = cs.enhance(picture(channels), channel_axis=2, data_range=1, **named)
    expected = papers.enhance(picture(channels), *settings)
    np.testing.assert_allclose(result[10:-10, 10:-10], expected[10:-10, 10:-10], atol=2e-5)


@pytest.mark.parametrize(("method", "is_cubic"), [("lines", False), ("directional", True)])
@pytest.mark.parametrize(("factor", "doublings"), [(4, 2), (3, 2), (1.5, 1), (2, 1), (7, 3)])
def test_a_pyramid_doubles_and_then_resamples(method, is_cubic, factor, doublings):
    image = fine = picture(1)[:24, :28]
    for _ in range(doublings):
        fine = cs.upscale(fine, 2, method, **PLAIN)
    result = cs.upscale(image[..., 0], factor, method, data_range=1)

    def weights(outputs, inputs):
        places = ((np.arange(outputs) + 0.5) / factor - 0.5) * 2**doublings
        t = abs(places[:, np.newaxis] - np.arange(inputs))
        cubic = np.where(t < 1, 1.5 * t**3 - 2.5 * t**2 + 1, -0.5 * (t - 1) * (t - 2) ** 2) * (
            t < 2
        )
        return cubic if is_cubic else (1 - t).clip(0)

    down, across = map(weights, result.shape, fine.shape)
    inner = (slice(int(7 * factor), -int(7 * factor)),) * 2
    np.testing.assert_allclose(result[inner], (down @ fine[..., 0] @ across.T)[inner], atol=1e-6)


@pytest.mark.parametrize("method", ["lines", "orientation", "directional", "dcci"])
@pytest.mark.parametrize("name", ["falling diagonal", "rising diagonal"])
def test_both_diagonals_are_sharper_than_bilinear(method, name):
    image = FIGURES[name].draw()
    points = (np.indices((128, 128)) + 0.5) / 2 - 0.5
    exact = FIGURES[name].distance(*points) < 0
    bilinear = ndimage.map_coordinates(image, points, order=1, mode="nearest")
    ours = cs.upscale(image, 2, method)
    assert psnr(ours[INNER], exact[INNER], 1) > psnr(bilinear[INNER], exact[INNER], 1) + 0.2


@pytest.mark.parametrize("method", ["lines", "orientation"])
def test_two_methods_never_overshoot(method):
    result = cs.upscale((noise((30, 30)) > 0.5) * 1.0, 3.3, method)
    assert (result.min(), result.max()) == (0, 1)


def test_the_twelve_stencils_tell_eight_directions_apart():
    every = cs.Contours.every("lines")
    degrees = np.degrees(every.angle[:12]).round()
    assert degrees.tolist() == [0, 27, 27, 45, 63, 63, 90, 117, 117, 135, 153, 153]
    assert every.kind.tolist() == [cs.Kind.LINE] * 12 + [cs.Kind.CIRCLE]
    y, x = np.indices((24, 24)) - 11.6
    chosen = set()
    for angle in np.unique(every.angle[:12]):
        edge = y * np.cos(angle) > x * np.sin(angle) + 0.01
        contours = cs.estimate_contours(edge, method="lines", rho=0)
        corners = sum(papers.at(edge * 1, *corner) for corner in np.ndindex(2, 2))
        is_crossed = (corners % 4 > 0)[4:-4, 4:-4]
        assert set(contours.angle[4:-4, 4:-4][is_crossed]) == {angle}
        chosen |= set(contours.index[4:-4, 4:-4][is_crossed].tolist())
    assert chosen == set(range(12))


def test_line_glyphs_lie_between_pixels_and_along_the_edge(tmp_path):
    image = FIGURES["disc"].draw()
    contours = cs.estimate_contours(image, method="lines")
    is_edge = abs(sum(papers.at(image, *corner) for corner in np.ndindex(2, 2)) - 2) < 1.5
    glyphs = cs.Glyphs(contours, is_edge & (contours.kind == cs.Kind.LINE))
    segments = glyphs.segments()[0]
    assert np.median(misalignment(FIGURES["disc"], segments)) < 15
    y, x = segments.mean(axis=1).T
    outside = FIGURES["disc"].distance(y, x)
    assert abs(outside[y + x < 50].mean() - outside[y + x > 77].mean()) < 0.3

    single = cs.Glyphs(cs.Contours(np.zeros((3, 3), int), "lines"), np.diag([False, True, False]))
    single.save(tmp_path / "one.png", pixel_size=20)
    opacity = np.asarray(Image.open(tmp_path / "one.png"))[..., 3]
    np.testing.assert_allclose(ndimage.center_of_mass(opacity), (39.5, 39.5), atol=0.1)


@pytest.mark.parametrize("name", ["baboon", "cameraman256", "peppers"])
def test_directional_beats_bicubic_under_its_papers_protocol(name, data_folder):
    sharp = np.asarray(Image.open(data_folder / "photos" / f"{name}.png").convert("L"))
    small = cs.metrics.coarsen(sharp, psf_sigma=0.4, grid="topleft")
    bicubic = small.astype(float)
    for _ in range(2):
        halves = ndimage.correlate1d(bicubic, [-1 / 16, 9 / 16, 9 / 16, -1 / 16], 0, origin=-1)
        bicubic = np.stack([bicubic, halves], axis=1).reshape(-1, bicubic.shape[1]).T
    ours = cs.upscale(small, 2, "directional", grid="topleft")
    assert psnr(ours[INNER], sharp[INNER]) > psnr(bicubic[INNER], sharp[INNER]) + 0.3


def test_learning_minimises_the_error_of_each_step():
    sharp = grey_photograph(96, 120) / 255
    small = cs.metrics.coarsen(sharp, psf_sigma=0.4, grid="topleft")
    learned = cs.learn_directional([sharp], data_range=1)
    y, x = np.indices(sharp.shape) % 2

    def error(coefficients, step):
        result = cs.upscale(small[..., None], 2, "directional", coefficients=coefficients, **PLAIN)
        is_made = [y + x == 0, y + x == 2, y + x == 1][step]
        return (np.square(result[..., 0] - sharp) * is_made)[8:-8, 8:-8].sum()

    for step, layout in enumerate(kernels.LAYOUTS):
        assert learned[step][layout].sum() == pytest.approx(1)
        assert error(learned, step) < error(None, step)
        for number, change in ((number, change) for number in range(6) for change in (-0.03, 0.03)):
            other = learned.copy()
            other[step, [number, number - 1]] += (
                [change, -change] / np.bincount(layout.ravel())[[number, number - 1]] * 4
            )
            assert error(other, step) > error(learned, step)


@pytest.mark.parametrize(
    ("images", "cause"),
    [([], "empty"), ([np.ones((40, 40))], "too little detail"), ([noise((9, 90))], "under 24")],
)
def test_learning_needs_something_to_learn_from(images, cause):
    with pytest.raises(ValueError, match=cause):
        cs.learn_directional(images)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("sigma", [10, 20, 40])
def test_enhancement_lowers_noise_and_steepens_an_edge(sigma, channels):
    y, x = np.indices((300, 60))
    distance = x - 29.5
    edge = 128 + 78 * special.erf(distance / 1.2 / np.sqrt(2))
    noisy = edge[..., None] + np.random.default_rng(0).normal(0, sigma, (*y.shape, channels))
    result = cs.enhance(noisy, channel_axis=2, data_range=255)
    assert result[:, 38:].std() < sigma / 3
    before, after = (np.mean(each[:, 30] - each[:, 29]) for each in (noisy, result))
    assert after > 1.08 * before


def test_enhancing_within_upscale_is_enhancing_first():
    image, settings = picture(3), {"kappa": 9, "iterations": 2}
    first = cs.enhance(image, data_range=1, **settings)
    np.testing.assert_array_equal(cs.upscale(image, 1, enhance=settings, data_range=1), first)
    both = cs.upscale(image, 2, enhance=settings, data_range=1, refine=1)
    np.testing.assert_array_equal(both[INNER], cs.upscale(first, 2, data_range=1, refine=1)[INNER])
