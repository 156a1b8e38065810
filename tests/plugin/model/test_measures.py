"""What the dock measures of a layer unasked: whether it holds labels, and its means."""

import dask.array
import numpy as np
import pytest
import tifffile
from napari.layers import Image

from napari_contour_stencils._model import means
from napari_contour_stencils._model.label_guess import convert_to_labels, holds_labels
from napari_contour_stencils._model.pixels import Pixels
from napari_contour_stencils._model.settings import LayerSettings
from napari_contour_stencils._model.traits import Origin
from pictures import grey_photograph

pytestmark = pytest.mark.any_version
PICTURE = grey_photograph(96, 96)
RADII = np.hypot(*np.mgrid[-48:48, -48:48])
IDS = np.kron(np.arange(16).reshape(4, 4), np.ones((24, 24), "u2")).astype("u2") * (RADII < 44)

ORIGIN = Origin.of(Image(np.zeros((2, 2))))


def ignore(done, total):
    pass


def looks_like_labels(values):
    return holds_labels(Pixels(Image(values, rgb=False)), ignore)


@pytest.mark.parametrize(
    ("values", "is_labels"),
    [
        pytest.param(IDS, True, id="touching cells"),
        pytest.param((RADII < 20) * np.uint8(255), True, id="a mask"),
        pytest.param(dask.array.stack([0 * IDS] * 3 + [IDS] * 9), True, id="a lazy stack"),
        pytest.param(IDS / 2, False, id="fractions"),
        pytest.param(IDS.astype("i2") - 1, False, id="negative values"),
        pytest.param(np.where(IDS, IDS, np.nan), False, id="missing values"),
        pytest.param(PICTURE, False, id="a photograph"),
        pytest.param(np.where(RADII < 50, 255, PICTURE), False, id="saturation"),
        pytest.param(PICTURE * (RADII < 15), False, id="a cut-out"),
        pytest.param((RADII / 9 + 1).astype("u1"), False, id="a gentle slope"),
        pytest.param(np.random.default_rng(0).poisson(0.1, (96, 96)), False, id="few photons"),
        pytest.param(np.full((9, 9), 7), False, id="one value"),
        pytest.param(np.ones((1, 1), "u1"), False, id="one pixel"),
    ],
)
def test_what_is_taken_for_labels(values, is_labels):
    assert looks_like_labels(values) == is_labels


def test_of_the_real_files_only_the_labels_are_taken_for_labels(data_folder):
    paths = sorted((data_folder / "microscopy").iterdir())
    taken = [path.name for path in paths if looks_like_labels(tifffile.imread(path))]
    assert taken == ["dsb2018_nuclei_labels.tif"]


def test_no_fraction_is_cut_off_to_make_labels():
    with pytest.raises(ValueError, match="whole numbers"):
        convert_to_labels(Image(IDS / 2))


def test_a_trial_of_a_large_stack_says_where_it_lies():
    pixels = Pixels(Image(dask.array.zeros((3, 40, 4000, 2000), dtype="u1"), rgb=False))
    flat = means.plan_trial(pixels, LayerSettings((2, 2), (-2, -1), ORIGIN), (1, 99, 0, 0))
    assert flat.where == "the middle 500 × 1000 pixels of plane 1, 39"
    assert flat.settings.region == (range(1, 2), range(39, 40), range(1750, 2250), range(500, 1500))
    deep = means.plan_trial(pixels, LayerSettings((2, 1, 1), (-3, -2, -1), ORIGIN), (2, 0, 0, 0))
    assert deep.where == "the middle 40 × 125 × 125 pixels of volume 2"


def test_both_means_are_over_one_extent_without_alpha_or_missing_values():
    colours = np.full((4, 4, 4), 6, "f4")
    colours[..., 3], colours[0, 0, 0] = 1, np.nan
    settings = LayerSettings((1.5, 1.5), (-2, -1), ORIGIN, region=(range(3), range(4)))
    result = np.full((5, 6, 4), 6, "f4")
    result[4] = 15  # Half of this row lies outside the region.
    found = means.measure_means(Pixels(Image(colours, rgb=True)), settings, result)
    assert found.text == "6 before, 7 after (+16.67%)"
    assert means.Means(0, 0).text == "0 before, 0 after"
