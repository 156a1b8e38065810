"""The docks stay out of the user's way."""

import json
from unittest import mock

import numpy as np
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QApplication, QScrollArea, QSlider

from docks import Driver, look_at, pause, screenshot
from napari_contour_stencils._qt import upscale_dock
from pictures import grey_photograph, noise

pytestmark = pytest.mark.any_version


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Upscale")


def names(viewer):
    return [layer.name for layer in viewer.layers]


def is_in_view(widget):
    native = widget.native
    return native.visibleRegion().boundingRect().height() == native.height()


def test_on_a_small_screen_the_essentials_are_in_view_and_the_docks_are_tabs(viewer):
    viewer.window.resize(1366, 700)  # What a title bar and a task bar leave of 768.
    viewer.open_sample("contour-stencils", "cells")
    stencils, dock = Driver(viewer, "Show stencils"), Driver(viewer, "Upscale")
    dock.set(layer=viewer.layers[0], axes=(-3, -2, -1), per_axis=True, preview=True)
    assert dock.frame.window().height() == 700
    assert dock.frame.window().tabifiedDockWidgets(dock.frame) == [stencils.frame]
    for _ in range(2):
        essentials = ("layer", "size_by", "third_factor", "method", "preview", "more", "run")
        assert [name for name in essentials if not is_in_view(dock[name])] == []
        dock.unfold()


def test_the_wheel_scrolls_and_changes_no_value(viewer, dock):
    viewer.window.resize(1366, 600)
    viewer.add_image(noise((9, 9)))
    dock.set(more=True, paper=True)
    bar = dock.widget.native.findChild(QScrollArea).verticalScrollBar()
    slider = dock["psf_sigma"].native.findChild(QSlider)
    for control in (dock["factor"].native, dock["method"].native, slider):
        bar.setValue(0)
        control.setFocus()
        turn = (QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
        event = QWheelEvent(QPointF(5, 5), QPointF(), *turn, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(control, event)
        assert bar.value() > 0
    assert (dock["factor"].value, dock["method"].value) == (2, "geometric")
    assert dock["psf_sigma"].setting == 0.3


def test_renaming_keeps_the_chosen_layer(viewer, dock):
    layers = [viewer.add_image(noise((9, 9))) for _ in range(3)]
    dock.set(layer=layers[1])
    for number, layer in enumerate(layers):
        layer.name = f"renamed {number}"
        dock.settle()
        assert dock["layer"].value is layers[1]
    assert dock["layer"].current_choice == "renamed 1"


def test_previews_keep_a_multiple_selection_and_stay_above_their_sources(viewer, dock):
    layers = [viewer.add_image(noise((9, 9)), name=name) for name in "abc"]
    viewer.layers.selection = {layers[0], layers[2]}
    dock.set(preview=True, factor=3)
    assert set(viewer.layers.selection) == {layers[0], layers[2]}
    assert dock["run"].text == "Upscale 2 layers"
    assert names(viewer) == ["a", "a (preview)", "b", "c", "c (preview)"]
    viewer.layers.move(0, 5)
    dock.settle()
    assert names(viewer) == ["b", "c", "c (preview)", "a", "a (preview)"]
    assert [each.name for each in dock.run()] == ["c ×3", "a ×3"]


def test_the_source_never_flashes_through_the_preview(viewer, dock, monkeypatch):
    monkeypatch.setattr(upscale_dock, "_STALE_MILLISECONDS", 60_000)  # For a busy machine.
    source = viewer.add_image(np.stack([grey_photograph(40, 40)] * 5))
    look_at(viewer, (20, 20), zoom=12)
    plain = screenshot(viewer)
    dock.set(preview=True, factor=8)
    smooth = screenshot(viewer)
    assert (smooth != plain).mean() > 0.1
    for change in (lambda: viewer.dims.set_current_step(0, 4), lambda: source.refresh()):
        change()
        for _ in range(5):
            np.testing.assert_array_equal(screenshot(viewer), smooth)
            pause(3)
        dock.settle()


@pytest.mark.parametrize("how", ["hide", "close", "remove"])
def test_a_stencil_dock_that_is_put_away_draws_no_more(viewer, how):
    viewer.add_image(grey_photograph(), name="a")
    stencils = Driver(viewer, "Show stencils")
    assert len(viewer.layers) == 2
    stencils.close() if how == "remove" else getattr(stencils.frame, how)()
    viewer.add_image(grey_photograph(), name="b")
    look_at(viewer, (9, 9), zoom=30)
    pause(100)
    stencils.settle()
    assert names(viewer) == ["a", "b"]
    if how != "remove":
        stencils.frame.show()
        stencils.settle()
        assert names(viewer) == ["a", "b", "Stencil glyphs"]


def test_temporary_layers_are_not_saved(viewer, dock, tmp_path):
    for name in "ab":
        viewer.add_image(grey_photograph(), name=name)
    dock.set(preview=True)
    Driver(viewer, "Show stencils")
    assert len(viewer.layers) == 4
    viewer.layers.save(str(tmp_path / "all"))
    assert sorted(path.stem for path in (tmp_path / "all").iterdir()) == ["a", "b"]


@pytest.fixture
def settings_file(tmp_path, monkeypatch):
    own = mock.Mock(config_path=tmp_path / "napari" / "settings.yaml")
    monkeypatch.setattr("napari_contour_stencils._qt.dock.get_settings", lambda: own)
    return own.config_path.with_name("contour-stencils-upscale.json")


def test_what_a_released_dock_remembered_is_in_view_or_has_no_effect(viewer, settings_file):
    stored = {"method": "geometric", "enhance": True, "more": False, "geometric.psf_sigma": 0.5}
    settings_file.parent.mkdir()
    settings_file.write_text(json.dumps({"format": 1, "settings": stored}))
    viewer.add_image(grey_photograph())
    dock = Driver(viewer, "Upscale")
    assert not dock["enhance"].visible
    assert is_in_view(dock["changes"])
    assert dock["changes"].value == "Also set: Enhance first."
    (step,) = dock.run()[0].metadata["contour_stencils"]["steps"]
    assert step["parameters"] == {}


def test_all_that_a_fold_hides_is_named_and_defaults_resets_everything(viewer, dock):
    viewer.add_image(np.stack([grey_photograph(20, 20)] * 5), rgb=False)
    dock.settle()
    controls = [each for each in dock.controls() if hasattr(each, "changed") and each.name]

    def state():
        return {
            each.name: getattr(each, "setting", getattr(each, "value", None)) for each in controls
        }

    before = state()
    assert not dock["changes"].visible
    assert not dock["pixel_art"].visible
    for values, named in [
        ({"dtype": "float32", "conserve": True}, "Conserve intensity, Result type float32"),
        ({"dtype": "", "enhance": True, "kappa": 9}, "Enhance first, Steepness κ 9"),
        (
            {"enhance": False, "paper": True, "sigma_nu": 0.5},
            "The paper's arithmetic, Spread across 0.5, Conserve intensity",
        ),
        (
            {"method": "trained", "table": "compressed"},
            "Table Compressed video, Conserve intensity",
        ),
        ({"dtype": "uint16", "pixel_art": True}, "Pixel art"),
    ]:
        dock.set(**values)
        assert is_in_view(dock["changes"])
        assert dock["changes"].value == f"Also set: {named}."
    dock.set(factor=3, per_axis=True, axes=(-3, -1), region="view", camera_blur=0.6, rho=0.2)
    dock.set(size_by="pixel size", pixel_size=0.3)
    dock.click("defaults")
    dock.set(size_by="pixel size")
    assert dock["pixel_size"].value == 0.5
    dock.set(size_by="factor", pixel_size=1)
    assert state() == before


def test_settings_are_remembered_between_runs(viewer, settings_file):
    viewer.add_image(noise((9, 9)))
    dock = Driver(viewer, "Upscale")
    dock.set(factor=3.5, psf_sigma=0.45, method="lines", dtype="float32", more=True)
    dock.close()
    dock = Driver(viewer, "Upscale")
    assert [dock[name].value for name in ("factor", "method", "dtype")] == [3.5, "lines", "float32"]
    assert (dock["psf_sigma"].setting, dock["dtype"].visible) == (0.45, True)
    dock.close()

    stale = {"method": "gone", "factor": 1e9, "dtype": "uint8", "geometric.refine": "x"}
    for text, dtype in [(json.dumps({"format": 1, "settings": stale}), "uint8"), ("[", "")]:
        settings_file.write_text(text)
        dock = Driver(viewer, "Upscale")
        assert [dock[name].value for name in ("factor", "method", "dtype")] == [
            2,
            "geometric",
            dtype,
        ]
        dock.close()


def test_a_second_dock_does_not_make_a_small_window_grow(viewer):
    viewer.window.resize(1366, 700)
    viewer.add_image(noise((400, 400)))
    Driver(viewer, "Upscale").set(factor=8, dtype="uint8")  # Each adds lines under the form.
    stencils = Driver(viewer, "Show stencils")
    assert stencils.frame.window().height() == 700
