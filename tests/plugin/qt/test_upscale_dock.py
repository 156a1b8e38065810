import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
from PIL import Image
from qtpy.QtWidgets import QApplication, QMenuBar
from scipy import ndimage

import contour_stencils as cs
import docks
from contour_stencils._methods import registry
from contour_stencils_common import choosing
from docks import Driver, screenshot, wait_for_threads, wait_until
from pictures import grey_photograph, noise, photograph

SKEWED = {"scale": (2, 1.3), "translate": (40, -9), "rotate": 25, "shear": (0.3,)}


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Upscale")


def test_both_docks_and_the_samples_are_in_the_menus(viewer):
    def entries(menu, path):
        for action in menu.actions():
            here = (*path, action.text().replace("&", ""))
            yield from entries(action.menu(), here) if action.menu() else [(here, action)]

    bar = next(w for w in QApplication.allWidgets() if isinstance(w, QMenuBar) and w.isVisible())
    actions = dict(entries(bar, ()))
    assert ("File", "Open Sample", "Contour Stencils", "Test shapes") in actions
    ours = {path[:2]: action for path, action in actions.items() if "Stencils)" in path[-1]}
    assert set(ours) == {
        ("Layers", "Transform"),
        ("Layers", "Visualize"),
        ("Plugins", "Contour Stencils"),
    }
    ours["Layers", "Transform"].trigger()
    ours["Layers", "Visualize"].trigger()
    kinds = {type(widget).__name__ for widget in viewer.window.dock_widgets.values()}
    assert kinds == {"UpscaleWidget", "StencilWidget"}


def test_an_empty_viewer_offers_nothing_until_an_image_comes(viewer, dock):
    viewer.add_points([[1, 1]])
    dock.set(preview=True)
    assert not dock["run"].enabled
    assert "Open an image" in dock["summary"].value
    viewer.add_image(photograph(), name="<b>")
    dock.set(factor=2.5)
    assert dock["run"].enabled
    assert dock["summary"].value == "Result: 100 × 130 × 3, uint8, 39 kB"
    viewer.layers.clear()
    dock.settle()
    assert not dock["run"].enabled
    assert not viewer.layers


def test_only_the_chosen_method_s_parameters_show(viewer):
    knob = cs.Parameter(type=int, default=3, minimum=1, maximum=9, description="A knob.")
    other = registry.Method(description="Another.", parameters={"knob": knob}, _plan="")
    with (
        mock.patch.object(cs, "METHODS", {**cs.METHODS, "other": other}),
        mock.patch.dict(choosing.DESCRIPTIONS, other=other.description),
    ):
        dock = Driver(viewer, "Upscale")

        def shown():
            dock.settle()
            names = [*cs.METHODS["geometric"].parameters, "knob"]
            return [name for name in names if dock[name].visible]

        assert shown() == []
        dock.unfold()
        assert shown() == []
        dock.set(paper=True)
        assert shown() == ["psf_sigma", "refine"]
        dock.click("advanced")
        assert shown() == ["psf_sigma", "refine", "sigma_tau", "sigma_nu"]
        dock.set(method="other")
        assert shown() == ["knob"]
        assert "A knob." in dock["knob"].tooltip
        assert not dock["advanced"].visible
        viewer.add_labels(np.zeros((4, 4), int))
        assert shown() == []


def test_a_run_gives_what_a_script_gives(viewer, dock):
    image = grey_photograph().astype("u2") * 200
    source = viewer.add_image(image)
    dock.set(factor=3, psf_sigma=0.42, refine=2, sigma_nu=0.5)
    (result,) = dock.run()  # The sliders count only with their switch.
    np.testing.assert_array_equal(result.data, cs.upscale(image, 3), strict=True)
    assert result.metadata["contour_stencils"]["steps"][0]["parameters"] == {}

    dock.set(layer=source, paper=True, conserve=True, dtype="float32")
    (result,) = dock.run()
    expected = cs.upscale(
        image, 3, psf_sigma=0.42, refine=2, sigma_nu=0.5, conserve=True, dtype="f4"
    )
    np.testing.assert_array_equal(result.data, expected, strict=True)
    assert viewer.layers.selection.active is result

    dock.set(layer=source)
    dock.set(pixel_art=True, preview=True)
    assert set(viewer.layers["image (preview)"].data.flat) <= set(image.flat)
    (result,) = dock.run()
    np.testing.assert_array_equal(result.data, cs.upscale(image, 3, pixel_art=True))


@pytest.mark.parametrize("dtype", ["", "float32"])
def test_on_screen_the_result_covers_its_source(viewer, dock, dtype):
    affine = [[1, 0.2, 5], [-0.1, 0.9, 7], [0, 0, 1]]
    source = viewer.add_image(photograph(), rgb=True, affine=affine, **SKEWED)
    dock.set(factor=4, dtype=dtype)
    before = screenshot(viewer)
    dock.run()
    source.visible = False
    after = screenshot(viewer)
    assert (before.any(axis=2) != after.any(axis=2)).mean() < 0.002
    assert abs(before - after).mean() > 0.3

    def mismatch(shift):
        blurred = ndimage.gaussian_filter((np.roll(after, shift, (0, 1)) - before) * 1.0, (9, 9, 0))
        return abs(blurred).mean()

    assert all(mismatch((0, 0)) < mismatch(shift) for shift in [(1, 0), (-1, 0), (0, 1), (0, -1)])


def test_the_displayed_axes_are_enlarged(viewer, dock):
    stack = noise((3, 4, 10, 12)).astype("f4")
    stack[0, 1, 2, 3] = np.nan
    viewer.add_image(stack)
    viewer.dims.order = (0, 2, 3, 1)
    (result,) = dock.run()
    np.testing.assert_array_equal(result.data, cs.upscale(stack, axes=(1, 3)))


def test_an_anisotropic_stack_is_filled_in_along_z_for_all_selected_layers(viewer, dock):
    sources = viewer.open_sample("contour-stencils", "cells")
    viewer.layers.select_all()
    dock.settle()
    dock.set(size_by="isotropic")
    results = dock.run()
    assert set(viewer.layers.selection) == set(results)
    assert list(viewer.layers)[1::2] == results
    for source, result in zip(sources, results, strict=True):
        assert type(result) is type(source)
        assert result.data.shape == (48, 128, 128)
        assert result.scale.tolist() == [0.25] * 3
        assert result.visible
        assert not source.visible  # It would show through.
    np.testing.assert_array_equal(np.unique(results[2].data), np.unique(sources[2].data))


def test_errors_are_plain_notifications_and_spare_the_other_layers(viewer, dock, notifications):
    viewer.add_image(np.array([[1, np.nan]]), name="holed")
    viewer.add_image(noise((4, 4)), name="whole")
    viewer.layers.select_all()
    dock.set(dtype="uint8")
    assert "clipped to 0 … 255" in dock["summary"].value
    assert [layer.name for layer in dock.run()] == ["whole ×2"]
    assert notifications == [
        "Cannot upscale 'holed': image has NaN or infinite values, which dtype uint8 cannot hold"
    ]
    dock.set(conserve=True, factor=2.5)
    assert "whole factors" in dock["summary"].value


@pytest.fixture
def stalled(viewer, dock):
    """A run that has begun, and is held at its first tile."""
    layer = viewer.add_image(np.zeros((200, 64, 64), "u1"))
    dock.settle()
    gate, tiles = threading.Event(), []

    def paint(*arguments):
        tiles.append(threading.current_thread())
        assert len(tiles) < 20 or gate.wait(60)
        time.sleep(0.01)  # As a real tile does, it lets the other threads run.

    with mock.patch("contour_stencils._engine.interpolation.Interpolation.paint", paint):
        dock.click("run")
        wait_until(lambda: len(tiles) >= 20)
        yield layer, gate, tiles
        gate.set()


@pytest.mark.parametrize("how", ["cancel", "remove the layer", "close the dock"])
def test_a_run_stops_at_once(viewer, dock, stalled, notifications, how):
    layer, gate, tiles = stalled
    assert threading.main_thread() not in tiles
    wait_until(lambda: dock["progress"].visible and not dock["run"].enabled)
    if how == "cancel":
        dock.click("cancel")
    elif how == "remove the layer":
        viewer.layers.remove(layer)
    else:
        dock.close()
    assert not dock["progress"].visible  # It has not waited for the tile.
    gate.set()
    wait_for_threads()
    assert len(tiles) < 200
    assert list(viewer.layers) == ([] if how == "remove the layer" else [layer])
    assert not notifications
    assert how != "cancel" or len(dock.run()) == 1


def test_closing_the_window_stops_the_run_and_a_closed_dock_is_collected(display):
    code = """
import gc, time, napari, numpy as np
from docks import Driver, pause, wait_until

viewer = napari.Viewer()
viewer.add_image(np.broadcast_to(np.uint8(0), (3000, 300, 300)))
Driver(viewer, "Show stencils").close()
pause(50)
gc.collect()
dock = Driver(viewer, "Upscale")
dock.set(factor=1, paper=True, psf_sigma=0.7, refine=16)
dock.click("run")
wait_until(lambda: dock["progress"].value > 0)
task = dock.widget._jobs._worker._tasks[0]
viewer.close()
pause(50)
task.thread.join()
print(task.fraction < 1)
"""
    process = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(docks.__file__).parent,
        capture_output=True,
        text=True,
    )
    assert (process.returncode, process.stdout) == (0, "True\n"), process.stderr
    assert "Traceback" not in process.stderr


@pytest.mark.any_version
def test_every_microscopy_file_goes_through(viewer, dock, data_folder):
    paths = sorted((data_folder / "microscopy").iterdir())
    assert paths
    for path in paths:
        viewer.layers.clear()
        data = tifffile.imread(path)
        (viewer.add_labels if "labels" in path.name else viewer.add_image)(data)
        dock.set(conserve=True)
        assert not dock["as_labels"].visible, path.name
        (result,) = dock.run()
        assert result.data.dtype == data.dtype
        if "labels" in path.name:
            np.testing.assert_array_equal(np.unique(result.data), np.unique(data))
        else:
            assert result.data.mean() == pytest.approx(data.mean(), rel=1e-6), path.name
        assert screenshot(viewer).std() > 1


@pytest.mark.any_version
def test_every_method_and_the_enhancement_can_be_chosen(viewer, dock):
    source = viewer.add_image(photograph())
    for method in cs.METHODS:
        dock.set(layer=source, method=method)
        np.testing.assert_array_equal(dock.run()[0].data, cs.upscale(source.data, 2, method))
    assert not dock["kappa"].visible
    dock.set(layer=source, conserve=True, enhance=True, kappa=9, factor=1)
    (result,) = dock.run()
    np.testing.assert_array_equal(result.data, cs.enhance(source.data, kappa=9))
    assert result.metadata["contour_stencils"]["steps"][-1]["enhance"] == {
        "kappa": 9,
        "lam": 20,
        "iterations": 5,
    }


def test_the_ranking_is_of_the_plane_in_view_and_sets_the_method(viewer, dock, notifications):
    planes = np.stack([grey_photograph(80, 90)] * 2 + [grey_photograph(160, 90)[80:]] * 3)
    viewer.add_image(planes)
    dock.set(camera_blur=0.4)
    assert not dock["ranking"].visible
    assert dock.run("rank") == []
    scores = cs.metrics.rank(planes[2], psf_sigma=0.4)
    assert dock["ranking"].visible
    assert list(map(float, dock["ranking"]["PSNR"])) == [round(each.psnr, 2) for each in scores]
    for name, method in (
        ("dcci", "dcci"),
        ("geometric σ 0.5", "geometric"),
        ("(bicubic)", "geometric"),
    ):
        dock["ranking"].native.selectRow(dock["ranking"]["Method"].index(name))
        assert dock["method"].value == method
    assert (dock["paper"].value, dock["psf_sigma"].setting) == (True, 0.5)
    dock["ranking"].native.selectRow(dock["ranking"]["Method"].index("geometric"))
    assert not dock["paper"].value

    viewer.add_image(noise((6, 6)))
    dock.settle()
    assert not dock["ranking"].visible
    dock.run("rank")
    assert "too small to rank" in notifications[-1]


def test_a_table_of_ones_own(viewer, dock, notifications, tmp_path):
    source, path = viewer.add_image(photograph(60, 60)), tmp_path / "mine.npz"
    dock.set(method="trained", table="own", table_file=path)
    assert dock.run() == []
    assert "neither a file" in notifications[-1]
    cs.train([source.data], psf_sigma=0.6).save(path)
    (result,) = dock.run()
    np.testing.assert_array_equal(result.data, cs.upscale(source.data, 2, "trained", table=path))
    assert result.metadata["contour_stencils"]["steps"][-1]["parameters"] == {"table": path.name}


def test_a_network_takes_the_table_that_suits_a_file(viewer, dock, tmp_path):
    Image.fromarray(photograph(60, 60)).save(tmp_path / "photo.jpg", quality=60)
    (source,) = viewer.open(tmp_path / "photo.jpg", plugin="napari")
    dock.set(method="network")
    assert "JPEG" in dock["advice"].value
    (result,) = dock.run()
    expected = cs.upscale(np.asarray(source.data), 2, "network", table="jpeg")
    np.testing.assert_array_equal(result.data, expected)
    dock.set(table="jpeg")
    dock.set(method="trained")
    assert (dock["table"].value, "jpeg" in dock["table"].choices) == ("automatic", False)
    dock.set(method="geometric")
    assert "measurements" in dock["advice"].value


def test_auto_takes_a_network_only_for_a_photograph(viewer, dock):
    dock.set(method="auto")
    for scale, method in (((1, 1), "network-large"), ((0.5, 0.5), "geometric")):
        viewer.layers.clear()
        viewer.add_image(photograph(), rgb=True, scale=scale)
        (result,) = dock.run()
        assert result.metadata["contour_stencils"]["steps"][-1]["method"] == method
        np.testing.assert_array_equal(result.data, cs.upscale(photograph(), 2, method))
