"""Ordinary files that are easily misread, today's formats, and what is kept between formats."""

import inspect
import json
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import ome_types
import pillow_heif
import pytest
import tifffile
import zarr
from ome_zarr_models.v04 import Image as ZarrImage
from PIL import Image, ImageCms, ImageSequence

import contour_stencils as cs
from contour_stencils_files import OmeZarr, upscale_image
from contour_stencils_files._formats.jpeg_xl.header import CodestreamHeader
from pictures import grey_photograph, photograph, psnr
from witness import run

pytestmark = pytest.mark.usefixtures("here")
COLOUR, GREY = photograph(24, 36), grey_photograph(24, 36)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
HAS_NEW_CODECS = "primaries" in inspect.signature(imagecodecs.jpegxl_encode).parameters


def upscale(*arguments, **options):
    warnings = []
    upscale_image(*arguments, overwrite=True, warn=warnings.append, **options)
    return warnings


def pixels(path):
    with Image.open(path) as image:
        return np.array(image)


def ome(path):
    """The first image, as OME's own model reads it."""
    return ome_types.from_xml(tifffile.tiffcomment(path), validate=False).images[0].pixels


def ngff(path):
    return ZarrImage.from_zarr(zarr.open_group(path, mode="r")).attributes


def write_zarr(name, array, axes, scale, version="0.4", **attributes):
    group = zarr.open_group(name, mode="w", zarr_format=2)
    group.create_array("0", data=array)
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    axes = [{"name": axis, "type": "space", "unit": "micrometer"} for axis in axes]
    multiscale = {"version": version, "axes": axes, "datasets": [level]}
    group.attrs.update({"multiscales": [multiscale], **attributes})


def png_with(kind, body, before):
    Image.fromarray(COLOUR).save("in.png")
    file = Path("in.png").read_bytes()
    chunk = struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
    place = file.index(before) - 4
    Path("in.png").write_bytes(file[:place] + chunk + file[place:])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["group4_page", "old_style_jpeg", "deflate_long_last_strip"])
def test_scans_come_out_as_libtiff_reads_them(data_folder, name, capfd):
    path = data_folder / "scans" / f"{name}.tif"
    upscale(path, "out.png", 1, pixel_art=True)
    assert capfd.readouterr().err == ""
    np.testing.assert_array_equal(pixels("out.png"), pixels(path))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_fax_is_turned_once(orientation):
    Image.fromarray(GREY > 99).save("in.tif", compression="group4", tiffinfo={274: orientation})
    for out in ("out.png", "out.tif"):
        upscale("in.tif", out, 1, pixel_art=True)
        np.testing.assert_array_equal(pixels(out), pixels("in.tif"))


@pytest.mark.parametrize(("dpi", "size"), [(72, None), (600, None), (4800, None), (50800, 0.25)])
def test_only_a_microscope_s_density_is_a_calibration(dpi, size):
    tifffile.imwrite("in.tif", GREY, resolution=(dpi, dpi), resolutionunit="INCH")
    upscale("in.tif", "out.ome.tif")
    assert ome("out.ome.tif").physical_size_x == size
    assert len(upscale("in.tif", "out.zarr")) == (size is None)
    assert ngff("out.zarr").multiscales[0].axes[-1].unit == (size and "micrometer")


def test_imagej_s_units_colours_and_origin_pass_through_ome():
    units = {"unit": "micron", "yunit": "nm", "zunit": "mm", "spacing": 0.002, "xorigin": -20}
    metadata = {"axes": "ZCYX", "mode": "composite", **units}
    stack = np.stack([[GREY] * 2] * 3)
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(2, 1 / 250), metadata=metadata)
    upscale("in.tif", "a.zarr")
    assert [each.color for each in ngff("a.zarr").omero.channels] == ["FF0000", "00FF00"]
    upscale("a.zarr", "b.ome.tif", 1)
    found = ome("b.ome.tif")
    sizes = (found.physical_size_x, found.physical_size_y, found.physical_size_z)
    assert (*sizes, found.planes[0].position_x) == pytest.approx((0.25, 0.125, 2, 9.875))
    assert [each.color.as_rgb_tuple() for each in found.channels] == [(255, 0, 0), (0, 255, 0)]
    upscale("b.ome.tif", "c.ome.tif")
    assert ome("c.ome.tif").planes[0].position_x == pytest.approx(9.8125)
    upscale("b.ome.tif", "c.zarr", 1)
    assert OmeZarr.open("c.zarr").translation == pytest.approx(OmeZarr.open("a.zarr").translation)


def test_x_and_y_are_enlarged_wherever_they_are():
    write_zarr("in.zarr", np.stack([GREY.T] * 5, -1), "xyz", [0.5, 0.4, 2.0])
    upscale("in.zarr", "out.zarr")
    result = OmeZarr.open("out.zarr")
    assert [axis.name for axis in ngff("out.zarr").multiscales[0].axes] == list("zyx")
    assert result.scale == [2, 0.2, 0.25]
    np.testing.assert_array_equal(result.levels[0][3], cs.upscale(GREY))


def test_what_is_marked_as_labels_is_not_blended():
    write_zarr("in.zarr", GREY // 64 * 10, "yx", [1.0, 1.0], **{"image-label": {"version": "0.4"}})
    upscale("in.zarr", "out.ome.tif")
    upscale("out.ome.tif", "out.zarr")
    result = OmeZarr.open("out.zarr")
    assert set(result.levels[0][:].flat) == set((GREY // 64 * 10).flat)
    assert result.image_label is not None


def test_what_cannot_be_done_whole_is_refused_by_name():
    tifffile.imwrite("in.ome.tif", np.stack([GREY] * 2), metadata={"axes": "ZYX"})
    with pytest.raises(ValueError, match="OME-TIFF holds no float16"):
        upscale("in.ome.tif", "out.ome.tif", dtype="float16")
    files = "".join(
        f'<TiffData FirstZ="{n}"><UUID FileName="{n}.ome.tif">urn:uuid:{n}</UUID></TiffData>'
        for n in range(2)
    )
    before, _, rest = tifffile.tiffcomment("in.ome.tif").partition("<TiffData")
    tifffile.imwrite(
        "0.ome.tif", GREY, description=before + files + rest.partition("/>")[2], metadata=None
    )
    tifffile.imwrite("raw.dng", COLOUR, extratags=[(50706, "B", 4, b"\1\4\0\0", True)])
    write_zarr("new.zarr", GREY, "yx", [1.0, 1.0], "0.6.dev2")
    for name, cause in [
        ("0.ome.tif", "one of several files"),
        ("raw.dng", "is a DNG"),
        ("new.zarr", "OME-Zarr 0.6"),
    ]:
        with pytest.raises(ValueError, match=cause):
            upscale(name, "out.tif")
    assert not list(Path().glob("out*"))


def test_exif_after_a_png_s_pixels_turns_it():
    exif = Image.Exif()
    exif[274] = 6
    png_with(b"eXIf", exif.tobytes()[6:], b"IEND")
    upscale("in.png", "out.png")
    np.testing.assert_array_equal(pixels("out.png"), cs.upscale(np.rot90(COLOUR, -1)))


def test_iptc_and_a_panorama_s_sizes():
    Image.fromarray(COLOUR).save("in.jpg")
    sizes = "-XMP-GPano:FullPanoWidthPixels=96 -XMP-GPano:CroppedAreaTopPixels=5"
    run(f"exiftool -overwrite_original -IPTC:Caption-Abstract=Cup -IPTC:Keywords=a {sizes} in.jpg")
    for source, out, factor in [
        ("in.jpg", "a.jpg", 2),
        ("a.jpg", "b.tif", 1),
        ("b.tif", "c.jpg", 1),
    ]:
        upscale(source, out, factor)
        found = json.loads(run(f"exiftool -j {out}"))[0]
        assert (found["Caption-Abstract"], found["Keywords"]) == ("Cup", "a")
        assert (found["FullPanoWidthPixels"], found["CroppedAreaTopPixels"]) == (192, 10)
    assert "left out of the WebP output: its IPTC caption and keywords" in upscale(
        "in.jpg", "d.webp"
    )


def test_maker_notes_stay_where_their_offsets_point_and_a_gain_map_is_not_announced():
    # They lie after a gap, which a program that writes the tags anew would close.
    main = struct.pack("<H HHII I", 1, 0x8769, 4, 1, 26, 0)
    camera = struct.pack("<H HHII HHIHH I", 2, 0x927C, 7, 8, 100, 0xA002, 3, 1, 36, 0, 0)
    exif = b"Exif\0\0" + (b"II*\0\x08\0\0\0" + main + camera).ljust(100, b"\0") + b"MY NOTES"
    xmp = b'<rdf:Description hdrgm:Version="1.0" a:b="c">'
    xmp += b"<Container:Directory><x/></Container:Directory>"
    Image.fromarray(COLOUR).save("in.jpg", exif=exif, xmp=xmp)
    upscale("in.jpg", "out.jpg")
    with Image.open("out.jpg") as result:
        assert result.info["exif"].index(b"MY NOTES") == 106
        assert result.getexif().get_ifd(0x8769) == {0x927C: b"MY NOTES", 0xA002: 72}
        assert result.info["xmp"] == b'<rdf:Description a:b="c">'


@pytest.mark.parametrize("out", ["png", "avif", "jxl", "jpg", "tif", "webp", "zarr"])
def test_hdr_and_gamma_are_kept_or_named(out):
    png_with(b"cICP", bytes([9, 16, 0, 1]), b"IDAT")
    if out in ("png", "avif", "jxl"):
        assert upscale("in.png", f"out.{out}") == upscale(f"out.{out}", "back.png") == []
        assert b"cICP\x09\x10\0\1" in Path("back.png").read_bytes()
    else:
        assert "HDR" in upscale("in.png", f"out.{out}")[0]
    for gamma, count in [(100_000, out != "png"), (45455, 0)]:
        png_with(b"gAMA", struct.pack(">I", gamma), b"IDAT")
        assert len(upscale("in.png", f"out.{out}")) == count


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize("extension", ["avif", "jxl", "jp2", "pnm"])
def test_new_formats_keep_depth_and_alpha(extension, bits, channels, capfd):
    values = np.dstack([COLOUR, GREY])[..., :channels] * ((2**bits - 1) / 255)
    values = np.rint(values).astype(">u2" if bits > 8 else "u1")
    header = f"P7\nWIDTH 36\nHEIGHT 24\nDEPTH {channels}\nMAXVAL {2**bits - 1}\nENDHDR\n"
    Path("in.pam").write_bytes(header.encode() + values.tobytes())
    is_reduced = (extension, bits) == ("avif", 16)
    assert len(upscale("in.pam", f"a.{extension}", 1, pixel_art=True)) == is_reduced
    assert upscale(f"a.{extension}", "b.pam", 1, pixel_art=True) == []
    assert capfd.readouterr().err == ""
    if extension != "avif":
        assert Path("b.pam").read_bytes().split(b"ENDHDR\n")[1] == values.tobytes()
        return
    top = 4095 if is_reduced else 2**bits - 1
    data = Path("b.pam").read_bytes()
    back = np.frombuffer(data.split(b"ENDHDR\n")[1], values.dtype).reshape(24, 36, -1)
    assert f"MAXVAL {top}".encode() in data
    assert psnr(back[..., [0, -1]] / top, values[..., [0, -1]] / (2**bits - 1), 1) > 35


@pytest.mark.parametrize("extension", ["avif", "jp2", "ppm", "heic"])
def test_pillow_s_files_are_read_with_their_profile_and_orientation(extension):
    exif, image = Image.Exif(), Image.fromarray(COLOUR)
    exif[274] = 6
    options = {"quality": 100, "exif": exif.tobytes(), "icc_profile": PROFILE}
    if extension == "heic":
        pillow_heif.from_pillow(image).save("in.heic", chroma=444, **options)
    else:
        image.save(f"in.{extension}", subsampling="4:4:4", **options)
    upscale(f"in.{extension}", "out.png", table="safe")
    is_rich = extension in ("avif", "heic")
    assert psnr(pixels("out.png"), cs.upscale(np.rot90(COLOUR, -is_rich))) > 38
    with Image.open("out.png") as result:
        assert result.info.get("icc_profile") == (PROFILE if is_rich else None)
        assert result.getexif().get(274, 1) == 1


@pytest.mark.parametrize("extension", ["avif", "jp2"])
def test_a_profile_is_written_and_read_again(extension):
    Image.fromarray(COLOUR).save("in.png", icc_profile=PROFILE)
    assert upscale("in.png", f"a.{extension}") == upscale(f"a.{extension}", "b.png") == []
    with Image.open("b.png") as result:
        assert result.info["icc_profile"] == PROFILE


@pytest.mark.parametrize("platform", [b"APPL", b"SGI ", b"\0\0\0\0"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_jpeg_xl_holds_any_profile(dtype, platform):
    # With red and green exchanged, it is no profile that has a name.
    profile = PROFILE.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")
    profile, values = profile[:40] + platform + profile[44:], COLOUR.astype(dtype)
    tifffile.imwrite("in.tif", values, iccprofile=profile, metadata=None)
    assert upscale("in.tif", "a.jxl") == []
    warnings = upscale("a.jxl", "b.tif", 1, pixel_art=True)
    with tifffile.TiffFile("b.tif") as result:
        np.testing.assert_array_equal(result.asarray(), cs.upscale(values))
        assert result.pages[0].iccprofile == (profile if HAS_NEW_CODECS else None)
    assert len(warnings) == (not HAS_NEW_CODECS)


def test_jpeg_xl_names_a_usual_profile_so_that_it_can_be_lossy():
    Image.fromarray(COLOUR).save("in.jpg", icc_profile=PROFILE)
    assert upscale("in.jpg", "a.jxl", quality=90) == []
    data = Path("a.jxl").read_bytes()
    header = CodestreamHeader.of(data[data.index(b"\xff\x0a") :])
    assert (header.is_lossy, header.colour) == (True, (1, 13))


@pytest.mark.parametrize(
    "text",
    [b"P1 # two\n2 1\n10", b"P2 2 1 100 0 100", b"P4 2 1 \x80", b"P1#a\n\n # b\n2# c\n1\n10"],
)
def test_plain_and_packed_pnm(text):
    Path("in.pnm").write_bytes(text)
    upscale("in.pnm", "out.pbm", pixel_art=True)
    with Image.open("out.pbm") as result:
        assert np.array(result.convert("L")).tolist() == [[0, 0, 255, 255]] * 2
    Path("in.pnm").write_bytes(text[:-4])
    with pytest.raises(ValueError, match="PNM file is damaged"):
        upscale("in.pnm", "out.pbm")


@pytest.mark.parametrize("shape", [(24, 32), (7, 1000), (600, 600, 4)])
@pytest.mark.parametrize(("dtype", "bits"), [("u1", 8), ("u2", 12), ("f4", 32)])
def test_the_header_of_jpeg_xl(shape, dtype, bits):
    own = {"bitspersample": bits} if dtype == "u2" else {}
    data = imagecodecs.jpegxl_encode(np.zeros(shape, dtype), effort=1, lossless=True, **own)
    header = CodestreamHeader.of(data[data.index(b"\xff\x0a") :])
    assert (header.size, header.bits, header.is_lossy) == (shape[1::-1], bits, False)


@pytest.mark.parametrize("extension", ["avif", "jxl", "jp2", "ppm"])
def test_a_truncated_file_gets_one_line(extension):
    Image.fromarray(photograph(90, 90)).save("in.png")
    upscale("in.png", f"in.{extension}")
    Path(f"in.{extension}").write_bytes(Path(f"in.{extension}").read_bytes()[:-900])
    code = "from contour_stencils_files._command import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, f"in.{extension}", "out.png"], capture_output=True
    )
    assert (done.returncode, done.stderr.count(b"\n"), b"damaged" in done.stderr) == (1, 1, True)


def test_a_folder_names_what_it_passes_over_and_a_tree_is_mirrored():
    Path("album/spring").mkdir(parents=True)
    for name in ("top.png", "spring/deep.png", "drawing.tga"):
        Image.fromarray(COLOUR).save(f"album/{name}")
    (warning,) = upscale("album", "flat")
    assert ("drawing.tga, spring" in warning, "recursive=True" in warning) == (True, True)
    assert upscale("album", "tree", recursive=True)[0].endswith(": drawing.tga")
    assert sorted(path.name for path in Path("tree").rglob("*.png")) == ["deep.png", "top.png"]
    assert Path("tree/spring/deep.png").exists()


def test_fitting_padding_and_stretching():
    Image.fromarray(COLOUR).save("in.png")
    assert "stretches the picture by 50%" in upscale("in.png", "out.png", size="72x72")[0]
    assert upscale("in.png", "out.png", size="72x72", fit=True) == []
    np.testing.assert_array_equal(pixels("out.png"), cs.upscale(COLOUR))
    upscale("in.png", "out.png", size="72x72", pad=True)
    expected = np.pad(cs.upscale(COLOUR), [(12, 12), (0, 0), (0, 0)])
    np.testing.assert_array_equal(pixels("out.png"), expected)


@pytest.mark.parametrize("extension", ["png", "gif"])
def test_pixel_art_keeps_its_palette_and_its_transparency(extension):
    image = Image.fromarray(GREY // 40)
    image.putpalette(np.random.default_rng(0).integers(0, 256, 21, np.uint8).tobytes())
    image.save(f"in.{extension}", transparency=2)
    assert upscale(f"in.{extension}", f"out.{extension}", 4, pixel_art=True) == []
    with Image.open(f"in.{extension}") as before, Image.open(f"out.{extension}") as after:
        assert (after.mode, after.getpalette()[:21]) == ("P", before.getpalette()[:21])
        expected = cs.upscale(np.array(before.convert("RGBA")), 4, pixel_art=True)
        assert (np.array(after.convert("RGBA")) == expected).all(axis=-1).mean() > 0.995


def test_an_animated_sprite_keeps_its_colours():
    frames = np.zeros((2, 16, 16, 4), np.uint8)
    frames[0, 2:9, 2:9], frames[1, 5:12, 5:12] = (10, 11, 12, 255), (11, 11, 12, 255)
    frames[:, 0, :3] = [(10, 12, 12, 255), (12, 11, 12, 255), (250, 3, 9, 255)]
    first, second = map(Image.fromarray, frames)
    first.save("in.png", save_all=True, append_images=[second], duration=50)
    upscale("in.png", "out.gif", 3, pixel_art=True)
    with Image.open("out.gif") as result:
        found = np.array(
            [np.array(each.convert("RGBA")) for each in ImageSequence.Iterator(result)]
        )
    np.testing.assert_array_equal(
        found * (found[..., 3:] > 0), cs.upscale(frames, 3, pixel_art=True)
    )
