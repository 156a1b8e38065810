"""The colours that a viewer shows stay the same, and so does the brightness of HDR."""

import inspect
import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from contour_stencils_files._formats import jpeg_segments
from contour_stencils_files._formats.jpeg_segments import APP1, XMP, Segment
from contour_stencils_files._pictures import xmp
from image_runner import opened
from witness import run

ADOBE_RGB = imagecodecs.cms_profile("adobergb")


def flat(colour, dtype=np.uint8):
    return np.full((32, 32, len(colour)), colour, dtype)


def shown(image):
    """Return a picture in sRGB, as a viewer that heeds profiles has it."""
    if profile := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(
            image, io.BytesIO(profile), ImageCms.createProfile("sRGB")
        )
    return np.array(image.convert("RGB"), float)


def test_jpeg_2000_keeps_its_samples_under_a_profile(upscale_image):
    Image.fromarray(flat((150, 100, 70))).save("in.png", icc_profile=ADOBE_RGB)
    upscale_image("in.png", "a.jp2")
    upscale_image("a.jp2", "b.png")
    assert (shown(opened("b.png")) == shown(opened("in.png"))[0, 0]).all()

    grey = imagecodecs.cms_profile("gray", gamma=2.2)
    Image.fromarray(flat([30000], np.uint16)[..., 0]).save("grey.png", icc_profile=grey)
    upscale_image("grey.png", "c.jp2")
    upscale_image("c.jp2", "d.png")
    np.testing.assert_array_equal(opened("d.png"), np.full((128, 128), 30000))


def test_lossy_jpeg_xl_keeps_its_shadows_and_its_gamut(upscale_image):
    values = np.zeros((64, 256, 3), np.uint8)
    values[:32], values[32:] = np.arange(64).repeat(4)[:, np.newaxis], (90, 170, 100)
    Image.fromarray(values).save("in.png", icc_profile=ADOBE_RGB)
    run("cjxl -d 0.1 in.png in.jxl")
    if "transfer" not in inspect.signature(imagecodecs.jpegxl_decode).parameters:
        assert "newer imagecodecs" in upscale_image.refusal("in.jxl", "out.png")
        return
    upscale_image("in.jxl", "out.png", "--factor", 1)
    rows = [12, 52]
    np.testing.assert_allclose(
        shown(opened("out.png"))[rows], shown(opened("in.png"))[rows], atol=3
    )
    assert len(np.unique(np.array(opened("out.png"))[12, :, 1])) > 55


def test_cmyk_in_pam_is_no_rgba(upscale_image):
    header = b"P7\nWIDTH 32\nHEIGHT 32\nDEPTH 4\nMAXVAL 255\nTUPLTYPE %b\nENDHDR\n"
    Path("in.pam").write_bytes(header % b"CMYK" + flat((255, 0, 0, 0)).tobytes())
    upscale_image("in.pam", "out.tif")
    assert (opened("out.tif").mode, *shown(opened("out.tif"))[9, 9]) == ("CMYK", 0, 255, 255)
    Path("in.pam").write_bytes(header % b"XYZW" + flat((255, 0, 0, 0)).tobytes())
    assert "its 4 channels are XYZW" in upscale_image.refusal("in.pam", "out.png")


@pytest.mark.parametrize(
    ("name", "warns"), [("a.jpg", []), ("a.webp", []), ("a.tif", []), ("a.bmp", ["to sRGB"])]
)
def test_display_p3_looks_the_same_in_a_format_without_its_tags(upscale_image, name, warns):
    data = imagecodecs.avif_encode(flat((160, 120, 70)), 100, primaries=12, transfer=13)
    Path("in.avif").write_bytes(data)
    upscale_image("in.avif", name, warns=warns)
    np.testing.assert_allclose(shown(opened(name))[9, 9], (167, 118, 60), atol=2)


@pytest.mark.parametrize(
    ("transfer", "signals"), [(16, (0, 0.38, 0.58, 0.75)), (18, (0, 0.38, 0.75, 1))]
)
def test_hdr_becomes_a_bright_ordinary_picture(upscale_image, transfer, signals):
    """The signals are black, a grey card, paper and a highlight, by BT.2408."""
    values = np.hstack([flat([round(1023 * each)] * 3, np.uint16) for each in signals])
    options = {"bitspersample": 10, "primaries": 9, "transfer": transfer}
    Path("in.avif").write_bytes(imagecodecs.avif_encode(values, 100, **options))
    upscale_image("in.avif", "out.jpg", warns=["holds no HDR"])
    black, card, paper, highlight = shown(opened("out.jpg"))[32, 32::64, 1]
    assert black == 0
    assert 95 < card < 125
    assert 230 < paper < highlight - 10


def lamp():
    """Return the light of a grey scene with one place that is four times as bright as paper."""
    light = np.full((96, 128, 4), 0.2, np.float16)
    light[16:48, 16:64], light[..., 3] = 4, 1
    return light


def light_of(name):
    return imagecodecs.ultrahdr_decode(Path(name).read_bytes())[..., 1].astype(float)


@pytest.mark.parametrize("options", [[], ["--factor=2.5"], ["--size=400x400", "--pad"]])
@pytest.mark.parametrize("orientation", [1, 6])
def test_a_gain_map_is_enlarged_with_its_picture(upscale_image, orientation, options):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = bytes(imagecodecs.ultrahdr_encode(lamp(), scale=2))
    Path("plain.jpg").write_bytes(data)
    Path("in.jpg").write_bytes(data[:2] + bytes(Segment(APP1, exif.tobytes())) + data[2:])
    upscale_image("in.jpg", "out.jpg", *options)
    before, after = np.rot90(light_of("plain.jpg"), -(orientation == 6)), light_of("out.jpg")
    rows, columns = np.nonzero(after > 0.1)
    after = after[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    small = np.array(Image.fromarray(after).resize(before.shape[::-1], Image.Resampling.BOX))
    assert before.max() > 3
    assert abs(small - before).mean() < 0.04


def test_a_gain_map_described_in_xmp_is_announced_anew_or_named(upscale_image):
    version = b'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
    pictures = []
    for side, more in (64, b">"), (16, b' hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2">'):
        Image.new("RGB", (side, side), "white").save(file := io.BytesIO(), "JPEG")
        notes = Segment(APP1, XMP + xmp.with_description(b"", version + more))
        pictures.append(jpeg_segments.with_segments(file.getvalue(), [notes]))
    Path("in.jpg").write_bytes(jpeg_segments.with_attached(*pictures))
    upscale_image("in.jpg", "out.jpg")
    np.testing.assert_allclose(light_of("out.jpg"), np.full((128, 128), 4), rtol=0.02)
    lengths = run("exiftool -s3 -DirectoryItemLength -MPImage2:MPImageLength out.jpg").split()
    assert lengths[0] == lengths[1]
    upscale_image("in.jpg", "out.png", warns=["its gain map"])
    assert b"hdrgm:" not in Path("out.png").read_bytes()


def test_the_peaks_of_hdr_do_not_grow(upscale_image):
    Path("in.jpg").write_bytes(imagecodecs.ultrahdr_encode(lamp(), scale=2))
    upscale_image("in.jpg", "out.jpg")
    before, after = (
        imagecodecs.ultrahdr_decode(Path(n).read_bytes()) for n in ("in.jpg", "out.jpg")
    )
    assert after.max() < 1.15 * before.max()


def test_hdr_that_is_too_wide_for_its_usual_decoder_is_named(upscale_image):
    Path("in.jpg").write_bytes(imagecodecs.ultrahdr_encode(np.tile(lamp()[:8], (1, 8, 1)), scale=2))
    upscale_image("in.jpg", "out.jpg", "--size", "8200x", warns=["more than 8192 pixels"])
