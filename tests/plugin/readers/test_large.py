"""Lazy layers, OME-Zarr and video in a real window."""

import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import av
import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from qtpy.QtWidgets import QFileDialog

import contour_stencils as cs
from contour_stencils._engine.job import ArrayJob
from contour_stencils_video import VideoStack
from docks import Driver, look_at, on_screen, screenshot, wait_for_threads, wait_until
from pictures import centroid, noise

CLIP = Path(__file__).parents[3] / "examples" / "astronaut.mp4"


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Upscale")


def spot_on_screen(viewer, layer):
    for other in viewer.layers:
        other.visible = other is layer
    return centroid(screenshot(viewer)[..., 0])


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array])
def test_only_the_tiles_in_view_are_computed(viewer, dock, wrap):
    image = np.zeros((6000, 6000), np.uint8)
    image[3000:3006, 4000:4006] = 255
    source = viewer.add_image(wrap(image, chunks=(500, 500)), scale=(2, 2), translate=(9, 5))
    look_at(viewer, source.data_to_world((3000, 4000)), zoom=20.3)
    dock.set(factor=4)
    assert "as you look" in dock["summary"].value
    with mock.patch.object(ArrayJob, "fill", autospec=True, side_effect=ArrayJob.fill) as spy:
        (result,) = dock.run()
        shift = spot_on_screen(viewer, result) - spot_on_screen(viewer, source)
    assert result.multiscale
    assert [level.shape[0] for level in result.data] == [24000, 12000, 6000, 3000, 1500, 750]
    assert 1 <= spy.call_count <= 8  # of 576
    np.testing.assert_allclose(shift, 0, atol=1)
    expected = cs.Upscaler(4).region(image, slice(11920, 12120), slice(15920, 16120))
    np.testing.assert_array_equal(result.data[0][11920:12120, 15920:16120], expected)


def test_a_result_is_only_as_lazy_as_its_size_demands(viewer, dock):
    ids = (noise((60, 80)) * 4).astype("u2")
    for small in ([ids, ids[::2, ::2]], da.from_array(ids)):
        viewer.add_labels(small)
        np.testing.assert_array_equal(dock.run()[0].data, cs.upscale(ids, labels=True), strict=True)

    viewer.layers.clear()
    viewer.add_image(da.broadcast_to(ids, (10**4, 60, 80), chunks=(10, 60, 80)))
    (result,) = dock.run()
    assert (result.multiscale, type(result.data)) == (False, da.Array)
    np.testing.assert_array_equal(result.data[77], cs.upscale(ids))

    viewer.layers.clear()
    viewer.add_image(np.broadcast_to(ids.astype("u1"), (10**5, 60, 80)))
    dock.set(factor=64)
    assert dock.run()[0].data[0].shape == (10**5, 3840, 5120)


def test_napari_opens_the_commands_ome_zarr_in_its_place(viewer, tmp_path):
    image = np.zeros((700, 600), np.uint8)
    image[300:304, 200:204] = 255
    tifffile.imwrite(
        tmp_path / "in.tif", image, imagej=True, resolution=(2, 4), metadata={"unit": "um"}
    )
    code = "from contour_stencils_files._command import main; main()"
    subprocess.run([sys.executable, "-c", code, "in.tif", "out.ome.zarr"], cwd=tmp_path, check=True)
    (result,) = viewer.open(tmp_path / "out.ome.zarr", plugin="contour-stencils")
    assert result.multiscale
    look_at(viewer, (75, 100), zoom=40)
    expected = on_screen(viewer, (301.5 / 4, 201.5 / 2))
    np.testing.assert_allclose(spot_on_screen(viewer, result) + 0.5, expected, atol=1)


def test_the_channels_of_an_ome_zarr_image_are_layers(viewer, tmp_path):
    group = zarr.open_group(tmp_path / "two.zarr", mode="w", zarr_format=2)
    group.create_array("0", data=noise((2, 8, 9)))
    channels = [{"label": "DAPI", "color": "0000FF"}, {"label": "GFP", "color": "00FF00"}]
    multiscale = {"axes": list("cyx"), "datasets": [{"path": "0"}]}
    group.attrs.update(multiscales=[multiscale], omero={"channels": channels})
    layers = viewer.open(tmp_path / "two.zarr", plugin="contour-stencils")
    assert [(each.name, each.colormap.name) for each in layers] == [
        ("DAPI", "blue"),
        ("GFP", "green"),
    ]


def test_a_video_is_scrubbed_previewed_and_exported(viewer, dock, tmp_path, notifications):
    (layer,) = viewer.open(CLIP, plugin="contour-stencils")
    viewer.dims.set_current_step(0, 70)
    dock.set(method="trained", enhance=True, kappa=7, factor=1.5, preview=True)
    preview = next(each for each in viewer.layers if each is not layer)
    expected = cs.upscale(
        VideoStack(CLIP)[70], 1.5, "trained", table="compressed", enhance={"kappa": 7}
    )
    np.testing.assert_array_equal(preview.data[0], expected)

    with mock.patch.object(
        QFileDialog, "getSaveFileName", return_value=(str(tmp_path / "a b.mp4"), "")
    ):
        dock.run("export_video")
    assert notifications[-1].startswith("Saved")
    name, *arguments = shlex.split(dock["command"].value)
    assert name == "upscale-video"
    exported = (tmp_path / "a b.mp4").rename(tmp_path / "first.mp4")
    subprocess.run([sys.executable, "-m", "contour_stencils_video", *arguments], check=True)
    assert (tmp_path / "a b.mp4").read_bytes() == exported.read_bytes()
    with av.open(exported) as container:
        assert container.streams.video[0].codec_context.width == 480
        assert len(container.streams.audio) == 1

    dock.set(dtype="float32")
    assert not dock["export_video"].enabled
    assert "its own type" in dock["command"].value


def test_cancelling_an_export_leaves_nothing(viewer, dock, tmp_path):
    viewer.open(CLIP, plugin="contour-stencils")
    dock.set(factor=8)
    with mock.patch.object(
        QFileDialog, "getSaveFileName", return_value=(str(tmp_path / "out.mp4"), "")
    ):
        dock.click("export_video")
    wait_until(lambda: dock["progress"].value > 0)
    dock.click("cancel")
    wait_for_threads()
    assert not list(tmp_path.iterdir())
