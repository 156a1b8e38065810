"""The record of how a layer was made: it travels in files, and repeats the work."""

import dataclasses
import json
import shlex
import subprocess
import sys
from pathlib import Path

import npe2
import numpy as np
import PIL.Image
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Image, Labels

import contour_stencils as cs
from contour_stencils_common import records
from contour_stencils_files import upscale_image
from napari_contour_stencils import upscale_layer
from napari_contour_stencils._model.publishing import citing, repeating, saving
from napari_contour_stencils._model.recording import steps_in
from pictures import noise, photograph

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.any_version]
STACK = (noise((5, 12, 14)) * 999).astype("u2")


@pytest.fixture(autouse=True)
def source(here):
    npe2.PluginManager.instance().discover()
    Path("images").mkdir()
    sizes = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.6}
    tifffile.imwrite("images/in.ome.tif", STACK, metadata={"axes": "ZYX", **sizes})
    return opened(here / "images/in.ome.tif")


def opened(name):
    (layer,) = ViewerModel().open(name, plugin="contour-stencils")
    return layer


def save(layer, name):
    assert saving.save_as(Path(name), [layer.as_layer_data_tuple()], lambda *_: None) == []


@pytest.mark.parametrize("ending", [".ome.tif", ".ome.zarr", ".tif"])
def test_every_step_travels_through_the_dock_s_files_and_the_command_s(source, here, ending):
    cs.Table.load("clean", "trained").save(here / "mine.npz")
    source.name = 'a <b>&"µ\n'
    first = upscale_layer(source, 2, "trained", table=here / "mine.npz")
    save(first, f"first{ending}")
    again = opened(f"first{ending}")
    assert steps_in(again.metadata) == steps_in(first.metadata)
    np.testing.assert_array_equal(again.data, first.data)
    np.testing.assert_allclose([again.scale, again.translate], [first.scale, first.translate], 1e-5)

    upscale_image(here / f"first{ending}", f"second{ending}", 1.5, psf_sigma=0.2)
    steps = steps_in(upscale_layer(opened(f"second{ending}"), 3).metadata)
    assert [(each.tool, each.method, each.factors) for each in steps] == [
        ("napari", "trained", (2, 2)),
        ("upscale-image", "geometric", (1.5, 1.5)),
        ("napari", "geometric", (3, 3)),
    ]
    assert (steps[0].source, steps[0].file) == (source.name, "in.ome.tif")
    assert (steps[0].parameters, steps[1].parameters["psf_sigma"]) == ({"table": "mine.npz"}, 0.2)
    assert steps[0].table_digest == cs.Table.load("clean", "trained").digest
    assert {each.version for each in steps} == {cs.__version__}
    assert here.name not in json.dumps([dataclasses.asdict(each) for each in steps])


def test_a_layer_that_is_named_after_its_path_loses_the_folders():
    result = upscale_layer(Image(STACK, name="/home/someone/patient 7/a.tif"))
    assert steps_in(result.metadata)[0].source == "a.tif"


def test_the_sentence_names_each_step_and_cites_its_paper(source):
    result = upscale_layer(upscale_layer(source, isotropic=True, conserve=True), 2, "network")
    sentence, _, citation = citing.methods_text(steps_in(result.metadata)).splitlines()
    assert sentence == (
        "Images were resampled to an isotropic voxel size of 0.2 µm with new planes made by linear "
        "interpolation, conserving the mean of each pixel, and then resampled by a factor of 2 "
        'with the method "network" (table = clean), '
        f"using contour-stencils {cs.__version__} [1]. "
        "This can add detail that is not in the specimen."
    )
    assert citation.startswith("[1] P. Getreuer")


@pytest.mark.parametrize(
    ("arguments", "ending"),
    [
        (
            {},
            "stencils [1] (following only contours above the noise, within the range of "
            "neighbouring pixels, and keeping the mean intensity)",
        ),
        ({"factor": (2, 2, 2)}, "intensity) and with new planes made by linear interpolation"),
        (
            {"factor": (2, 2, 2), "refine": 1},
            "(psf_sigma = 0.3, refine = 1, sigma_tau = 1.2) and "
            "with new planes made by a sharpened Lanczos filter",
        ),
        ({"pixel_size": 0.4}, "0.4 µm with shortened axes reduced by a triangle filter"),
        (
            {"pixel_size": 0.4, "method": "lines"},
            "µm with shortened axes reduced by a Lanczos filter",
        ),
        (
            {"pixel_size": 0.4, "conserve": True},
            "over each new pixel, conserving the mean of each pixel",
        ),
    ],
)
def test_the_sentence_says_how_each_axis_was_made(source, arguments, ending):
    text = citing.methods_text(steps_in(upscale_layer(source, **arguments).metadata))
    assert text.partition(", using")[0].endswith(ending)


def test_the_sentence_tells_the_new_planes_of_labels_and_of_alpha():
    labels = upscale_layer(Labels(STACK), (2, 1, 1))
    assert "new planes made by a vote" in citing.methods_text(steps_in(labels.metadata))
    colour = upscale_layer(Image(np.ones((3, 4, 5, 4), "u1"), rgb=True), (2, 1, 1), "lines")
    assert "by linear interpolation" in citing.methods_text(
        steps_in(colour.metadata), has_alpha=True
    )


def test_a_released_record_is_repeated_with_the_paper_s_arithmetic():
    listed = {"psf_sigma": 0.3, "refine": 1, "sigma_tau": 1.2, "sigma_nu": None}
    step = {"version": "0.1.0", "tool": "napari", "source": "a", "method": "geometric"}
    step |= {"parameters": listed, "axes": [-2, -1], "factors": [2.0, 2.0]}
    sentence, command, script = repeating.account([records.step_of(step)]).values()
    assert "(psf_sigma = 0.3, refine = 1, sigma_tau = 1.2)" in sentence
    assert "--psf-sigma 0.3" in command
    assert "upscale_layer(each, factor=2.0, psf_sigma=0.3)" in script


def test_the_script_finds_pictures_of_its_source_s_kind(here):
    PIL.Image.fromarray(photograph()).save("images/photo.png")
    (picture,) = ViewerModel().open(here / "images/photo.png", plugin="napari")
    result = upscale_layer(picture)
    exec(repeating.script(steps_in(result.metadata)), {})
    np.testing.assert_array_equal(opened("larger/photo.ome.tif").data, result.data)


WORK = {
    "the paper's defaults": [{"factor": 2, "psf_sigma": 0.3}],
    "parameters": [{"factor": 3, "psf_sigma": 0.2, "dtype": "f4", "conserve": True}],
    "two steps": [{"isotropic": True}, {"factor": 1.5, "enhance": {"kappa": 0.1}}],
    "a network": [{"pixel_size": "100nm", "method": "network", "table": "compressed"}],
    "labels": [{"factor": 3}],
}
ONLY_IN_PYTHON = {
    "a region": [{"factor": 2, "region": np.s_[2:9, 3:]}],
    "other axes": [{"factor": (3, 2), "axes": (0, 2)}],
}


def made(source, name):
    layer = source
    if name == "labels":
        layer = Labels(source.data, scale=source.scale, units=source.units)
    for arguments in (WORK | ONLY_IN_PYTHON)[name]:
        layer = upscale_layer(layer, **arguments)
    return layer


@pytest.mark.parametrize("name", WORK | ONLY_IN_PYTHON)
def test_the_script_repeats_the_work(source, name):
    result = made(source, name)
    exec(repeating.script(steps_in(result.metadata)), {})
    np.testing.assert_array_equal(opened("larger/in.ome.tif").data, result.data, strict=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", WORK)
def test_the_commands_repeat_the_work(source, name):
    result = made(source, name)
    for line in repeating.commands(steps_in(result.metadata)).splitlines():
        program, *words = shlex.split(line)
        subprocess.run([Path(sys.executable).with_name(program), *words], check=True)
    np.testing.assert_array_equal(opened("larger/in.ome.tif").data, result.data, strict=True)


def test_the_command_s_own_work_is_repeated_by_its_function():
    upscale_image("images/in.ome.tif", "out.ome.tif", size="35x30", method="lines")
    result = opened("out.ome.tif")
    exec(repeating.script(steps_in(result.metadata)), {})
    np.testing.assert_array_equal(opened("larger/in.ome.tif").data, result.data)


@pytest.mark.parametrize("name", ONLY_IN_PYTHON)
def test_what_the_command_cannot_do_is_said(source, name):
    _, command, _ = repeating.account(steps_in(made(source, name).metadata)).values()
    assert command.startswith("There is none: upscale-image takes")


@pytest.mark.parametrize(
    "change",
    [
        {"method": "x; touch y"},
        {"parameters": {"psf_sigma": "$(touch y)"}},
        {"parameters": {"overwrite": True}},
        {"options": {"scheduler": "elsewhere"}},
        {"options": {"dtype": ["f4"]}},
        {"enhance": {"threads": 1}},
    ],
)
def test_a_record_that_was_edited_gives_no_code(source, change):
    (step,) = steps_in(upscale_layer(source).metadata)
    _, *codes = repeating.account([dataclasses.replace(step, **change)]).values()
    assert all(each.startswith("There is none") for each in codes)
