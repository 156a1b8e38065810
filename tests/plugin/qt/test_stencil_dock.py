import gc
import weakref
from unittest import mock

import numpy as np
import pytest
from napari.settings import get_settings
from PIL import Image, ImageColor
from qtpy.QtWidgets import QFileDialog

import contour_stencils as cs
from docks import (
    Driver,
    Gated,
    hover,
    look_at,
    on_screen,
    pause,
    screenshot,
    wait_for_threads,
    wait_until,
)
from napari_contour_stencils._model.stencils import overlay
from pictures import FIGURES, Figure, grey_photograph, misalignment, noise, photograph


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Show stencils")


def segments_in_world(viewer):
    glyphs = viewer.layers["Stencil glyphs"]
    assert glyphs.visible
    ends = np.cumsum(glyphs.data, axis=1)
    return glyphs.affine(ends.reshape(-1, glyphs.ndim)).reshape(ends.shape)


def ink(picture, kind):
    return (abs(picture - ImageColor.getrgb(kind.colour)) < 3).all(axis=2)


@pytest.mark.parametrize("place", [{}, {"rotate": 30, "scale": (2, 2), "translate": (9, -40)}])
def test_glyphs_run_along_the_contours_in_the_world_and_on_screen(viewer, dock, place):
    dock.set(threshold=30)
    for figure in FIGURES.values():
        viewer.layers.clear()
        source = viewer.add_image(figure.draw(), **place)
        look_at(viewer, source.data_to_world((31.5, 31.5)), zoom=11 / source.scale[0])
        dock.settle()

        def distance(y, x, figure=figure, source=source):
            pixels = np.array([source.world_to_data(point) for point in zip(y, x, strict=True)])
            return figure.distance(*pixels.T)

        segments = segments_in_world(viewer)
        assert len(segments) > 100
        assert np.percentile(misalignment(Figure(distance), segments), 90) < 6
        assert abs(distance(*segments.mean(axis=1).T)).max() < 2.2

        lines = segments[
            np.linalg.norm(np.diff(segments, axis=1), axis=2)[:, 0] > 0.89 * source.scale[0]
        ]
        points = on_screen(viewer, 0.2 * lines[:, 0] + 0.8 * lines[:, 1]).astype(int)
        rows, columns = points[((points >= 0) & (points < viewer.canvas.size)).all(axis=1)].T
        assert ink(screenshot(viewer), cs.Kind.LINE)[rows, columns].mean() > 0.8


def test_each_kind_has_its_colour_and_its_switch(viewer, dock):
    viewer.open_sample("contour-stencils", "shapes")
    look_at(viewer, (24, 40), zoom=14)
    dock.settle()
    for kind in cs.Kind:
        assert ink(screenshot(viewer), kind).any()
        assert not dock[kind.name.lower()].native.icon().isNull()
        dock.set(**{kind.name.lower(): False})
        assert not ink(screenshot(viewer), kind).any()
    assert not viewer.layers["Stencil glyphs"].visible


def test_glyphs_survive_napari_s_asynchronous_slicing(viewer, dock):
    experimental = get_settings().experimental
    experimental.async_ = True
    try:
        viewer.add_image(photograph())
        for threshold in (0, 40, 5, 50, 20):
            dock.set(threshold=threshold)
            assert not dock["status"].visible
        wait_until(lambda: viewer.layers["Stencil glyphs"].loaded)
        late = screenshot(viewer)
    finally:
        experimental.async_ = False
    dock.set(overlay=False)
    dock.set(overlay=True)
    assert ink(late, cs.Kind.LINE).any()
    np.testing.assert_array_equal(late, screenshot(viewer))


def test_the_image_can_be_dimmed_under_the_glyphs(viewer, dock):
    viewer.add_image(photograph(), rotate=15, translate=(7, 9))
    dock.settle()
    before = screenshot(viewer)
    dock.set(dim=True)
    after, is_glyph = screenshot(viewer), np.any([ink(before, kind) for kind in cs.Kind], axis=0)
    assert is_glyph.any()
    assert (abs(after - before)[is_glyph] < 3).mean() > 0.99
    assert (abs(after - 0.45 * before)[~is_glyph] < 3).mean() > 0.99


def test_the_glyphs_are_the_core_s_as_the_view_the_slice_and_the_threshold_change(viewer, dock):
    stack = photograph(200, 200).transpose(2, 0, 1).astype("f4") * [[[1]], [[0.5]], [[0.2]]]
    stack[:, 100:104, 100:104] = np.nan
    viewer.add_image(stack, contrast_limits=(0, 100))
    index, contrast = cs.estimate_contours(stack).index, cs.local_contrast(stack, data_range=100)
    for plane, centre, threshold in [(0, (50, 60), 20), (2, (110, 95), 20), (2, (110, 95), 0)]:
        viewer.dims.set_current_step(0, plane)
        look_at(viewer, centre, zoom=20)
        dock.set(threshold=threshold)
        drawn = segments_in_world(viewer)
        assert (drawn[..., 0] == plane).all()
        where = (contrast[plane] >= threshold / 100) & np.isfinite(stack[plane])
        expected = cs.Glyphs(cs.Contours(index[plane]), where).segments()[0]

        def in_view(segments):
            places = on_screen(viewer, segments.mean(axis=1).round())
            return segments[((places > 0) & (places < viewer.canvas.size)).all(axis=1)]

        assert len(in_view(expected)) > 20
        np.testing.assert_allclose(in_view(drawn[..., 1:]), in_view(expected), atol=1e-4)
        assert len(drawn) < 3 * len(in_view(expected)) + 500


@pytest.mark.parametrize("is_multiscale", [False, True])
def test_zoomed_out_on_a_huge_layer_it_maps_the_orientation(viewer, dock, is_multiscale):
    wave = (128 + 100 * np.sin(np.arange(10_000) / 25)).astype("u1")
    image = np.empty((10_000, 10_000), "u1")
    image[:, :5000], image[:, 5000:] = wave[:, np.newaxis], wave[5000:]
    viewer.add_image([image, image[::4, ::4], image[::16, ::16]] if is_multiscale else image)
    dock.settle()
    assert viewer.layers["Stencil orientation"].data.size < 4 * np.prod(viewer.canvas.size)
    assert dock["angle_key"].visible
    picture = screenshot(viewer)
    for column, is_red in [(2500, True), (7500, False)]:
        y, x = on_screen(viewer, (5000, column)).astype(int)
        red, green, blue = picture[y - 50 : y + 50, x - 50 : x + 50].mean(axis=(0, 1))
        assert (red - green if is_red else green - red) > 120
        assert abs(green - blue) < 5

    dock.click("zoom")
    dock.set(threshold=1)
    assert not viewer.layers["Stencil orientation"].visible
    assert 0 < len(segments_in_world(viewer)) < 20_000
    assert ink(screenshot(viewer), cs.Kind.LINE).any()


def test_blocks_are_averaged_around_holes_and_at_the_ends():
    image = noise((10, 7, 3))
    for hole in (0.5, np.nan):
        image[1, 2] = hole
        padded = np.pad(image, ((0, 2), (0, 1), (0, 0)), constant_values=np.nan)
        expected = np.nanmean(padded.reshape(3, 4, 2, 4, 3), axis=(1, 3))
        np.testing.assert_allclose(overlay._reduce_band(image, 4), expected)


def test_hovering_names_the_stencil(viewer, dock):
    source = viewer.add_image(FIGURES["rising diagonal"].draw(), rotate=20, scale=(3, 3))
    look_at(viewer, source.data_to_world((30, 30)), zoom=8)
    dock.settle()
    hover(viewer, source.data_to_world((28, 35)))
    assert dock["hover"].value == "Line at 135.0°\nindex 24, at [28, 35]"
    hover(viewer, source.data_to_world((25, 25)))
    assert dock["hover"].value.startswith("Circle, no direction")


def test_the_maps_are_layers_on_their_source(viewer, dock):
    stack = np.stack([photograph(), photograph()[::-1]])
    source = viewer.add_image(stack, rgb=True, scale=(5, 2, 2), rotate=10, units=("um",) * 3)
    dock.set(psf_sigma=0.5)
    index, angle = dock.run("add_maps")
    contours = cs.estimate_contours(stack, psf_sigma=0.5)
    np.testing.assert_array_equal(index.data, contours.index)
    np.testing.assert_allclose(angle.data, np.degrees(contours.angle), atol=1e-4)
    for layer in (angle, index):
        np.testing.assert_allclose(layer.data_to_world((1, 7, 9)), source.data_to_world((1, 7, 9)))
        assert layer.units == source.units


def test_the_view_is_exported(viewer, dock, tmp_path, notifications):
    viewer.add_image(grey_photograph(), colormap="red")
    for name, kind in [("a", "PNG (*.png)"), ("b.svg", "PNG (*.png)"), ("no/c", "SVG (*.svg)")]:
        with mock.patch.object(QFileDialog, "getSaveFileName") as dialog:
            dialog.return_value = (str(tmp_path / name), kind)
            dock.run("export")
    picture = np.array(Image.open(tmp_path / "a.png"))[..., :3].astype(int)
    assert ink(picture, cs.Kind.LINE).any()
    np.testing.assert_allclose(picture[::16, ::16, 0], grey_photograph(), atol=1)
    assert "<use " in (tmp_path / "b.svg").read_text()
    assert [message.split()[0] for message in notifications] == ["Saved", "Saved", "Cannot"]


def test_an_empty_viewer_has_no_overlay(viewer, dock):
    assert not viewer.layers
    assert not dock["add_maps"].enabled
    assert "Open an image" in dock["status"].value


@pytest.mark.parametrize("how", ["untick", "delete the overlay", "delete the source", "close"])
def test_it_leaves_nothing_behind_in_mid_run(viewer, dock, notifications, how):
    disk = Gated(grey_photograph())
    disk.gate.set()
    source = viewer.add_image(disk)
    dock.settle()
    disk.gate.clear()
    disk.reads.clear()
    dock["threshold"].value = 1
    if how in ("delete the source", "close"):
        dock.click("add_maps")
    wait_until(lambda: disk.reads)
    if how == "untick":
        dock["overlay"].value = False
    elif how == "close":
        dock.close()
    else:
        viewer.layers.remove(source if "source" in how else "Stencil glyphs")
    disk.gate.set()
    dock.settle()
    wait_for_threads()
    assert list(viewer.layers) == ([] if "source" in how else [source])
    assert not notifications


def test_the_two_docks_work_together_and_come_to_rest(viewer, dock):
    source = viewer.add_image(grey_photograph(), blending="additive")
    upscale = Driver(viewer, "Upscale")
    dock.set(threshold=0)
    upscale.set(preview=True)
    look_at(viewer, (0, 0), zoom=30)
    upscale.settle()
    dock.settle()
    events = []
    viewer.layers.events.connect(events.append)
    pause(300)
    assert not events
    assert [each.name for each in viewer.layers][1:] == [
        f"{source.name} (preview)",
        "Stencil glyphs",
    ]
    assert dock["layer"].choices == upscale["layer"].choices == (source,)


@pytest.mark.parametrize("is_closed", [False, True])
def test_the_docks_do_not_keep_a_removed_layer_s_pixels(viewer, dock, is_closed):
    upscale = Driver(viewer, "Upscale")
    image = weakref.ref(viewer.add_image(grey_photograph()).data)
    upscale.set(preview=True)
    dock.run("add_maps")
    upscale.run()
    if is_closed:
        dock.close()
        upscale.close()
    viewer.layers.clear()
    dock.settle()
    upscale.settle()
    wait_for_threads()
    gc.collect()
    assert image() is None


def test_both_docks_fit_a_small_screen(viewer, dock):
    viewer.add_image(noise((3, 500, 500)))
    upscale = Driver(viewer, "Upscale")
    wait_until(lambda: min(each.frame.height() for each in (dock, upscale)) > 300)
    upscale.set(paper=True)
    upscale.click("advanced")
    viewer.window.resize(1200, 700)
    upscale.settle()
    assert viewer.window.geometry()[2:] == (1200, 700)


def test_the_twelve_line_stencils_lie_between_the_pixels(viewer, dock):
    image = FIGURES["disc"].draw()
    source = viewer.add_image(image, scale=(2, 2))
    look_at(viewer, (63, 63), zoom=5)
    dock.set(method="lines", rho=1, threshold=30)
    assert not dock["psf_sigma"].visible
    contours = cs.estimate_contours(image, method="lines", rho=1)
    expected = cs.Glyphs(contours, cs.local_contrast(image) >= 0.3).segments()[0]
    np.testing.assert_allclose(segments_in_world(viewer), 2 * expected, atol=1e-4)

    viewer.cursor.position = source.data_to_world((15.9, 16.9))
    assert f"index {contours.index[15, 16]}, at [15, 16]" in dock["hover"].value
    index = next(layer for layer in dock.run("add_maps") if "index" in layer.name)
    np.testing.assert_array_equal(index.data, contours.index)
    assert index.translate.tolist() == [1, 1]


def test_progress_shows_and_cancel_acts_while_a_slow_disk_is_read(viewer, dock):
    class Slowing(Gated):
        def __getitem__(self, window):
            (self.gate.set if len(self.reads) < 8 else self.gate.clear)()
            return super().__getitem__(window)

    disk = Slowing(np.broadcast_to(np.uint8(1), (64, 2048, 2048)), chunks=(1, 2048, 2048))
    dock.set(overlay=False)
    viewer.add_image(disk)
    dock.settle()
    dock.click("add_maps")
    wait_until(lambda: len(disk.reads) > 8 and dock["progress"].value > 0)
    dock.click("cancel")
    disk.gate.clear = disk.gate.set
    disk.gate.set()
    wait_for_threads()
    assert sum(disk.reads) < disk.size
    assert len(viewer.layers) == 1
