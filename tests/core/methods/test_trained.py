"""The method "trained", its training and its tables."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import skimage.data
import tifffile
from PIL import Image
from scipy import ndimage

import contour_stencils as cs
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.trained import classes, classifier
from contour_stencils._training import least_squares
from contour_stencils._training.degradation import Degradation
from other_papers import at
from pictures import grey_photograph, noise, photograph, psnr

SHARP = skimage.data.astronaut()[..., 1]


def plain_classes(grey):
    """Each classifier's class, by trying every stencil. `grey` spans 255."""

    def digit(values, thresholds):
        return np.searchsorted(thresholds, values)

    down = (at(grey, 1, 0) - grey + at(grey, 1, 1) - at(grey, 0, 1)) / 2
    across = (at(grey, 0, 1) - grey + at(grey, 1, 1) - at(grey, 1, 0)) / 2

    def stencil(weights, count, strengths, coherences):
        def total(cells):
            return ndimage.correlate(cells, np.outer(weights, weights), mode="wrap")

        steps = np.stack([across, down])
        form = np.array([[total(a * b) for a in steps] for b in steps]).transpose(2, 3, 0, 1)
        variations, directions = np.linalg.eigh(form)
        along, normal = np.sqrt(variations.clip(0)).transpose(2, 0, 1)
        doubled = 2 * np.arctan2(directions[..., 1, 1], directions[..., 0, 1])
        cos, sin = np.cos(doubled), np.sin(doubled)
        round_the_diamond = np.sign(sin) * (1 - cos / (abs(cos) + abs(sin)))
        turn = np.rint(round_the_diamond * count / 4).astype(int) % count
        return [turn, digit(normal, strengths), digit(along / normal, coherences)]

    square = np.array([at(grey, *place) for place in classes.SQUARE])
    span = np.ptp(square, axis=0)
    phase = np.minimum(grey - square.min(axis=0), square.max(axis=0) - grey) / span
    near = stencil(classifier.NEAR, 16, classifier.NEAR_STRENGTHS, classifier.NEAR_COHERENCES)
    unit = span + classifier.NOISE
    digits = [
        [*near, digit(phase, classifier.PHASES)],
        stencil(classifier.WIDE, 24, classifier.WIDE_STRENGTHS, classifier.WIDE_COHERENCES),
        [*(square > square.mean(axis=0)).astype(int), digit(span, classifier.SPANS)],
        [digit((at(grey, *place) - grey) / unit, classifier.STEPS) for place in classes.CROSS],
    ]
    return [
        start + np.ravel_multi_index(values, [each.values for each in layout])
        for values, layout, start in zip(digits, classes.CLASSIFIERS, classes.STARTS, strict=False)
    ]


@pytest.mark.parametrize("name", ["clean", "compressed"])
@pytest.mark.parametrize("mix", [[1], [0.299, 0.587, 0.114], [1, 1]])
def test_the_kernel_applies_the_sum_of_each_pixels_filters(name, mix):
    image = photograph()[..., : len(mix)] + noise((40, 52, len(mix)))
    filters = (
        classes.expand_table(cs.Table.load(name))[plain_classes(image @ mix)].sum(axis=0) / 4096
    )
    steps = np.stack([at(image, *tap) - image for tap in classes.TAPS], axis=2)
    blocks = (image[:, :, np.newaxis] + filters @ steps).reshape(40, 52, 2, 2, -1)
    expected = blocks.swapaxes(1, 2).reshape(80, 104, -1)
    result = cs.upscale(image, 2, "trained", table=name, channel_axis=2, data_range=255)
    np.testing.assert_allclose(result[6:-6, 6:-6], expected[6:-6, 6:-6], atol=1e-3)


@pytest.mark.parametrize("arguments", [{}, {"factor": 4}, {"factor": 1.5}, {"enhance": True}])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_bytes_give_what_their_floats_do(arguments, channels):
    """Only bytes take the integer filter, and only where they are still whole."""
    image = np.dstack([photograph(), noise((40, 52)) * 255]).astype("u1")[..., :channels]
    image[:9, :9] = 255 * (noise((9, 9, 1)) > 0.5)
    image[0, 0] = 255
    arguments = {"method": "trained", "channel_axis": 2, "data_range": 255, **arguments}
    arguments["alpha"] = channels == 4
    whole, floats = (cs.upscale(x, dtype="f4", **arguments) for x in (image, image.astype("f4")))
    np.testing.assert_allclose(whole, floats, atol=1e-3)


@pytest.mark.parametrize("move", [np.flipud, np.fliplr, np.transpose, np.negative])
def test_no_direction_and_no_polarity_is_favoured(move):
    image = grey_photograph() + noise((40, 52))
    moved, result = (cs.upscale(each, 2, "trained") for each in (move(image), image))
    np.testing.assert_allclose(moved[6:-6, 6:-6], move(result)[6:-6, 6:-6], atol=0.05)


@pytest.mark.parametrize("factor", [1.25, 1.5, 2, 2.5, 3, 4])
def test_it_beats_geometric_on_a_picture_it_never_saw(factor):
    small = Image.fromarray(SHARP).resize((round(512 / factor),) * 2, Image.Resampling.BICUBIC)
    ours, papers, default = (
        psnr(cs.upscale(small, output_shape=(512, 512), **arguments), SHARP)
        for arguments in ({"method": "trained"}, {"psf_sigma": 0.3}, {})
    )
    assert ours > max(papers + 0.5, default)


@pytest.mark.parametrize("name", ["clean", "compressed"])
def test_a_smooth_sky_stays_smooth(name):
    def sky(y, x):
        return 120 + 60 * np.sin(x / 40) * np.cos(y / 55)

    result = cs.upscale(sky(*np.indices((150, 150))), 2, "trained", table=name, data_range=255)
    assert abs(result - sky(*(np.indices((300, 300)) / 2 - 0.25)))[8:-8, 8:-8].max() < 0.3


def test_fitting_approaches_the_table_that_made_the_picture():
    small = SHARP[:400, :400] + noise((400, 400))
    made = cs.upscale(small, 2, "trained", table="compressed", data_range=255)
    start = classes.expand_table(cs.Table.load("clean")) / 4096
    filters = least_squares.fit(
        [least_squares.Example.of(small, made, Scratch())], start, lambda: None
    )
    table = cs.Table(np.rint(filters[:, 0] * 4096).astype(np.int16), {})
    before, after = (
        psnr(cs.upscale(small, 2, "trained", table=each, data_range=255), made)
        for each in ("clean", table)
    )
    assert after > before + 6


@pytest.mark.parametrize(
    ("arguments", "gain"),
    [({"psf_sigma": 0.7}, 2), ({"noise": 10}, 2), ({"jpeg_quality": 30}, 0.3), ({"crf": 35}, 0.1)],
)
def test_a_table_learns_what_spoils_the_images(arguments, gain):
    calls = []
    table = cs.train([SHARP[:, :256]], **arguments, progress=lambda *counts: calls.append(counts))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]
    spoiling = Degradation(**{key: table.info[key] for key in Degradation.__annotations__})
    small, sharp = next(spoiling.pairs(SHARP[:, 256:] * 1.0, 1, np.random.default_rng(9)))
    own, shipped = (
        psnr(cs.upscale(small, 2, "trained", table=each, data_range=255), sharp)
        for each in (table, None)
    )
    assert own > shipped + gain


def test_training_is_repeatable_and_blind_to_units_holes_and_hidden_colour():
    image = photograph(100, 100).astype(float)
    image[40:60, 40:60] = np.nan
    table = cs.train([image], noise=2, data_range=255)
    assert table != cs.Table.load("clean")
    assert cs.train([image * 4], noise=8, data_range=1020) == table
    seen = np.isfinite(image[..., :1]) * 1.0
    hidden = np.dstack([np.nan_to_num(image, nan=200), seen])
    assert cs.train([hidden], noise=2, data_range=255, alpha=True) == table


def test_training_gains_on_held_out_planes_of_a_microscope(data_folder):
    stack = tifffile.imread(data_folder / "microscopy" / "xyz_calibrated_16bit__golgi_bfa.tif")
    seen, unseen = stack[:12, :136, :146], stack[14:, :136, :146]
    table, small = cs.train([seen], psf_sigma=0.5), cs.metrics.coarsen(unseen, psf_sigma=0.5)
    own, shipped = (psnr(cs.upscale(small, 2, "trained", table=t), unseen) for t in (table, None))
    assert own > shipped + 0.3


@pytest.mark.parametrize(
    ("images", "arguments", "cause"),
    [
        ([], {}, "no images"),
        ([np.ones((60, 60))], {}, "no detail"),
        ([np.full((60, 60), np.nan)], {}, "none with pixels"),
        ([noise((20, 90))], {}, "under 48"),
        ([SHARP], {"crf": 20, "jpeg_quality": 50}, "not both"),
        ([SHARP], {"crf": (20, 99)}, "crf must be between"),
        ([SHARP], {"noise": -1}, "noise must be at least"),
    ],
)
def test_bad_training(images, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        cs.train(images, **arguments)


def test_a_saved_table_comes_back_and_a_changed_file_is_noticed(tmp_path):
    path = tmp_path / "my table"
    for name in ("compressed", "clean"):
        cs.Table.load(name).save(path)
        assert cs.Table.load(path) == cs.Table.load(name)
        assert cs.Table.load(path).info == cs.Table.load(name).info
        results = [cs.upscale(SHARP[:30], 2, "trained", table=each) for each in (path, name)]
        np.testing.assert_array_equal(*results)
    assert list(tmp_path.iterdir()) == [path]


def test_format_one_keeps_its_meaning(tmp_path):
    """Users' files are such archives. If this fails, the format needs a new version."""
    weights = np.random.RandomState(0).randint(-99, 99, (3089, 48)).astype("<i2")
    np.savez(tmp_path / "one.npz", contour_stencils_table=1, weights=weights, info="{}")
    image = np.random.RandomState(1).rand(40, 40).cumsum(axis=0) % 9 * np.linspace(0, 30, 40)
    result = cs.upscale(image, 2, "trained", table=tmp_path / "one.npz", data_range=255)
    change = result - image.repeat(2, 0).repeat(2, 1)
    assert [change.std(), *change[::31, 50]] == pytest.approx(
        [9.4395, 2.0033, -2.4992, -3.5646], abs=1e-3
    )


def test_a_wrong_or_damaged_table_is_refused(tmp_path):
    def refusal(name):
        with pytest.raises((ValueError, OSError)) as caught:
            cs.Upscaler(method="trained", table=tmp_path / name)
        return str(caught.value)

    cs.Table.load("clean").save(tmp_path / "good.npz")
    data, good = (tmp_path / "good.npz").read_bytes(), dict(np.load(tmp_path / "good.npz"))
    (tmp_path / "short").write_bytes(data[:9000])
    (tmp_path / "flipped").write_bytes(data[:9000] + b"?" + data[9001:])
    (tmp_path / "text").write_text("hello")
    np.savez(tmp_path / "other.npz", image=SHARP)
    np.savez(tmp_path / "later.npz", **good | {"contour_stencils_table": 3})
    np.savez(tmp_path / "small.npz", **good | {"weights": good["weights"][1:]})
    np.savez(tmp_path / "pickle.npz", **good | {"info": np.array({}, object)})
    with zipfile.ZipFile(tmp_path / "empty.npz", "w"):
        pass
    assert all(
        "damaged" in refusal(name) for name in ("short", "flipped", "small.npz", "pickle.npz")
    )
    assert all("not a table" in refusal(name) for name in ("text", "other.npz", "empty.npz"))
    assert "has format 3" in refusal("later.npz")
    assert "neither a file" in refusal("none")


def test_the_shipped_tables_are_small():
    sizes = [path.stat().st_size for path in Path(cs.__file__).parent.rglob("*.npz")]
    assert len(sizes) == 12
    assert sum(sizes) < 2e6
