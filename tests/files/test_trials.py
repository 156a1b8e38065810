"""Dry runs, previews and comparisons of images."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.feature import match_template

import contour_stencils as cs
from contour_stencils_common import sheets
from contour_stencils_files import upscale_image
from image_runner import DEEP, GREY, RGB, RGBA, opened
from pictures import photograph

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.any_version]


@pytest.mark.parametrize("name", ["o.jpg", "o.png", "o.tif", "o.ome.zarr"])
def test_a_dry_run_foresees_the_size_and_the_losses_and_writes_nothing(here, name):
    picture = np.tile(photograph(300, 400), (3, 3, 1))
    picture[450:] //= 16
    Image.fromarray(picture).save("in.jpg", comment="Our dog", quality=90)
    likely = upscale_image("in.jpg", name, dry_run=True)
    assert [each.name for each in here.iterdir()] == ["in.jpg"]
    losses = []
    real = upscale_image("in.jpg", name, warn=losses.append)
    told = [f"Warning: {each}." for each in losses] or ["Nothing would be lost."]
    assert list(likely.plan[3:-1]) == told
    assert likely.byte_count == pytest.approx(real.byte_count, rel=0.25)
    assert likely.output_size == real.output_size


def test_a_dry_run_of_a_tree_makes_no_folder():
    Path("in/deep").mkdir(parents=True)
    Image.fromarray(RGB).save("in/deep/a.png")
    (summary,) = upscale_image("in", "out", recursive=True, dry_run=True)
    assert summary.plan[1] == "Enlarge to 64x48 with geometric."
    assert not Path("out").exists()


def test_a_preview_shows_detailed_places_of_the_real_result(monkeypatch):
    columns, save = [], sheets.save_sheet
    monkeypatch.setattr(sheets, "save_sheet", lambda *a: columns.extend(a[0]) or save(*a))
    picture = np.full((400, 600), 90, np.uint8)
    picture[20:380, 300:] = photograph(360, 300)[..., 1]
    Image.fromarray(picture).save("in.png")
    upscale_image("in.png", "sheet.png", method="lines", preview=True)
    titles = ["Lanczos", "lines", "network-large", "network", "trained", "geometric"]
    assert [each.title for each in columns] == titles
    for column in columns[1], columns[-1]:
        whole = cs.upscale(picture, method=column.title)
        assert len({tile.tobytes() for tile in column.tiles}) == 3
        for tile in (each[..., 0] for each in column.tiles):
            scores = match_template(whole, tile)
            top, left = np.unravel_index(scores.argmax(), scores.shape)
            # A value's rounding depends on its place.
            np.testing.assert_allclose(
                tile * 1.0, whole[top : top + 240, left : left + 300], atol=1
            )
            assert left >= 600


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (DEEP, {"photometric": "rgb"}),
        (RGBA, {}),
        (GREY > 99, {}),
        (np.stack([GREY / np.float32(9)] * 5), {"imagej": True, "metadata": {"axes": "ZYX"}}),
        (RGBA, {"photometric": "separated"}),
        (GREY[:2, :3], {}),
    ],
)
def test_any_kind_of_picture_has_a_preview_and_a_dry_run(values, options):
    tifffile.imwrite("in.tif", values, **options)
    summary = upscale_image("in.tif", "sheet.jpg", 3, preview=True)
    assert opened("sheet.jpg").size == summary.output_size
    likely, real = (upscale_image("in.tif", "o.tif", dry_run=each) for each in (True, False))
    assert likely.byte_count == real.byte_count


def test_the_halves_of_a_comparison_are_labelled():
    ramp = np.tile(np.linspace(40, 200, 200).astype(np.uint8), (120, 1))
    Image.fromarray(ramp).save("in.png")
    upscale_image("in.png", "out.png", compare=True)
    is_changed = abs(np.array(opened("out.png"), int) - cs.upscale(ramp)) > 9
    assert is_changed[:24, :80].any()
    assert is_changed[:24, -80:].any()
    assert not is_changed[24:].any()
