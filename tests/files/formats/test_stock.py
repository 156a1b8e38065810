"""Each part of a file is carried over, is harmless to drop, or is named."""

import io
import json
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, PngImagePlugin

from contour_stencils_common.chunks import box
from contour_stencils_files._formats import jpeg_segments
from contour_stencils_files._pictures import xmp
from image_runner import RGB, opened
from witness import PICTURE, ffmpeg, run

VIDEO = box(b"ftyp", b"isom\0\0\0\0") + box(b"mdat", b"frames")


def encoded(kind, values=RGB, **options):
    Image.fromarray(values).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def packet(attributes):
    return xmp.with_description(b"", attributes + b">")


def with_segment(marker, body):
    return jpeg_segments.with_segments(encoded("JPEG"), [jpeg_segments.Segment(marker, body)])


def with_chunk(kind, body):
    PngImagePlugin.putchunk(chunk := io.BytesIO(), kind, body)
    return encoded("PNG")[:33] + chunk.getvalue() + encoded("PNG")[33:]


def with_riff_chunk():
    body = encoded("WEBP", exif=Image.Exif().tobytes())[8:] + b"ACME\2\0\0\0hi"
    return b"RIFF" + len(body).to_bytes(4, "little") + body


def with_tag(code):
    tifffile.imwrite(file := io.BytesIO(), RGB, extratags=[(code, "s", 0, "text", True)])
    return file.getvalue()


def in_heic():
    pillow_heif.from_pillow(Image.fromarray(RGB)).save(file := io.BytesIO())
    return file.getvalue()


def tags_of(name, *names):
    return json.loads(run(f"exiftool -j -n -struct {' '.join(f'-{n}' for n in names)} {name}"))[0]


NAMED = {
    'segment APP5 "ACME"': lambda: with_segment(0xE5, b"ACME\0data"),
    "content credentials": lambda: with_segment(0xEB, b"JP\0\1"),
    "motion photo's video": lambda: encoded("JPEG") + VIDEO,
    "7 bytes of unknown data": lambda: encoded("PNG") + b"secrets",
    "8 bytes of unknown data": lambda: encoded("GIF") + b"a secret",
    "9 bytes of unknown data": lambda: encoded("BMP", dpi=(0, 0)) + b"an ending",
    "3 bytes of unknown data": lambda: encoded("PPM") + b"end",
    "further pictures": lambda: encoded("MPO", save_all=True, append_images=[Image.fromarray(RGB)]),
    'chunk "acMe"': lambda: with_chunk(b"acMe", b"data"),
    'text "parameters"': lambda: with_chunk(b"tEXt", b"parameters\0a cat"),
    "its comment": lambda: encoded("GIF", comment="Our dog"),
    'chunk "ACME"': with_riff_chunk,
    'box "acme"': lambda: encoded("AVIF") + box(b"acme", b"data"),
    'box "xml"': lambda: encoded("JPEG2000") + box(b"xml ", b"<a/>"),
    "gain map": lambda: imagecodecs.jpegxl_encode(RGB, usecontainer=True) + box(b"jhgm", b"map"),
    "photo's video": lambda: in_heic() + box(b"mpvd", VIDEO),
    'tag "65123"': lambda: with_tag(65123),
    "names of inks": lambda: with_tag(333),
}


@pytest.mark.parametrize("name", NAMED)
def test_what_is_not_carried_over_is_named(upscale_image, name):
    Path("in").write_bytes(NAMED[name]())
    upscale_image("in", "out.webp", warns=[name])


def test_all_is_named_in_one_warning(upscale_image):
    Path("in.jpg").write_bytes(with_segment(0xE5, b"ACME\0data") + VIDEO)
    (line,) = upscale_image.attempt("in.jpg", "out.png").warnings.splitlines()
    assert line.endswith("""PNG output: its segment APP5 "ACME", its motion photo's video""")


def test_what_is_harmless_or_kept_gets_no_warning(upscale_image):
    preview = bytearray(jpeg_segments.with_attached(encoded("JPEG"), encoded("JPEG")))
    struct.pack_into(">I", preview, preview.index(b"MPF\0") + 70, 0x010002)
    files = [preview, encoded("JPEG") + bytes(500), encoded("JPEG") + b"Image_UTC_Data SEFT"]
    files += [with_chunk(b"tEXt", b"Software\0GIMP"), with_chunk(b"tIME", bytes(7)), in_heic()]
    for number, data in enumerate(files):
        Path(f"{number}.in").write_bytes(data)
        upscale_image(f"{number}.in", f"{number}.webp")
    Path("in.jpg").write_bytes(encoded("JPEG", comment="Our dog"))
    upscale_image("in.jpg", "out.jpg")
    assert opened("out.jpg").info["comment"] == b"Our dog"


@pytest.mark.parametrize("kind", ["jpg", "png", "webp", "gif", "bmp", "tif", "jp2", "ppm", "pam"])
def test_files_from_ffmpeg_get_no_warning(upscale_image, kind):
    ffmpeg(f"{PICTURE} -frames:v 1 in.{kind}")
    upscale_image(f"in.{kind}", "out.png")


def test_long_xmp_is_joined_and_cut_again(upscale_image):
    Path("in.jpg").write_bytes(encoded("JPEG"))
    Path("long.txt").write_text(text := "word " * 30_000 + "end")
    run("exiftool -overwrite_original -XMP:Rating=4 -XMP:Description<=long.txt in.jpg")
    for source, result in [("in.jpg", "a.jpg"), ("a.jpg", "b.png"), ("b.png", "c.jpg")]:
        upscale_image(source, result)
        found = tags_of(result, "Description", "Rating")
        assert (found["Description"], found["Rating"]) == (text, 4)
    assert b"Rating" in opened("c.jpg").info["xmp"]  # Pillow reads only the first segment.


def test_xmp_that_is_compressed_or_in_hexadecimal_is_read(upscale_image):
    notes = packet(b'xmlns:a="urn:a" a:b="kept"')
    hexadecimal = b"Raw profile type xmp\0\nxmp\n %d\n%b\n" % (len(notes), notes.hex().encode())
    packed = b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(notes)
    for chunk in (b"tEXt", hexadecimal), (b"iTXt", packed):
        Path("in.png").write_bytes(with_chunk(*chunk))
        upscale_image("in.png", "out.jpg", "-y")
        assert opened("out.jpg").info["xmp"] == notes


def test_what_is_too_long_for_jpeg_does_not_fail_the_job(upscale_image):
    exif = Image.Exif()
    exif[0x010F], exif[0x8769] = "Maker", {0x927C: bytes(100_000), 0x8827: 200}
    Path("in.webp").write_bytes(encoded("WEBP", exif=exif, xmp=b"<" * 70_000))
    upscale_image("in.webp", "out.jpg", warns=["EXIF tags are too long", "XMP notes are too long"])
    kept = opened("out.jpg").getexif()
    assert (kept[0x010F], kept.get_ifd(0x8769)) == ("Maker", {0x8827: 200})


@pytest.mark.parametrize(
    ("orientation", "options"), [*((n, []) for n in range(1, 9)), (6, ["--size=200x200", "--pad"])]
)
def test_a_region_stays_on_its_face(upscale_image, orientation, options):
    values, exif = np.zeros((64, 96), np.uint8), Image.Exif()
    values[8:24, 8:32], exif[0x0112] = 255, orientation
    Path("in.jpg").write_bytes(encoded("JPEG", values, exif=exif, quality=100))
    run(
        "exiftool -overwrite_original '-RegionInfo={AppliedToDimensions={W=96,H=64,Unit=pixel},"
        "RegionList=[{Type=Face,Area={X=0.20833,Y=0.25,W=0.25,H=0.25,Unit=normalized}}]}' in.jpg"
    )
    upscale_image("in.jpg", "out.jpg", *options)
    result, found = opened("out.jpg"), tags_of("out.jpg", "RegionInfo")["RegionInfo"]
    assert (found["AppliedToDimensions"]["W"], found["AppliedToDimensions"]["H"]) == result.size
    x, y, width, height = (found["RegionList"][0]["Area"][name] for name in "XYWH")
    shares = [x - width / 2, y - height / 2, x + width / 2, y + height / 2]
    face = result.point(lambda level: level > 127).getbbox()
    np.testing.assert_allclose(np.multiply(shares, result.size * 2), face, atol=1)


@given(st.integers(1, 8), st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_regions_written_as_attributes_turn_too(orientation, point):
    from contour_stencils_files._pictures.exif import with_regions_turned

    column, row = (round(99 * each) for each in point)
    image = Image.new("L", (100, 100))
    image.putpixel((column, row), 255)
    image.getexif()[0x0112] = orientation
    left, top, *_ = ImageOps.exif_transpose(image).getbbox()
    text = b'xmlns:a="http://ns.adobe.com/xmp/sType/Area#" a:x="%g" a:y="%g"'
    turned = with_regions_turned(
        packet(text % ((column + 0.5) / 100, (row + 0.5) / 100)), orientation
    )
    assert b'a:x="%g" a:y="%g"' % ((left + 0.5) / 100, (top + 0.5) / 100) in turned


def test_a_ratio_without_a_unit_is_no_density(upscale_image):
    exif = Image.Exif()
    exif.update({282: 1, 283: 1, 296: 1})
    Path("in.jpg").write_bytes(encoded("JPEG", exif=exif))
    upscale_image("in.jpg", "out.jpg")
    result = opened("out.jpg")
    assert (result.info["jfif_unit"], result.getexif()[282], result.getexif()[296]) == (0, 1, 1)


def test_an_avif_is_cropped_as_it_asks(upscale_image):
    framed = np.full((64, 64, 3), (255, 0, 255), np.uint8)
    framed[8:40, 24:48] = (0, 0, 255)
    data = bytearray(encoded("AVIF", framed, quality=100, subsampling="4:4:4"))
    crop = box(b"clap", struct.pack(">8i", 24, 1, 32, 1, 4, 1, -8, 1))
    # The crop becomes the fifth property. The boxes around it grow, and the pixels move.
    links = data.index(b"ipma") - 4
    growths = {b"meta": 41, b"iprp": 41, b"ipco": 40, b"ipma": 1}
    places = {data.index(kind) - 4: more for kind, more in growths.items()}
    for at, more in (places | {data.index(b"iloc") + 18: 41}).items():
        struct.pack_into(">I", data, at, int.from_bytes(data[at : at + 4]) + more)
    assert data[links + 18] == 4
    data[links + 18 : links + 23] = b"\5" + data[links + 19 : links + 23] + b"\x85"
    data[links:links] = crop
    Path("in.avif").write_bytes(data)
    upscale_image("in.avif", "out.png", "--size", "48x")
    np.testing.assert_allclose(opened("out.png"), np.full((64, 48, 3), (0, 0, 255)), atol=3)


def test_an_avif_is_known_by_any_of_its_brands(upscale_image):
    Path("in.avif").write_bytes(encoded("AVIF").replace(b"ftypavif", b"ftypmif1"))
    upscale_image("in.avif", "out.png")
    assert opened("out.png").size == (64, 48)


@pytest.mark.parametrize("kind", ["AVIF", "JPEG2000"])
def test_a_second_half_of_zeros_is_refused(upscale_image, kind):
    data = encoded(kind, np.tile(RGB, (4, 4, 1)), quality=100)
    Path("in").write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))
    assert "is damaged" in upscale_image.refusal("in", "out.png")


def test_jpeg_2000_with_too_few_tiles_is_refused(upscale_image):
    data = encoded("JPEG2000").replace(struct.pack(">2I", 32, 24), struct.pack(">2I", 320, 240), 1)
    Path("in.jp2").write_bytes(
        data.replace(struct.pack(">2I", 24, 32), struct.pack(">2I", 240, 320), 1)
    )
    assert "claims 320x240 pixels, but has fewer" in upscale_image.refusal("in.jp2", "out.png")


def test_a_jpeg_xl_without_its_picture_ends_early(upscale_image):
    Path("in.jxl").write_bytes(imagecodecs.jpegxl_encode(RGB, usecontainer=True)[:32])
    assert upscale_image.refusal("in.jxl", "out.png").endswith("damaged: it ends early")


def test_microseconds_reach_ome_zarr(upscale_image):
    steps = {"axes": "TYX", "TimeIncrement": 250, "TimeIncrementUnit": "µs"}
    tifffile.imwrite("in.ome.tif", np.ones((2, 32, 32), "u2"), metadata=steps)
    upscale_image("in.ome.tif", "out.zarr")
    (image,) = json.loads(Path("out.zarr/.zattrs").read_bytes())["multiscales"]
    step = image["datasets"][0]["coordinateTransformations"][0]["scale"][0]
    assert (image["axes"][0]["unit"], step) == ("microsecond", pytest.approx(250))


def test_extended_xmp_counts_only_if_the_main_packet_names_it(upscale_image):
    old = packet(b'xmlns:a="urn:a" a:place="Old Town"')
    body = jpeg_segments.EXTENDED_XMP + b"A" * 32 + struct.pack(">2I", len(old), 0) + old
    for note in (b"", b' xmlns:xmpNote="urn:b" xmpNote:HasExtendedXMP="%b"' % (b"B" * 32)):
        data = encoded("JPEG", xmp=packet(b'xmlns:a="urn:a" a:b="new"' + note))
        Path("in.jpg").write_bytes(
            jpeg_segments.with_segments(data, [jpeg_segments.Segment(0xE1, body)])
        )
        upscale_image("in.jpg", "out.jpg", "-y")
        assert b"Old Town" not in Path("out.jpg").read_bytes()


def test_a_devices_own_segments_get_no_warning(upscale_image):
    for body in (
        b"\x1aQualcomm Camera Attributes",
        b"GoPro\0",
        b"Agfa\0[picture info]",
        b"RMETA\0",
    ):
        Path("in.jpg").write_bytes(with_segment(0xE7, body))
        upscale_image("in.jpg", "out.png", "-y")
    Path("in.jpg").write_bytes(with_segment(0xE5, b"\1\2 of any maker"))
    upscale_image("in.jpg", "out.jpg")
    assert ("APP5", b"\1\2 of any maker") in opened("out.jpg").applist
