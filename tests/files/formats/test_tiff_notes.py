"""What a TIFF file says beside its pixels is in the output, or is named."""

import importlib.util
import itertools
import json
import struct
import uuid
from pathlib import Path

import numpy as np
import ome_types
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

import contour_stencils as cs
from image_runner import GREY, RGB, opened
from pictures import psnr
from witness import ffmpeg, run

CHANNELS = np.stack([GREY, GREY[::-1]])
FEI = "[User]\r\nUser=x\r\n\r\n[Scan]\r\nPixelWidth=5e-009\r\nPixelHeight=5e-009\r\n"
ZEISS = "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 5 nm\r\n"
METAMORPH = (
    '<MetaData><prop id="ApplicationName" type="string" value="MetaMorph"/><PlaneInfo>'
    '<prop id="spatial-calibration-state" type="bool" value="on"/>'
    '<prop id="spatial-calibration-x" type="float" value="5"/>'
    '<prop id="spatial-calibration-y" type="float" value="5"/>'
    '<prop id="spatial-calibration-units" type="string" value="nm"/></PlaneInfo></MetaData>'
)


def ome_of(path):
    has_validator = bool(importlib.util.find_spec("lxml"))
    return ome_types.from_xml(tifffile.tiffcomment(path), validate=has_validator)


def write_plain(values, *tags, **options):
    tifffile.imwrite("in.tif", values, metadata=None, extratags=tags, **options)


def test_an_ome_file_has_a_random_uuid(upscale_image):
    write_plain(GREY, description="Slide 7")
    upscale_image("in.tif", "out.ome.tif")
    ome = ome_of("out.ome.tif")
    assert uuid.UUID(ome.uuid).version == 4
    assert "Slide 7" in [each.value for each in ome.structured_annotations]


def test_the_names_and_notes_of_imagej_reach_valid_ome(upscale_image):
    notes = {"axes": "CYX", "Labels": ["DA\1PI", 'G&amp;"<µ'], "Info": "a\2b &amp; <c>"}
    tifffile.imwrite("in.tif", CHANNELS, imagej=True, metadata=notes | {"Ranges": (0.0, 9.0) * 2})
    upscale_image("in.tif", "out.ome.tif")
    ome = ome_of("out.ome.tif")
    assert [each.name for each in ome.images[0].pixels.channels] == ["DA PI", 'G&amp;"<µ']
    found = {each.namespace: each.value for each in ome.structured_annotations}
    assert (found["ImageJ/Info"], found["ImageJ/Ranges"]) == (
        "a b &amp; <c>",
        "[0.0, 9.0, 0.0, 9.0]",
    )
    upscale_image("in.tif", "out.zarr", warns=["its ImageJ notes"])
    upscale_image("out.ome.tif", "again.zarr", warns=["its OME notes"])


def test_ome_stays_valid_without_its_regions(upscale_image):
    tifffile.imwrite("in.ome.tif", GREY)
    xml = tifffile.tiffcomment("in.ome.tif")
    xml = xml.replace(
        "<Image ",
        '<Experiment ID="Experiment:0"><MicrobeamManipulation ID="MicrobeamManipulation:0">'
        '<ROIRef ID="ROI:0"/><ExperimenterRef ID="Experimenter:0"/></MicrobeamManipulation>'
        '</Experiment><Experimenter ID="Experimenter:0"/><Image ',
    ).replace(
        "</Image>",
        '<MicrobeamManipulationRef ID="MicrobeamManipulation:0"/></Image>'
        '<ROI ID="ROI:0"><Union><Point ID="Shape:0" X="1" Y="1"/></Union></ROI>',
    )
    tifffile.tiffcomment("in.ome.tif", xml)
    assert ome_of("in.ome.tif").rois
    upscale_image(
        "in.ome.tif", "out.ome.tif", warns=["regions of interest, its notes on bleaching"]
    )
    assert ome_of("out.ome.tif").experimenters


@pytest.mark.parametrize(
    "options",
    [
        {"extratags": [(34682, "s", 0, FEI, True)]},
        {"extratags": [(34118, "s", 0, ZEISS, True)]},
        {"description": METAMORPH, "software": "MetaSeries"},
    ],
)
def test_a_makers_pixel_size_is_kept(upscale_image, options):
    tifffile.imwrite("in.tif", GREY, metadata=None, **options)
    upscale_image("in.tif", "out.tif", warns=["instrument's settings and notes"])
    upscale_image("out.tif", "out.ome.tif")
    assert ome_of("out.ome.tif").images[0].pixels.physical_size_x == pytest.approx(0.00125)


def test_a_pixel_size_that_is_not_found_is_named(upscale_image):
    write_plain(GREY, (34682, "s", 0, "[User]\r\nUser=x\r\n", True))
    upscale_image("in.tif", "out.tif", warns=["any pixel size (FEI)"])


@pytest.mark.parametrize("order", "<>")
def test_exif_goes_into_and_out_of_tiff(upscale_image, order):
    tags = {"DateTimeOriginal": "2001:02:03 04:05:06", "Artist": "Zoë", "Make": "Acme"}
    tags |= {"GPSLatitude": 12.5, "ExposureCompensation": -0.5, "ImageDescription": "Our dog"}
    tags |= {"Rating": 4}
    write_plain(RGB, byteorder=order)
    Path("tags.json").write_text(json.dumps([tags]))
    run("exiftool -overwrite_original -n -EXIF:All -j=tags.json in.tif")
    names = ["in.tif", "a.tif", "b.jpg", "c.tif", "d.ome.tif"]
    for source, result in itertools.pairwise(names):
        upscale_image(source, result)
    wanted = " ".join(f"-{name}" for name in tags)
    for found in json.loads(run(f"exiftool -j -n {wanted} {' '.join(names[:4])}")):
        assert found.items() >= tags.items()
    with tifffile.TiffFile("d.ome.tif") as tiff:
        assert tiff.pages[0].tags["ExifTag"].value["DateTimeOriginal"] == tags["DateTimeOriginal"]
    assert "Our dog" in tifffile.tiffcomment("d.ome.tif")


def test_a_scanners_own_tags_get_no_warning(upscale_image):
    write_plain(RGB, (271, "s", 0, "Acme"), (272, "s", 0, "Scan 9"), (50215, "s", 0, "job"))
    upscale_image("in.tif", "out.jpg")
    assert opened("out.jpg").getexif()[272] == "Scan 9"


def test_photoshops_resources_are_named_if_they_say_something(upscale_image):
    def write(resources):
        data = b"".join(b"8BIM" + struct.pack(">HHI", n, 0, len(d)) + d for n, d in resources)
        write_plain(RGB, (34377, "B", len(data), data))

    usual = [(1011, bytes(8) + b"\1\0"), (1032, struct.pack(">4I", 1, 576, 576, 0))]
    usual += [(1064, struct.pack(">Id", 2, 1)), (1028, b"\x1c\2\x78\0\3dog")]
    write(usual)
    upscale_image("in.tif", "out.jpg")
    assert opened("out.jpg").info["photoshop"][1028].endswith(b"dog")
    write([(2000, b"\0\6"), (1035, b"http")])
    upscale_image("in.tif", "out.tif", warns=["its paths, its web address"])


def test_the_notes_of_later_pages_are_named(upscale_image):
    with tifffile.TiffWriter("in.tif") as tiff:
        for text in "ab":
            tiff.write(GREY, description=text, metadata=None)
    upscale_image("in.tif", "out.tif", warns=["all pages but the first"])


def test_each_page_of_a_scan_keeps_its_own_notes(upscale_image):
    flat = np.kron([[0, 90], [255, 255]], np.ones((16, 16))).astype("u1")
    with tifffile.TiffWriter("in.tif") as tiff:
        for text in "ab":
            tiff.write(flat, description=text, metadata=None, resolution=(300, 300))
    upscale_image("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert [page.description for page in tiff.pages] == ["a", "b"]


@pytest.mark.parametrize(("kind", "tie"), [(1, [2, 4]), (2, [2.5, 4.5])])
def test_a_map_stays_in_its_place(upscale_image, kind, tie):
    keys = (34735, "H", 8, [1, 1, 0, 1, 1025, 0, 1, kind])
    write_plain(GREY, (33550, "d", 3, [30, 30, 0]), (33922, "d", 6, [1, 2, 0, 500, 900, 0]), keys)
    upscale_image("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        found = tiff.geotiff_metadata
    assert (found["ModelPixelScale"], found["ModelTiepoint"]) == (
        [15, 15, 0],
        [*tie, 0, 500, 900, 0],
    )
    upscale_image("in.tif", "out.png", warns=["place on a map"])


def test_group_4_pages_stay_so_beside_a_colour_page(upscale_image):
    page, photo = Image.fromarray(GREY > 99), Image.fromarray(RGB)
    photo.encoderinfo = {"compression": "tiff_lzw"}
    page.save("in.tif", compression="group4", append_images=[photo, page])
    upscale_image("in.tif", "out.tif")
    with Image.open("out.tif") as result:
        pages = [
            (each.info["compression"], np.array(each)) for each in ImageSequence.Iterator(result)
        ]
    assert [name for name, _ in pages] == ["group4", "tiff_lzw", "group4"]
    np.testing.assert_array_equal(pages[2][1], cs.upscale(GREY > 99))


@pytest.mark.parametrize("options", ["yuv420p -compression_algo raw", "yuv444p"])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_ycbcr_is_read(upscale_image, options, orientation):
    Image.fromarray(RGB).save("in.png")
    ffmpeg(f"-i in.png -pix_fmt {options} in.tif")
    run(f"exiftool -m -overwrite_original -n -Orientation={orientation} in.tif")
    upscale_image("in.tif", "out.png", "--factor", "1")
    truth = Image.fromarray(RGB)
    truth.getexif()[274] = orientation
    assert psnr(opened("out.png"), np.array(ImageOps.exif_transpose(truth))) > 30


def test_heights_in_coarse_steps_are_not_taken_for_labels(upscale_image):
    write_plain((np.hypot(*np.mgrid[:96, :96]) // 12 * 8 + 16).astype("u1"))
    upscale_image("in.tif", "out.tif")


def test_dim_intensities_are_not_taken_for_labels(upscale_image):
    cell = np.zeros((40, 40), "u1")
    cell[4:36, 4:36], cell[14:24, 14:24] = 1, 2
    write_plain(cell)
    upscale_image("in.tif", "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), cs.upscale(cell))


def test_a_segmentation_is_taken_for_labels(upscale_image):
    ids = np.kron([[0, 7], [90, 300]], np.ones((16, 16))).astype("u2")
    write_plain(ids)
    upscale_image("in.tif", "out.tif", warns=["look like labels"])
    np.testing.assert_array_equal(tifffile.imread("out.tif"), cs.upscale(ids, labels=True))
    upscale_image("in.tif", "blended.tif", "--table", "safe")
    np.testing.assert_array_equal(tifffile.imread("blended.tif"), cs.upscale(ids))
