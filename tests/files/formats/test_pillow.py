"""Everyday formats through ``upscale-image``, and the command's manners."""

import io
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence, PngImagePlugin
from PIL.ExifTags import IFD, Base

import contour_stencils as cs
from image_runner import DEEP, GREY, PROFILE, RGB, RGBA, opened
from pictures import noise, photograph, psnr

equal = np.testing.assert_array_equal


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(("a.PNG", each) for each in (GREY, RGB, RGBA, RGBA[..., 2:], DEEP[..., 0], GREY > 99)),
        *(("a.Bmp", each) for each in (GREY, RGB, GREY > 99)),
        ("a.webp", RGB),
    ],
)
def test_lossless_files_hold_what_the_library_returns(upscale_image, name, values):
    Image.fromarray(values).save(name, lossless=True)
    upscale_image(name, f"big {name}", "--factor", "3", "--psf-sigma", "0.4")
    layout = {"channel_axis": 2, "alpha": True} if values.shape[-1] == 2 else {}
    assert opened(f"big {name}").mode == opened(name).mode
    equal(opened(f"big {name}"), cs.upscale(values, 3, psf_sigma=0.4, **layout))


@pytest.mark.parametrize("values", [DEEP, np.dstack([DEEP, DEEP[..., 0]])])
def test_sixteen_bit_colour_png(upscale_image, values):
    Path("in.png").write_bytes(imagecodecs.png_encode(values))
    upscale_image("in.png", "out.png")
    equal(imagecodecs.png_decode(Path("out.png").read_bytes()), cs.upscale(values), strict=True)


@pytest.mark.parametrize("name", ["in.png", "in.gif"])
def test_a_palette_is_colours_and_its_transparent_entry_is_alpha(upscale_image, name):
    image = Image.fromarray(RGB).quantize(15)
    image.paste(15, (0, 0, 10, 24))
    image.putpalette([*image.getpalette()[:45], 255, 0, 255])
    image.save(name, transparency=15)
    upscale_image(name, "out.png")
    equal(opened("out.png"), cs.upscale(opened(name).convert("RGBA")))


def test_a_transparent_colour_is_alpha(upscale_image):
    Image.fromarray(RGB * (RGBA[..., 3:] > 0)).save("in.png", transparency=(0, 0, 0))
    upscale_image("in.png", "out.png")
    equal(opened("out.png"), cs.upscale(opened("in.png").convert("RGBA")))


def test_labels_keep_their_palette(upscale_image):
    image = Image.fromarray(RGB).quantize(5)
    image.save("in.png")
    upscale_image("in.png", "out.png", "--labels")
    equal(opened("out.png"), cs.upscale(image, labels=True))
    assert opened("out.png").getpalette() == opened("in.png").getpalette()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("extension", ["jpg", "png", "webp"])
def test_orientation_is_applied_once(upscale_image, orientation, extension):
    exif = Image.Exif()
    exif.update({Base.Orientation: orientation, Base.Make: "Maker", Base.XResolution: 72})
    exif.get_ifd(IFD.Exif)[Base.ExifImageWidth] = 32
    xmp = b'<x tiff:Orientation="%d" dc:title="kept"/>' % orientation
    Image.fromarray(RGB).save(f"in.{extension}", exif=exif, xmp=xmp)
    upscale_image(f"in.{extension}", f"out.{extension}", "--size", "96x", "--table", "safe")
    shown, result = ImageOps.exif_transpose(opened(f"in.{extension}")), opened(f"out.{extension}")
    expected = cs.upscale(shown, 96 / shown.width)
    assert psnr(ImageOps.exif_transpose(result), expected) > 38
    tags = result.getexif()
    assert (tags[Base.Make], tags.get_ifd(IFD.Exif)[Base.ExifImageWidth]) == ("Maker", 96)
    assert tags[Base.XResolution] == 72 * 96 / shown.width
    assert extension == "png" or result.info["xmp"] == b'<x dc:title="kept"/>'


@pytest.mark.parametrize("source", ["png", "jpg", "tif"])
@pytest.mark.parametrize("target", ["png", "jpg", "tif"])
def test_profile_and_printed_size_are_kept(upscale_image, source, target):
    Image.fromarray(RGB).save(f"in.{source}", icc_profile=PROFILE, dpi=(300, 150))
    upscale_image(f"in.{source}", f"out.{target}", "--size", "64x72", warns=["stretches"])
    info = opened(f"out.{target}").info
    assert info["icc_profile"] == PROFILE
    np.testing.assert_allclose(np.array(info["dpi"], float), (600, 450), atol=0.1)


def test_png_keeps_its_gamma_and_text(upscale_image):
    extras = PngImagePlugin.PngInfo()
    extras.add(b"gAMA", struct.pack(">I", 100000))
    extras.add_text("Title", "café 動画")
    Image.fromarray(RGB).save("in.png", pnginfo=extras)
    upscale_image("in.png", "out.png")
    assert opened("out.png").info == {"gamma": 1, "Title": "café 動画"}


def test_cmyk_stays_cmyk_where_it_can(upscale_image):
    Image.frombytes("CMYK", (32, 24), np.dstack([RGB, GREY // 9]).tobytes()).save("in.JPEG")
    expected = cs.upscale(opened("in.JPEG"), alpha=False)
    for name in ("out.jpg", "out.tif"):
        upscale_image("in.JPEG", name)
        assert opened(name).mode == "CMYK"
        assert psnr(opened(name), expected) > 40
    upscale_image("in.JPEG", "out.png", warns=["CMYK"])
    equal(opened("out.png"), opened("out.tif").convert("RGB"))


@pytest.mark.parametrize("source", ["gif", "png", "webp"])
@pytest.mark.parametrize("target", ["gif", "png", "webp"])
def test_animations_keep_their_frames_and_timing(upscale_image, source, target):
    frames = np.zeros((3, 20, 30, 4), np.uint8)
    for number, frame in enumerate(frames):
        frame[5:15, 9 * number : 9 * number + 8] = (200, 80, 0, 255)
    first, *rest = map(Image.fromarray, frames)
    loops = {name: 3 - (name == "gif") for name in (source, target)}
    options = {"disposal": 2} if source == "gif" else {"lossless": True}
    first.save(
        f"in.{source}", append_images=rest, duration=[40, 100, 60], loop=loops[source], **options
    )
    upscale_image(f"in.{source}", f"out.{target}")
    with Image.open(f"out.{target}") as result:
        seen = [
            (np.array(f.convert("RGBA")), f.info["duration"])
            for f in ImageSequence.Iterator(result)
        ]
        assert result.info["loop"] == loops[target]
    assert [duration for _, duration in seen] == [40, 100, 60]
    equal([frame[..., 3] > 127 for frame, _ in seen], cs.upscale(frames)[..., 3] > 127)


def test_losses_are_named(upscale_image):
    Image.fromarray(RGBA).save("alpha.png")
    upscale_image("alpha.png", "out.bmp", warns=["transparency"])
    assert opened("out.bmp").getpixel((0, 0)) == (255, 255, 255)

    Path("deep.png").write_bytes(imagecodecs.png_encode(DEEP))
    upscale_image("deep.png", "out.webp", warns=["8 bits"])
    equal(opened("out.webp"), np.rint(cs.upscale(DEEP) / 257))

    tifffile.imwrite("stack.tif", np.stack([GREY, GREY[::-1]] * 3))
    upscale_image("stack.tif", "out.png", warns=["first of its 6 pages"])
    equal(opened("out.png"), cs.upscale(GREY))

    tifffile.imwrite("float.tif", GREY * np.float32(-10))
    upscale_image("float.tif", "float.png", warns=["float32 values from -"])
    assert opened("float.png").getextrema() == (0, 65535)

    Image.fromarray(RGB).save("profiled.png", icc_profile=PROFILE, dpi=(300, 300))
    upscale_image("profiled.png", "out.gif", warns=["256 colours", "profile", "dpi"])

    Image.fromarray(GREY > 99).save("bits.png")
    upscale_image("bits.png", "bits.jpg")
    assert psnr(opened("bits.jpg"), cs.upscale((GREY > 99) * np.uint8(255))) > 35


def encoded(kind, **options):
    file = io.BytesIO()
    Image.fromarray(photograph(120, 160)).save(file, kind, **options)
    return bytearray(file.getvalue())


@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
@pytest.mark.parametrize("kind", ["png", "jpeg", "webp", "bmp", "gif", "tiff"])
def test_a_truncated_file_is_refused(upscale_image, kind, share):
    data = encoded(kind)
    Path("in").write_bytes(data[: int(share * len(data))])
    assert "damaged" in upscale_image.refusal("in", "out.png")


def test_broken_data_is_refused(upscale_image):
    png, jpeg = encoded("png"), encoded("jpeg")
    png[len(png) // 2] ^= 1
    for data in (png, jpeg[: len(jpeg) // 2] + b"\xff\xd9"):
        Path("in").write_bytes(data)
        assert "damaged" in upscale_image.refusal("in", "out.png")


@pytest.mark.parametrize("side", [2000, 30000, 65500])
@pytest.mark.parametrize("kind", ["png", "jpeg", "bmp", "tiff"])
def test_a_claim_of_a_huge_size_is_refused(upscale_image, kind, side):
    data = encoded(kind)
    if kind == "png":
        data[16:24] = struct.pack(">II", side, side)
        data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    elif kind == "jpeg":
        struct.pack_into(">HH", data, data.index(b"\xff\xc0") + 5, side, side)
    elif kind == "bmp":
        struct.pack_into("<II", data, 18, side, side)
    else:
        for tag in (256, 257):
            struct.pack_into("<I", data, data.index(struct.pack("<HHI", tag, 4, 1)) + 8, side)
    Path("in").write_bytes(data)
    assert any(
        map(upscale_image.refusal("in", "out.tif").count, ["damaged", "too large", "memory"])
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["in.png", "in.png", "-y"], "same file"),
        (["in.png", "old.png"], "exists; pass -y"),
        (["none.png", "out.png"], "does not exist"),
        (["old.png", "out.png"], "not a PNG, JPEG"),
        (["in.png", "out.xyz"], "no extension that can be written"),
        (["in.png", "no/out.png"], "folder no does not exist"),
        (["in.png", "in.png", "out.png"], "need a folder"),
        (["in.png", "out.png", "--size", "10x10"], "smaller than the image"),
        (["in.png", "out.webp", "--factor", "600"], "at most 16383"),
        (["in.png", "out.tif", "--factor", "16000"], "memory"),
        (["in.png", "out.png", "--method", "dcci", "--rho", "1"], "--rho is for --method lines"),
        (["in.png", "out.png", "--quality", "80"], "PNG takes none"),
        (["in.png", "out.png", "--labels"], "one ID"),
        (["in.png", "out.jpg", "--contours"], ".png or .svg"),
        (["in.png", "out.png", "--contours", "--method", "dcci"], "--contours, --method must"),
    ],
)
def test_refusals(upscale_image, arguments, cause):
    Image.fromarray(RGB).save("in.png")
    Path("old.png").write_text("kept")
    assert cause in upscale_image.refusal(*arguments)
    assert Path("old.png").read_text() == "kept"


def test_many_files_go_on_after_a_bad_one(upscale_image):
    Path("more").mkdir()
    for name in ("a.PNG", "50%d.png", "more/b.jpg", "more/a.png"):
        Image.fromarray(RGB).save(name)
    Path("bad.png").touch()
    result = upscale_image.attempt("a.PNG", "bad.png", "50%d.png", "more", "out")
    assert result.status == 1
    assert "bad.png: it is empty" in result.errors
    assert "already the output for a.PNG" in result.errors
    assert {path.name for path in Path("out").iterdir()} == {"a.PNG", "50%d.png", "b.jpg"}


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        *((["--method", name], {"method": name}) for name in cs.METHODS),
        (["--enhance"], {"enhance": True}),
        (["--kappa", "9", "--factor", "1"], {"enhance": {"kappa": 9}, "factor": 1}),
        (["--conserve", "--dtype", "float32"], {"conserve": True, "dtype": "f4"}),
    ],
)
def test_options_reach_the_core(upscale_image, options, arguments):
    Image.fromarray(RGB).save("in.png")
    upscale_image("in.png", "out.tif", *options)
    equal(tifffile.imread("out.tif"), cs.upscale(RGB, **arguments), strict=True)


def test_comparing(upscale_image):
    Image.fromarray(GREY).save("in.png")
    upscale_image("in.png", "out.png", "--compare")
    left, right = np.hsplit(np.asarray(opened("out.png")), 2)
    equal(right, cs.upscale(GREY)[:, 32:])
    assert psnr(left, np.asarray(opened("in.png").resize((64, 48), Image.LANCZOS))[:, :32]) > 50


@pytest.mark.parametrize("method", ["geometric", "lines"])
def test_contours(upscale_image, method):
    Image.fromarray(RGB).save("in.png")
    upscale_image("in.png", "out.png", "--contours", "--method", method, "--factor", "8")
    glyphs = cs.Glyphs(cs.estimate_contours(RGB, method=method), cs.local_contrast(RGB) > 0.03)
    glyphs.save("expected.png", background=RGB, pixel_size=8)
    equal(opened("out.png"), opened("expected.png"))
    tifffile.imwrite("stack.tif", noise((5, 8, 9)))
    upscale_image("stack.tif", "out.SVG", "--contours", warns=["plane 3 of 5"])
    assert Path("out.SVG").read_text().count("<use") == 72


def test_pipes_and_the_summary():
    code = "from contour_stencils_files._command import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", code, "-", "-"],
        input=encoded("png"),
        capture_output=True,
        check=True,
    )
    equal(opened(io.BytesIO(result.stdout)), cs.upscale(photograph(120, 160)))
    assert result.stderr.startswith(b"standard output: 160x120 to 320x240, geometric, PNG, in ")
