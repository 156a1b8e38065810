import numpy as np
import pytest
from PIL import Image
from qtpy.QtTest import QTest

import contour_stencils as cs
from docks import Driver, Gated, look_at, pause, screenshot, wait_for_threads, wait_until
from napari_contour_stencils import upscale_layer
from pictures import grey_photograph, noise, photograph

pytestmark = pytest.mark.any_version


@pytest.fixture
def dock(viewer):
    dock = Driver(viewer, "Upscale")
    dock.set(preview=True)
    return dock


def preview_of(viewer, source):
    return viewer.layers[f"{source.name} (preview)"]


def part_under(preview, result):
    """The pixels of a whole result that lie under a preview."""
    corner = result.world_to_data(preview.data_to_world(np.zeros(preview.ndim)))
    np.testing.assert_allclose(corner, corner.round(), atol=1e-6)
    spans = zip(corner.round().astype(int), preview.data.shape, strict=False)
    return result.data[tuple(slice(start, start + length) for start, length in spans)]


@pytest.mark.parametrize("factor", [2, 2.37])
def test_it_is_the_visible_part_of_the_result_as_the_user_moves(viewer, dock, factor):
    stack = np.stack([grey_photograph(300, 300).astype("u2") * gain for gain in (1, 9, 90)])
    source = viewer.add_image(stack, scale=(3, 0.5, 0.5), translate=(1, 20, 0))
    dock.set(factor=factor, paper=True)
    for plane, centre, sigma in [(0, (60, 40), 0.3), (2, (160, 140), 0.3), (2, (160, 140), 0.5)]:
        look_at(viewer, centre, zoom=20)
        viewer.dims.set_current_step(0, plane)
        dock.set(psf_sigma=sigma)
        preview, result = preview_of(viewer, source), upscale_layer(source, factor, psf_sigma=sigma)
        assert preview.visible
        assert preview.data.size < result.data[0].size / 4
        np.testing.assert_array_equal(preview.data, part_under(preview, result))
    assert viewer.dims.nsteps[0] == 3
    assert viewer.layers.selection.active is source


CASES = {
    "skewed": lambda viewer: viewer.add_image(
        photograph(200, 200), scale=(2, -1), rotate=35, shear=(0.4,), gamma=0.7
    ),
    "additive": lambda viewer: viewer.add_image(grey_photograph(200, 200), blending="additive"),
    "labels": lambda viewer: viewer.add_labels(grey_photograph(200, 200) // 30),
    "multiscale": lambda viewer: viewer.add_image(
        [photograph(200, 200), photograph(200, 200)[::2, ::2]]
    ),
    "other units": lambda viewer: [
        viewer.add_image(np.zeros((2, 9, 9)), units=("nm",) * 3, visible=False),
        viewer.add_image(grey_photograph(200, 200), units=("um", "um"), scale=(0.1, 0.1)),
    ][1],
    "rolled": lambda viewer: [
        viewer.add_image(photograph(200, 200).transpose(0, 2, 1), translate=(5, 3, 9)),
        setattr(viewer.dims, "order", (1, 2, 0)),
    ][0],
}


@pytest.mark.parametrize("case", CASES)
def test_on_screen_it_is_what_a_run_gives(viewer, dock, case):
    source = CASES[case](viewer)
    dock.set(factor=3)
    viewer.reset_view()
    viewer.scene.camera.zoom *= 5
    dock.settle()
    previewed = screenshot(viewer)
    dock.set(shown="Original")
    original = screenshot(viewer)
    dock.run()
    assert not dock["preview"].value
    assert f"{source.name} (preview)" not in viewer.layers
    final = screenshot(viewer)
    # napari's controls for a multiscale layer can narrow the canvas about its centre.
    cut = (previewed.shape[1] - final.shape[1]) // 2
    previewed, original = (each[:, cut : cut + final.shape[1]] for each in (previewed, original))
    assert (abs(previewed - final) > 2).mean() < 0.003
    assert (abs(original - final) > 2).mean() > 0.02


def test_it_flips_to_bicubic_and_to_the_original(viewer, dock):
    image = grey_photograph(300, 300)
    source = viewer.add_image(image, blending="additive")
    look_at(viewer, (100, 120), zoom=12)
    dock.set(factor=2.5, shown="Bicubic")
    preview, result = preview_of(viewer, source), upscale_layer(source, 2.5)
    resized = Image.fromarray(image.astype("f4")).resize((750, 750), Image.Resampling.BICUBIC)
    result.data = np.clip(resized, 0, 255)
    np.testing.assert_allclose(preview.data, part_under(preview, result), atol=0.51)
    assert (preview.visible, source.visible) == (True, False)
    dock.set(shown="Original")
    assert (preview.visible, source.visible) == (False, True)


def test_it_shows_the_nearest_new_plane_of_an_axis_that_is_not_displayed(viewer, dock):
    stack = noise((8, 20, 24))
    source = viewer.add_image(stack)
    viewer.dims.set_current_step(0, 5)
    dock.set(axes=(-3, -2), factor=3)
    expected = cs.upscale(stack, 3, axes=(0, 1))[16:17]
    np.testing.assert_array_equal(preview_of(viewer, source).data, expected)


def test_it_follows_the_layer_s_look_values_and_place(viewer, dock):
    source = viewer.add_image(grey_photograph())
    dock.settle()
    source.colormap, source.contrast_limits, source.translate = "green", (20, 90), (3, 4)
    source.data[10:20] = 0
    source.refresh()
    dock.settle()
    preview = preview_of(viewer, source)
    assert (preview.colormap.name, list(preview.contrast_limits)) == ("green", [20, 90])
    np.testing.assert_array_equal(preview.data, part_under(preview, upscale_layer(source)))
    source.data = noise((3, 30, 30))
    dock.settle()
    assert preview_of(viewer, source).data.shape == (1, 60, 60)


def test_a_slow_old_picture_never_replaces_a_newer_one(viewer, dock):
    disk = Gated(np.arange(5, dtype="u1")[:, None, None] * np.ones((40, 40), "u1"))
    disk.gate.set()
    source = viewer.add_image(disk)
    dock.settle()
    preview, shown = preview_of(viewer, source), []
    preview.events.data.connect(lambda: shown.append(int(preview.data.max())))
    disk.gate.clear()
    disk.reads.clear()
    viewer.dims.set_current_step(0, 0)
    wait_until(lambda: not preview.visible)  # It is of another plane.
    wait_until(lambda: disk.reads)
    for plane in (1, 3, 4):
        viewer.dims.set_current_step(0, plane)
        pause(20)
    disk.gate.set()
    dock.settle()
    wait_for_threads()
    assert shown == [4]


def test_a_huge_layer_is_read_only_where_it_is_seen(viewer, dock):
    levels = [Gated(np.broadcast_to(np.uint16(7), (side, side))) for side in (10**5, 10**4, 500)]
    levels[0].gate.set()
    source = viewer.add_image(levels, contrast_limits=(0, 9))
    dock.settle()
    assert dock["status"].value == "Zoom in to preview."
    look_at(viewer, (70_000, 30_000), zoom=max(viewer.canvas.size) / 512)
    dock.set(factor=16)
    assert (preview_of(viewer, source).data == 7).all()
    assert max(levels[0].reads) < 700 * 700
    assert dock["status"].value.endswith("Zoom in for ×16.")


def test_it_says_why_it_has_no_picture(viewer, dock, notifications):
    source = viewer.add_image(noise((4, 20, 20)), blending="additive")
    dock.set(paper=True)
    dock.set(psf_sigma=1.0)
    assert "refinement diverges" in dock["status"].value
    assert source.visible
    dock.set(psf_sigma=0.3)
    assert not dock["status"].visible
    viewer.dims.thickness = (2, 0, 0)
    dock.settle()
    assert "thick" in dock["status"].value
    viewer.dims.ndisplay = 3
    dock.settle()
    assert "2D" in dock["status"].value
    assert not preview_of(viewer, source).visible
    assert not notifications


@pytest.mark.parametrize("how", ["untick", "delete the preview", "delete the source", "close"])
def test_it_leaves_nothing_behind(viewer, dock, how):
    source = viewer.add_labels(grey_photograph() // 60)
    dock.settle()
    assert not source.visible
    dock["factor"].value = 3
    QTest.qWait(1)  # A new picture is on its way.
    if how == "untick":
        dock["preview"].value = False
    elif how == "close":
        dock.close()
    else:
        viewer.layers.remove(source if "source" in how else preview_of(viewer, source))
    dock.settle()
    wait_for_threads()
    assert list(viewer.layers) == ([] if "source" in how else [source])
    assert source.visible
