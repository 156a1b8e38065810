"""From the dock to a paper: regions, notices, saving and measured angles, in a real window."""

import contextlib
import shlex
import subprocess
import sys
from pathlib import Path

import dask.array
import numpy as np
import pandas
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QMetaObject, Qt, QTimer
from qtpy.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMenuBar,
    QPlainTextEdit,
    QScrollArea,
)

import contour_stencils as cs
from docks import Driver, look_at, pause
from napari_contour_stencils._model.publishing import saving
from pictures import grey_photograph, noise

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.any_version]
MICRONS = {"scale": (0.2, 0.2), "units": ("um", "um")}
PICTURE = grey_photograph(96, 96)


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Upscale")


@contextlib.contextmanager
def answering(name, kind=None):
    """Type a name into the next file dialog, and yield the filters that it turns out to offer."""
    offered, timer = [], QTimer()

    def answer():
        if isinstance(dialog := QApplication.activeModalWidget(), QFileDialog):
            timer.stop()
            offered.extend(dialog.nameFilters())
            dialog.selectNameFilter(
                next((each for each in offered if kind and kind in each), offered[0])
            )
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(Path(name).absolute()))
            QMetaObject.invokeMethod(dialog, "accept")

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    timer.timeout.connect(answer)
    timer.start(20)
    yield offered
    timer.stop()


def choose_in_file_menu(text):
    bar = next(w for w in QApplication.allWidgets() if isinstance(w, QMenuBar) and w.isVisible())
    menu = bar.actions()[0].menu()
    menu.aboutToShow.emit()
    next(each for each in menu.actions() if each.text().startswith(text)).trigger()


def opened(name):
    return ViewerModel().open(name, plugin="contour-stencils")


@pytest.mark.parametrize(
    ("typed", "kind", "name"),
    [
        ("at 0.1 µm", None, "at 0.1 µm.ome.tif"),
        ("x", "OME-Zarr", "x.ome.zarr"),
        ("x", "ImageJ", "x.tif"),
        ("x.ome.tif", "ImageJ", "x.ome.tif"),
    ],
)
def test_the_dock_saves_the_chosen_layers(viewer, dock, notifications, typed, kind, name):
    viewer.add_image(PICTURE, name="GFP", colormap="green", contrast_limits=(20, 200), **MICRONS)
    (result,) = dock.run()
    with answering(typed, kind):
        dock.run("save")
    assert notifications[-1].endswith(name)
    (again,) = opened(name)
    np.testing.assert_array_equal(again.data, result.data)
    np.testing.assert_allclose(
        [again.scale, again.translate], [result.scale, result.translate], 1e-5
    )
    assert (again.name, again.contrast_limits) == ("GFP ×2", [20, 200])
    assert (again.colormap.name, again.units) == ("green", result.units)


def test_napari_s_own_dialog_keeps_the_pixel_size(viewer, dock):
    viewer.add_image(PICTURE, **MICRONS)
    dock.run()
    with answering("x.ome.tif") as offered:
        choose_in_file_menu("Save Selected Layer")
    assert "OME" not in offered[0]
    np.testing.assert_allclose(opened("x.ome.tif")[0].scale, 0.1)


def test_all_layers_can_be_saved_with_stencils_and_a_rectangle_shown(viewer, notifications):
    viewer.add_image(PICTURE, name="GFP", **MICRONS)
    stencils = Driver(viewer, "Show stencils")
    viewer.add_shapes([[(2, 2), (9, 9)]], name="inset", units=MICRONS["units"])
    look_at(viewer, (9, 9), 90)
    stencils.settle()
    assert "Stencil glyphs" in viewer.layers
    with answering("all.ome.tif") as offered:
        choose_in_file_menu("Save All Layers")
    assert sum("OME-TIFF" in each for each in offered) == 1
    assert [each.name for each in opened("all.ome.tif")] == ["GFP"]
    assert notifications == ["all.ome.tif: the shapes layer 'inset' is left out"]


def test_a_dropped_plain_tiff_opens_with_the_reader_that_is_preselected(viewer):
    tifffile.imwrite("plain.tif", PICTURE, metadata=None)
    timer = QTimer()
    timer.timeout.connect(lambda: (each := QApplication.activeModalWidget()) and each.accept())
    timer.start(20)
    viewer.window._qt_viewer._qt_open([str(Path("plain.tif").absolute())], stack=False)
    timer.stop()
    np.testing.assert_array_equal(viewer.layers["plain"].data, PICTURE)


def test_the_record_is_shown_as_plain_text(viewer, dock):
    viewer.add_image(PICTURE, name="<img src=x>", **MICRONS)
    dock.settle()
    assert not dock["record"].enabled
    dock.set(factor=3)
    dock.run()
    dock.click("record")
    dialog = dock.widget.native.findChild(QDialog)
    sentence, command, script = (each.toPlainText() for each in dialog.findChildren(QPlainTextEdit))
    assert "doi:10.5201/ipol.2011.g_igcs" in sentence
    assert command == "upscale-image images/ larger/ --factor 3 --format ome.tif --recursive"
    assert "upscale_layer(each, factor=3.0)" in script
    assert not any("<img" in each.text() for each in dialog.findChildren(QLabel))
    dialog.close()


def test_a_rectangle_is_enlarged_in_all_chosen_layers(viewer, dock):
    image = viewer.add_image(dask.array.from_array(PICTURE, 32), **MICRONS)
    labels = viewer.add_labels(PICTURE[::2, ::2] // 64, scale=(0.4, 0.4), translate=(0.1, 0.1))
    viewer.layers.select_all()
    dock.set(region="rectangle", factor=4)
    assert not dock["run"].enabled
    assert "draw a rectangle" in dock["summary"].value
    shapes = viewer.add_shapes([[(0, 0), (1, 1)], [(3.9, 7.9), (7.9, 13.9)]])
    dock.settle()
    assert "select one rectangle" in dock["summary"].value
    shapes.selected_data = {1}
    dock.settle()
    assert "80 × 120" in dock["summary"].value
    ours, theirs = dock.run()
    np.testing.assert_array_equal(ours.data, cs.upscale(PICTURE, 4)[80:160, 160:280])
    np.testing.assert_array_equal(
        theirs.data, cs.upscale(labels.data, 4, labels=True)[40:80, 80:140]
    )
    for layer in (ours, theirs):
        np.testing.assert_allclose(layer.data_to_world((-0.5, -0.5)), (3.9, 7.9))
    assert image.visible


def test_the_view_is_enlarged_through_all_planes(viewer, dock):
    viewer.add_image(np.stack([PICTURE] * 5), rgb=False)
    look_at(viewer, (40, 50), 30)
    dock.set(region="view")
    seen = np.divide(viewer.canvas.size, 30)
    (result,) = dock.run()
    assert result.data.shape[0] == 5
    np.testing.assert_allclose(np.divide(result.data.shape[1:], 2), seen + 1, atol=1)
    np.testing.assert_allclose(result.extent.world.mean(axis=0)[1:], (40, 50), atol=0.5)


def test_a_typed_voxel_size_stays_when_another_layer_is_chosen(viewer, dock):
    viewer.add_image(noise((4, 10, 10)), scale=(1, 0.4, 0.4), units=("um",) * 3)
    dock.set(size_by="isotropic", pixel_size=0.25)
    viewer.add_image(noise((4, 10, 10)), scale=(900, 300, 300), units=("nm",) * 3)
    dock.settle()
    assert dock["pixel_size"].value == pytest.approx(250)


def test_labels_with_a_scale_and_no_unit_go_with_their_image(viewer, dock):
    viewer.add_labels(np.ones((4, 10, 10), "u1"), scale=(1, 0.25, 0.25))
    viewer.add_image(noise((4, 10, 10)), scale=(1, 0.25, 0.25), units=("um",) * 3)
    viewer.layers.select_all()
    dock.set(size_by="isotropic")
    assert [each.data.shape for each in dock.run()] == [(16, 10, 10)] * 2


def test_a_fractional_factor_cannot_be_run_while_conserving(viewer, dock):
    viewer.add_image(PICTURE)
    dock.set(conserve=True, factor=2.5)
    assert not dock["run"].enabled
    assert "whole factors" in dock["summary"].value
    dock.set(factor=3)
    assert dock["run"].enabled


@pytest.mark.slow
@pytest.mark.parametrize("name", ["in.ome.tif", "in.ome.zarr"])
def test_both_copied_routes_give_the_dock_s_pixels_in_a_new_process(viewer, dock, name):
    Path("images").mkdir()
    stack = np.stack([PICTURE[:40, :40], PICTURE[40:80, :40], PICTURE[:40, 40:80]]).astype("u2")
    place = {"scale": (0.4, 0.2, 0.2), "units": ("um",) * 3, "rgb": False}
    channels = [Image(stack * 200, name="bright", **place), Image(stack // 30, name="dim", **place)]
    saving.write(f"images/{name}", [each.as_layer_data_tuple() for each in channels])
    viewer.open(f"images/{name}", plugin="contour-stencils")
    viewer.layers.select_all()
    dock.set(size_by="isotropic", pixel_size=0.1)
    results = dock.run()
    dock.click("record")
    dialog = dock.widget.native.findChild(QDialog)
    sentence, command, script = (each.toPlainText() for each in dialog.findChildren(QPlainTextEdit))
    dialog.close()
    assert "new planes made by linear interpolation" in sentence
    program, *words = shlex.split(command)
    for route in (
        [sys.executable, "-c", script],
        [Path(sys.executable).with_name(program), *words],
    ):
        subprocess.run(route, check=True)
        for repeated, result in zip(opened("larger/in.ome.tif"), results, strict=True):
            np.testing.assert_array_equal(repeated.data, result.data, strict=True)
        Path("larger/in.ome.tif").unlink()


@pytest.mark.parametrize(("reader", "dtype"), [("contour-stencils", "u2"), ("napari", "f4")])
def test_a_plain_tiff_of_labels_is_noticed_and_can_be_treated_as_such(viewer, dock, reader, dtype):
    ids = np.kron(np.arange(36).reshape(6, 6) * 7 % 23, np.ones((8, 8))).astype(dtype)
    tifffile.imwrite("cells.tif", ids, metadata=None)
    image = viewer.add_image(PICTURE)
    dock.settle()
    assert not dock["as_labels"].visible
    viewer.open("cells.tif", plugin=reader, scale=(2, 2))
    dock.settle()
    assert "look like labels" in dock["labels_notice"].value
    (labels,) = dock.run("as_labels")
    assert (list(viewer.layers), labels.name) == ([image, labels], "cells")
    assert not dock["as_labels"].visible
    (result,) = dock.run()
    np.testing.assert_array_equal(np.unique(result.data), np.unique(ids))
    assert result.scale.tolist() == [1, 1]
    assert result.metadata["contour_stencils"]["steps"][0]["file"] == "cells.tif"


def test_the_mean_is_measured_before_and_after(viewer, dock):
    # Clipping at 255 makes the means differ.
    stack = np.stack([PICTURE.astype("u2") * gain for gain in (1, 2, 3, 2, 1)])
    source = viewer.add_image(stack, rgb=False, name="stack")
    dock.set(dtype="uint8")

    def expected(part, factor):
        before, after = part.mean(), cs.upscale(part, factor, dtype="u1").mean()
        return f"{before:.5g} before, {after:.5g} after ({after / before - 1:+.2%})"

    assert dock["means"].value == f"Mean: {expected(stack, 2)}"
    dock.run()
    assert dock["means"].value.endswith(f"\nMean when it was made: {expected(stack, 2)}")
    dock.set(layer=source, factor=8)
    viewer.dims.set_current_step(0, 3)
    dock.settle()
    assert dock["means"].value == f"Mean: {expected(stack[3], 8)}, in plane 3"

    dim = viewer.add_image(PICTURE // 2)
    viewer.layers.selection = {source, dim}
    dock.settle()
    assert dock["means"].value.startswith("Mean of 'stack' (the largest change)")
    viewer.add_labels(PICTURE)
    dock.settle()
    assert not dock["means"].visible


def test_methods_that_invent_are_marked_where_they_are_chosen(viewer, dock):
    viewer.add_image(PICTURE)
    dock.set(method="network")
    assert "invents detail" in dock["advice"].value
    dock.run("rank")
    marked = {row[0].split()[0] for row in dock["ranking"].data.to_list() if row[0].endswith("*")}
    assert marked == {"network", "network-large", "repetitive"}
    assert "never for specimens" in dock["ranking_caption"].value


def stripes(degrees, spacing):
    rows, columns = np.indices((120, 240)) * np.reshape(spacing, (2, 1, 1))
    across = rows * np.cos(np.radians(degrees)) - columns * np.sin(np.radians(degrees))
    return np.sin(across * 2)


def test_angles_are_those_of_the_specimen_in_the_view_or_a_rectangle(viewer):
    spacing = (0.4, 0.2)
    image = np.hstack([stripes(20, spacing), stripes(110, spacing)])
    image += 0.3 * noise(image.shape)
    source = viewer.add_image(image, name='=1+1, "µ"', scale=spacing, units=("um", "um"))
    dock = Driver(viewer, "Show stencils")
    assert dock["caution"].visible
    dock.set(method="measured")
    viewer.reset_view()
    dock.settle()
    assert dock["angles_caption"].value.startswith("In 120 × 480 pixels")
    hues = viewer.layers["Stencil orientation"].data
    assert (hues[60, 100, :3].argmin(), hues[60, 400, :3].argmax()) == (2, 2)  # orange and blue

    dock.set(region="rectangle")
    assert not dock["export_csv"].enabled
    viewer.add_shapes([[(4, 4), (40, 40)]], units=("um", "um"))
    dock.settle()
    assert "mean 20.0°, alignment 1.00" in dock["angles_caption"].value
    with answering("angles"):
        dock.click("export_csv")
    table = pandas.read_csv("angles.csv")
    (whole,) = table.drop(columns=["angle_degrees", "share"]).drop_duplicates().to_dict("records")
    assert whole == {
        "source": '\'=1+1, "µ"',
        "region": "[10:101, 20:201]",
        "window_pixels": 2,
        "mean_angle_degrees": pytest.approx(20, abs=0.05),
        "alignment": pytest.approx(1, abs=0.005),
    }
    assert table["angle_degrees"][table["share"].argmax()] == 20
    assert table["share"].sum() == pytest.approx(1)

    dock.set(window=3)
    maps = dock.run("add_angles")
    assert [each.name.split()[2] for each in maps] == ["angle", "coherence", "strength"]
    found = cs.measure_orientation(source.data, 3, spacing=spacing)
    for layer, values in zip(
        maps, [np.degrees(found.angle), found.coherence, found.strength], strict=True
    ):
        np.testing.assert_array_equal(layer.data, values)
        np.testing.assert_array_equal(layer.extent.world, source.extent.world)
    np.testing.assert_allclose(maps[0].data[60, [100, 400]], (20, 110), atol=1)


@pytest.mark.parametrize(
    ("title", "method"),
    [("Upscale", "geometric"), ("Show stencils", "geometric"), ("Show stencils", "measured")],
)
def test_the_docks_fit_a_small_screen_without_scrolling(viewer, title, method):
    viewer.add_image(noise((6, 300, 300)))
    viewer.window.resize(1366, 700)  # What a title bar and a task bar leave of 768.
    dock = Driver(viewer, title)
    dock.set(method=method)
    pause(100)
    assert viewer.window.geometry()[2:] == (1366, 700)
    assert dock.widget.native.findChild(QScrollArea).verticalScrollBar().maximum() == 0
