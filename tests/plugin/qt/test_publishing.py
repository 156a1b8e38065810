"""From the dock to a paper: regions, notices, saving and measured angles, in a real window."""

import contextlib
from pathlib import Path

import dask.array
import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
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


def test_noise_is_pointed_out_with_a_remedy(viewer, dock):
    viewer.add_image(np.random.default_rng(0).poisson(PICTURE * 40.0))
    dock.settle()
    assert not dock["noise"].visible
    viewer.add_image(np.random.default_rng(0).poisson(PICTURE / 40))
    dock.settle()
    assert dock["noise"].visible
    dock.click("for_noise")
    dock.settle()
    assert (dock["method"].value, dock["noise"].visible) == ("orientation", False)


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
    viewer.add_image(image + 0.3 * noise(image.shape), scale=spacing, units=("um", "um"))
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
    table = np.genfromtxt("angles.csv", delimiter=",", names=True)
    assert table["angle_degrees"][table["share"].argmax()] == 20
    assert table["share"].sum() == pytest.approx(1)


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
