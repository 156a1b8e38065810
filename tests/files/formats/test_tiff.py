"""TIFF files through ``upscale-image``."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

import contour_stencils as cs
from image_runner import DEEP, GREY, RGB, RGBA, opened
from pictures import noise, psnr

STACK = (noise((2, 3, 2, 12, 14)) * 4000).astype(np.uint16)


def equal(first, second):
    np.testing.assert_array_equal(first, second, strict=True)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        *((DEEP, {"compression": name}) for name in ("lzw", "zlib", "packbits", "zstd", "lzma")),
        *((RGB, {"compression": name}) for name in ("jpeg", "jpeg2000", "webp")),
        (DEEP, {"compression": "lzw", "predictor": True, "tile": (16, 16), "byteorder": ">"}),
        (GREY.astype("f4"), {"compression": "zlib", "predictor": True, "bigtiff": True}),
        *((GREY.astype(dtype) // 2, {}) for dtype in ("i1", "i2", "u4", "i8", "f2", "f8")),
        (GREY > 99, {}),
        (RGBA, {"metadata": None}),
        (STACK, {}),
        (STACK[0, :, 0], {"metadata": None, "photometric": "minisblack"}),
        (STACK[0, :, 0], {"volumetric": True, "tile": (1, 16, 16), "photometric": "minisblack"}),
        (GREY[np.newaxis, :, :], {}),
    ],
)
def test_types_and_compressions(upscale_image, values, options):
    tifffile.imwrite("in.TIFF", values, **options)
    upscale_image("in.TIFF", "out.tif", "--table", "safe")
    equal(tifffile.imread("out.tif"), cs.upscale(tifffile.imread("in.TIFF")))
    with tifffile.TiffFile("in.TIFF") as source, tifffile.TiffFile("out.tif") as result:
        is_kept = options.get("compression") not in ("jpeg", "jpeg2000", "webp")
        assert result.pages[0].compression == (source.pages[0].compression if is_kept else 8)


@pytest.mark.parametrize("samples", [3, 4])
def test_separate_samples(upscale_image, samples):
    values = (noise((2, samples, 12, 14)) * 255).astype(np.uint8)
    tifffile.imwrite("in.tif", values, photometric="rgb", planarconfig="separate")
    upscale_image("in.tif", "out.tif")
    equal(tifffile.imread("out.tif"), cs.upscale(values, channel_axis=1))


def test_twelve_bits_stay_twelve(upscale_image):
    values = (GREY > 99) * np.uint16(4095)
    tifffile.imwrite("in.tif", values, bitspersample=12, metadata=None)
    upscale_image("in.tif", "out.tif")
    equal(tifffile.imread("out.tif"), cs.upscale(values).clip(0, 4095))
    upscale_image("in.tif", "out.png")
    assert opened("out.png").getextrema() == (0, 65535)


def without_record(tiff):
    """Return what ImageJ reads of a file, but for the lines that say how it was made."""
    metadata = dict(tiff.imagej_metadata or {})
    notes = metadata.pop("Info", "").partition("contour_stencils = ")[0].rstrip("\n")
    theirs = {key: each for key, each in metadata.items() if "contour_stencils" not in key}
    return theirs | {"Info": notes}


def test_an_imagej_hyperstack(upscale_image):
    ramp = np.arange(256, dtype=np.uint8)
    kept = {"unit": "um", "spacing": 0.7, "finterval": 3, "mode": "composite", "Info": "µ notes"}
    kept |= {"Labels": list("abcdefghijkl"), "Ranges": (0.0, 9.0, 5.0, 99.0)}
    extras = {"axes": "TZCYX", "xorigin": 5, "LUTs": [np.stack([ramp, ramp * 0, ramp])] * 2}
    tifffile.imwrite("in.tif", STACK, imagej=True, resolution=(4, 5), metadata=kept | extras)
    upscale_image("in.tif", "out.tif", "--size", "28x36")
    with tifffile.TiffFile("out.tif") as result:
        equal(result.asarray(), cs.upscale(STACK, (3, 2)))
        assert (result.series[0].kind, result.series[0].axes) == ("imagej", "TZCYX")
        assert result.series[0].dataoffset  # ImageJ reads only contiguous stacks.
        assert result.pages[0].resolution == (8, 15)
        assert without_record(result).items() >= (kept | {"xorigin": 10}).items()
        np.testing.assert_array_equal(result.imagej_metadata["LUTs"], extras["LUTs"])

    upscale_image("in.tif", "out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as result:
        pixels = tifffile.xml2dict(result.ome_metadata)["OME"]["Image"]["Pixels"]
        assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.125, 0.1, 0.7]
        assert result.series[0].axes == "TZCYX"


def test_an_ome_file_with_two_images_and_a_pyramid(upscale_image):
    metadata = {"axes": "TCZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.3, "PhysicalSizeZ": 2}
    metadata["Channel"] = {"Name": ["DAPI", "α-tubulin", "GFP"]}
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        tiff.write(STACK, metadata=metadata, compression="lzw", subifds=1)
        tiff.write(STACK[..., ::2, ::2], subfiletype=1)
        tiff.write(RGB, metadata={"Name": "overview"})
    upscale_image("in.ome.tif", "out.tif", warns=["reduced copies"])
    with tifffile.TiffFile("out.tif") as result:
        assert [series.axes for series in result.series] == ["TCZYX", "YXS"]
        equal(result.series[0].asarray(), cs.upscale(STACK))
        equal(result.series[1].asarray(), cs.upscale(RGB))
        first, second = tifffile.xml2dict(result.ome_metadata)["OME"]["Image"]
    assert [first["Pixels"][f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.25, 0.15, 2]
    assert [each["Name"] for each in first["Pixels"]["Channel"]] == metadata["Channel"]["Name"]
    assert second["Name"] == "overview"


@pytest.mark.parametrize("compression", ["group4", "group3", "packbits"])
@pytest.mark.parametrize("photometric", [0, 1])
def test_a_scan_keeps_its_pages_in_order(upscale_image, compression, photometric):
    pages = [GREY > 99, (GREY > 140).T, GREY > 180]
    first, *rest = map(Image.fromarray, pages)
    tags = {262: photometric, 269: "name"}
    first.save("in.tif", append_images=rest, compression=compression, dpi=(204, 196), tiffinfo=tags)
    upscale_image("in.tif", "out.tif")
    with Image.open("out.tif") as result:
        for page, expected in zip(ImageSequence.Iterator(result), pages, strict=True):
            assert (page.mode, page.info["dpi"]) == ("1", (408, 392))
            assert (page.tag_v2[262], page.tag_v2[269]) == (photometric, "name")
            assert page.info["compression"] == compression.replace("3", "4")
            equal(np.asarray(page), cs.upscale(expected))
    upscale_image("in.tif", "out.png", warns=["3 pages"])
    equal(np.asarray(opened("out.png")), cs.upscale(pages[0]))


def test_a_look_up_table_is_kept_and_a_palette_is_colours(upscale_image):
    green = np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    tifffile.imwrite("ramp.tif", GREY, colormap=green)
    upscale_image("ramp.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as result:
        equal(result.asarray(), cs.upscale(GREY))
        equal(result.pages[0].colormap, green)
    Image.fromarray(RGB).quantize(99).save("palette.tif")
    upscale_image("palette.tif", "out.tif", "-y")
    equal(tifffile.imread("out.tif"), cs.upscale(opened("palette.tif").convert("RGB")))


def test_orientation_and_premultiplied_alpha(upscale_image):
    values = np.dstack([RGB // 2, np.full_like(GREY, 128)])
    tifffile.imwrite("in.tif", values, extrasamples=["assocalpha"], extratags=[(274, "H", 1, 6)])
    for name in ("out.tif", "out.png"):
        upscale_image("in.tif", name)
        shown = np.asarray(ImageOps.exif_transpose(opened(name)), int)
        assert psnr(shown[..., :3], np.rot90(cs.upscale(RGB), -1)) > 40


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {}, {"compression": "zlib"}])
def test_a_stack_that_ends_early_is_refused(upscale_image, options):
    tifffile.imwrite("in.tif", STACK, **options)
    data = Path("in.tif").read_bytes()
    Path("in.tif").write_bytes(data[: len(data) // 2])
    assert "damaged" in upscale_image.refusal("in.tif", "out.tif")


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [(GREY * 1j, {}, "not real numbers"), (RGB, {"photometric": "cielab"}, "CIELAB")],
)
def test_what_cannot_be_interpolated_is_refused(upscale_image, values, options, cause):
    tifffile.imwrite("in.tif", values, **options)
    assert cause in upscale_image.refusal("in.tif", "out.tif")


def test_real_microscopy_keeps_its_values_size_and_notes(upscale_image, data_folder):
    upscale_image(data_folder / "microscopy", "out", warns=["look like labels"])
    for path in (data_folder / "microscopy").iterdir():
        with tifffile.TiffFile(path) as source, tifffile.TiffFile(f"out/{path.name}") as result:
            equal(result.asarray(), cs.upscale(source.asarray(), labels="labels" in path.name))
            assert result.series[0].axes == source.series[0].axes
            assert without_record(result) == without_record(source)
            ratio = result.pages[0].resolution[0] / source.pages[0].resolution[0]
            assert ratio == pytest.approx(2 if source.is_imagej else 1)
            assert not source.is_ome or 'Name="YBX1_2987((3532))Eu153"' in result.ome_metadata
