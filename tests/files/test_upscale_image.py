import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import contour_stencils as cs
from contour_stencils_files import Summary, upscale_image
from contour_stencils_files._formats import registry
from contour_stencils_files._formats.interface import Format
from contour_stencils_files._pictures.picture import Picture
from image_runner import GREY, RGB, RGBA, opened


@pytest.fixture(autouse=True)
def photo(here):
    Image.fromarray(RGB).save("in.png")


def test_the_file_holds_what_the_core_returns():
    summary = upscale_image(Path("in.png"), Path("out.tif"), "300%", method="lines", rho=1)
    expected = cs.upscale(RGB, 3, "lines", rho=1, channel_axis=-1)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    assert dataclasses.replace(summary, seconds=0) == Summary(
        input_size=(32, 24),
        output_size=(96, 72),
        planes=1,
        format="TIFF",
        seconds=0,
        method="lines",
        byte_count=Path("out.tif").stat().st_size,
    )


def test_one_bad_source_among_several_is_a_warning_and_an_entry():
    Path("bad.png").write_bytes(b"no image")
    with pytest.warns(UserWarning, match="bad.png: it is not a PNG") as caught:
        bad, good = upscale_image(["bad.png", "in.png"], "larger", format="BMP")
    assert caught[0].filename == __file__
    assert isinstance(bad, ValueError)
    assert (good.format, opened("larger/in.bmp").size) == ("BMP", (64, 48))


def test_a_folder_gives_a_list():
    assert [each.output_size for each in upscale_image(".", "larger", size=(None, 48))] == [
        (64, 48)
    ]


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"destination": "in.png"}, ValueError, "same file"),
        ({"destination": "taken.png"}, FileExistsError, "pass overwrite=True"),
        ({"source": "missing.png"}, FileNotFoundError, "missing.png does not exist"),
        ({"factor": "twice"}, ValueError, "factor must be such as 2"),
        ({"quality": 0}, ValueError, "quality must be between 1 and 100"),
        ({"rho": 1}, TypeError, "unexpected argument 'rho'"),
        ({"grid": "corner"}, (TypeError, ValueError), "grid"),
        ({"channel_axis": 0}, TypeError, "unexpected argument 'channel_axis'"),
        ({"progress": True}, TypeError, "progress must be callable"),
    ],
)
def test_a_refusal_is_raised_and_writes_nothing(arguments, kind, words):
    Path("taken.png").write_text("precious")
    with pytest.raises(kind, match=words):
        upscale_image(**{"source": "in.png", "destination": "out.jpg"} | arguments)
    assert sorted(path.name for path in Path().iterdir()) == ["in.png", "taken.png"]
    assert Path("taken.png").read_text() == "precious"


def test_an_exception_from_progress_cancels_all_sources():
    def cancel(done, total):
        raise ValueError("enough")

    Image.fromarray(GREY).save("other.png")
    with pytest.raises(ValueError, match="enough"):
        upscale_image(["in.png", "other.png"], "larger", progress=cancel)
    assert not list(Path("larger").iterdir())


def test_warn_takes_the_warnings():
    Image.fromarray(RGBA).save("clear.png")
    upscale_image("clear.png", "out.jpg", warn=(notes := []).append)
    assert "transparency" in "".join(notes)


def test_a_new_format_is_one_class_and_its_entry(monkeypatch):
    class Npy(Format):
        name, extensions, signatures = "NPY", (".npy",), (b"\x93NUMPY",)

        def read(self, file, reading):
            return [Picture(values=np.load(file))]

        def prepare(self, pictures, source, warn):
            return list(pictures)

        def write(self, pictures, file, writing):
            np.save(file, pictures[0].values)

    monkeypatch.setattr(registry, "FORMATS", (*registry.FORMATS, Npy()))
    monkeypatch.setitem(registry.BY_EXTENSION, ".npy", registry.FORMATS[-1])
    Image.fromarray(GREY).save("grey.png")
    upscale_image("grey.png", "twice.npy")
    upscale_image("twice.npy", "out.png")
    np.testing.assert_array_equal(opened("out.png"), cs.upscale(cs.upscale(GREY, 2), 2))


def test_every_argument_is_documented():
    described = inspect.getdoc(upscale_image).partition("Returns")[0]
    assert not [
        name for name in inspect.signature(upscale_image).parameters if name not in described
    ]


@pytest.mark.parametrize(
    ("name", "options", "method", "table"),
    [
        ("photo.jpg", {}, "network-large", "jpeg"),
        ("photo.png", {}, "network-large", "clean"),
        ("photo.jpg", {"conserve": True}, "geometric", None),
        ("photo.png", {"pixel_art": True}, "pixel_art", None),
        ("deep.png", {}, "geometric", None),
        ("calibrated.tif", {}, "geometric", None),
        ("stack.tif", {}, "geometric", None),
    ],
)
def test_auto_keeps_the_networks_off_measurements(here, name, options, method, table):
    for photo in ("photo.jpg", "photo.png"):
        Image.fromarray(RGB).save(photo)
    Image.fromarray(GREY * np.uint16(200)).save("deep.png")
    tifffile.imwrite("calibrated.tif", RGB, imagej=True, resolution=(4, 4), metadata={"unit": "um"})
    tifffile.imwrite("stack.tif", [GREY] * 5)
    summary = upscale_image(name, "auto.tif", method="auto", **options)
    assert (summary.method, summary.table, summary.could_be_better) == (method, table, False)
    named = {"method": method} if method in cs.METHODS else {}
    upscale_image(name, "named.tif", **named, **options)
    np.testing.assert_array_equal(tifffile.imread("auto.tif"), tifffile.imread("named.tif"))
    is_suggested = upscale_image(name, "plain.tif", **options).could_be_better
    assert is_suggested == (table == "jpeg")
