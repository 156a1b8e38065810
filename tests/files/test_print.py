"""Sizes on paper."""

import json

import pytest
import tifffile
from PIL import Image

from contour_stencils_files._sampling import in_pixels
from image_runner import GREY, RGB, opened
from witness import run


def densities(name):
    """Return every density that ExifTool finds in a file, in dots for each inch."""
    (tags,) = json.loads(run(f"exiftool -j -n -a -G1 {name}"))
    found = [value * 0.0254 for key, value in tags.items() if "PixelsPerUnit" in key]
    return found + [
        value for key, value in tags.items() if key.endswith(("XResolution", "YResolution"))
    ]


@pytest.mark.parametrize("kind", ["jpg", "png", "tif", "webp", "avif", "jxl"])
@pytest.mark.parametrize("has_exif", [False, True])
def test_a_size_on_paper_gives_its_pixels_and_its_density(upscale_image, kind, has_exif):
    exif = Image.Exif()
    exif.update({271: "Maker", 282: 72, 283: 72, 296: 2} if has_exif else {})
    Image.fromarray(RGB).save("in.jpg", dpi=(72, 72), exif=exif)
    upscale_image.attempt("in.jpg", f"out.{kind}", "--size", "4x3cm", "--dpi", "127")
    assert "200x150" in run(f"exiftool -ImageSize out.{kind}")
    found = densities(f"out.{kind}")
    assert found
    assert found == pytest.approx([127] * len(found))
    assert kind == "tif" or ("Maker" in run(f"exiftool -Make out.{kind}")) == has_exif


def test_without_it_the_density_grows_and_the_print_does_not(upscale_image):
    Image.fromarray(RGB).save("in.jpg", dpi=(300, 300))
    upscale_image("in.jpg", "same.jpg", "--factor", 4)
    upscale_image("in.jpg", "larger.jpg", "--factor", 4, "--dpi", 300)
    assert [opened(f"{n}.jpg").info["dpi"][0] for n in ("same", "larger")] == [1200, 300]


@pytest.mark.parametrize(
    ("size", "pixels"),
    [
        ("15x10cm", (1500, 1000)),
        ("15 × 10 CM", (1500, 1000)),
        ("15cm x 100mm", (1500, 1000)),
        ("14,8x10.5cm", (1480, 1050)),
        ("150mmx", (1500, None)),
        ("x10cm", (None, 1000)),
        ("6x4in", (1524, 1016)),
        ('6"x4"', (1524, 1016)),
        ("1920x1080", "1920x1080"),
    ],
)
def test_sizes_as_people_write_them(size, pixels):
    assert in_pixels(size, 254) == pixels


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("in.png", "--size 15x10cm", "needs a density, such as --dpi 300"),
        ("in.png", "--size 1,500x10mm --dpi 300", "--size must be such as 15x10cm"),
        ("in.png", "--size 0x10cm --dpi 300", "--size"),
        ("in.png", "--dpi 0", "--dpi must be between"),
        ("in.ome.tif", "--dpi 300", "pixel size of a calibrated image"),
    ],
)
def test_what_cannot_be_printed_so_is_refused(upscale_image, source, options, cause):
    Image.fromarray(RGB).save("in.png")
    tifffile.imwrite("in.ome.tif", GREY, metadata={"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2})
    assert cause in upscale_image.refusal(source, "out.tif", *options.split())
