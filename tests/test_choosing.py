"""Which method and table a source gets, from every front end, and ``train-upscaler``."""

from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
import skimage.data
import tifffile
from napari.layers import Image as ImageLayer
from napari.layers._source import layer_source
from PIL import Image

import contour_stencils as cs
from clips import plane, read_frames
from contour_stencils_common import choosing
from contour_stencils_files import upscale_image as upscale_image_file
from contour_stencils_files._training_command import main
from contour_stencils_video import FrameUpscaler, VideoStack, upscale_video
from contour_stencils_video._command import main as video_command
from docks import Driver
from image_runner import Runner, opened
from napari_contour_stencils import upscale_layer
from pictures import photograph
from witness import PICTURE, ffmpeg, needs_ffmpeg

pytestmark = pytest.mark.any_version


@needs_ffmpeg
@pytest.mark.parametrize(
    ("encoding", "given", "expected"),
    [
        ("-crf 23", None, "compressed"),
        ("-c:v mjpeg", None, "compressed"),
        ("-crf 23", "clean", "clean"),
        ("-qp 0", None, "clean"),
        ("-c:v ffv1", None, "clean"),
        ("-c:v ffv1", "compressed", "compressed"),
    ],
)
def test_the_table_follows_the_codec(tmp_path, encoding, given, expected):
    source, result = tmp_path / "in.mkv", tmp_path / "out.mkv"
    ffmpeg(f"{PICTURE} -frames:v 2 -pix_fmt yuv420p -strict -2 {encoding} {source}")
    upscale_video(source, result, method="trained", table=given, lossless=True)
    first, big = (plane(read_frames(path)[0], 0) for path in (source, result))
    np.testing.assert_array_equal(big, cs.upscale(first, 2, "trained", table=expected, fast=True))


@needs_ffmpeg
@pytest.mark.parametrize("extension", ["mov", "mkv"])
@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("-crf 40", "compressed"),
        ("-c:v mpeg2video -q:v 2", "compressed"),
        ("-c:v mjpeg", "jpeg"),
        ("-crf 4", "clean"),
        ("-qp 0", "clean"),
    ],
)
def test_a_networks_table_follows_the_bit_rate_too(tmp_path, extension, encoding, expected):
    source, result = tmp_path / f"in.{extension}", tmp_path / "out.mkv"
    ffmpeg(f"{PICTURE} -vf scale=192:128 -pix_fmt yuv420p -strict -2 {encoding} {source}")
    upscale_video(source, result, method="network", lossless=True, segment=0.2)
    first, big = (plane(read_frames(path)[0], 0) for path in (source, result))
    np.testing.assert_array_equal(big, cs.upscale(first, 2, "network", table=expected, fast=True))
    assert VideoStack(source).table_for("network") == expected


def save(name, quality):
    """Write a photograph at some quality; None is without loss."""
    values = skimage.data.astronaut()[:192, 120:312]
    if name.endswith(".jxl"):
        options = {"level": quality, "lossless": False} if quality else {"lossless": True}
        Path(name).write_bytes(imagecodecs.jpegxl_encode(values, **options))
    else:
        options = {"quality": quality} if quality else {"lossless": True}
        compression = {"compression": "jpeg"} if name.endswith(".tif") else {}
        Image.fromarray(values).save(name, **options, **compression)


@pytest.mark.parametrize(
    ("name", "quality", "for_trained", "for_network"),
    [
        ("in.jpg", 75, "compressed", "jpeg"),
        ("in.jpg", 98, "clean", "clean"),
        ("in.tif", 75, "compressed", "jpeg"),
        ("in.webp", 20, "compressed", "jpeg"),
        ("in.webp", 85, "compressed", "compressed"),
        ("in.webp", 100, "clean", "clean"),
        ("in.webp", None, "clean", "clean"),
        ("in.avif", 30, "compressed", "jpeg"),
        ("in.avif", 98, "clean", "clean"),
        ("in.jxl", 30, "compressed", "jpeg"),
        ("in.jxl", 98, "clean", "clean"),
        ("in.jxl", None, "clean", "clean"),
        ("in.png", None, "clean", "clean"),
    ],
)
def test_an_image_gets_the_table_that_suits_its_compression(
    upscale_image, name, quality, for_trained, for_network
):
    save(name, quality)
    upscale_image(name, "decoded.png", "--factor", "1", "--psf-sigma", "0")
    decoded = np.asarray(opened("decoded.png"))
    with layer_source(path=name):
        layer = ImageLayer(decoded)
    for method, table in (("trained", for_trained), ("network", for_network)):
        upscale_image(name, f"{method}.png", "--method", method)
        expected = cs.upscale(decoded, 2, method, table=table)
        np.testing.assert_array_equal(opened(f"{method}.png"), expected)
        np.testing.assert_array_equal(upscale_layer(layer, method=method).data, expected)


def choice_in(layer):
    step = layer.metadata["contour_stencils"]["steps"][-1]
    return step["method"], step["parameters"].get("table")


def choice_of_the_dock(dock, layer, method):
    dock.set(layer=layer, method=method)
    return choice_in(*dock.run())


def write_still(name):
    rgb = photograph(64, 64)
    if name == "stack.tif":
        tifffile.imwrite(name, np.stack([rgb, rgb]), imagej=True, metadata={"axes": "ZYXS"})
    elif name == "calibrated.tif":
        tifffile.imwrite(name, rgb, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    else:
        Image.fromarray(rgb[..., 1] if name.startswith("grey") else rgb).save(name, quality=60)


STILLS = [
    ("colour.jpg", "auto", ("network-large", "jpeg")),
    ("colour.jpg", "network", ("network", "jpeg")),
    ("colour.png", "auto", ("network-large", "clean")),
    ("grey.jpg", "auto", ("network-large", "jpeg")),
    ("grey.png", "auto", ("geometric", None)),
    ("stack.tif", "auto", ("geometric", None)),
    ("calibrated.tif", "auto", ("geometric", None)),
]
VIDEOS = {
    "lossy.mkv": ("-pix_fmt yuv420p -crf 40", ("network-large", "compressed")),
    "grey.mkv": ("-pix_fmt gray -c:v ffv1", ("geometric", None)),
}


def test_every_front_end_chooses_alike_for_an_image(upscale_image, viewer, subtests):
    dock = Driver(viewer, "Upscale")
    for name, method, expected in STILLS:
        with subtests.test(f"{name} with {method}"):
            write_still(name)
            summary = upscale_image_file(name, "script.tif", method=method, overwrite=True)
            assert (summary.method, summary.table) == expected
            by_script = tifffile.imread("script.tif")
            upscale_image(name, "command.tif", "--method", method, "-y")
            np.testing.assert_array_equal(tifffile.imread("command.tif"), by_script)
            viewer.layers.clear()
            (layer,) = viewer.open(name, plugin="contour-stencils" if ".tif" in name else "napari")
            result = upscale_layer(layer, method=method)
            assert choice_in(result) == choice_of_the_dock(dock, layer, method) == expected
            np.testing.assert_array_equal(result.data, by_script)


@needs_ffmpeg
def test_every_front_end_chooses_alike_for_a_video(here, capfd, viewer, subtests):
    dock, command = Driver(viewer, "Upscale"), Runner(capfd, video_command)
    for name, (encoding, expected) in VIDEOS.items():
        with subtests.test(name):
            ffmpeg(f"{PICTURE} -vf scale=192:128 -frames:v 12 {encoding} {name}")
            summary = upscale_video(name, "script.mkv", method="auto", denoise=0, overwrite=True)
            assert (summary.method, summary.table) == expected
            command(name, "command.mkv", "--method", "auto", "--denoise", "0", "-y")
            by_script, by_command = (read_frames(each)[0] for each in ("script.mkv", "command.mkv"))
            np.testing.assert_array_equal(plane(by_command, 0), plane(by_script, 0))
            viewer.layers.clear()
            (layer,) = viewer.open(name, plugin="contour-stencils")
            assert choice_in(upscale_layer(layer, method="auto")) == expected
            assert choice_of_the_dock(dock, layer, "auto") == expected
            plain = upscale_layer(layer, region=np.s_[:1, :, :])
            table = upscale_video(name, "plain.mkv", overwrite=True).table
            own = {"table": table} if name == "lossy.mkv" else {}
            np.testing.assert_array_equal(plain.data, cs.upscale(layer.data[:1], **own))


@needs_ffmpeg
@pytest.mark.parametrize(
    "encoding",
    [
        "-pix_fmt gray -c:v jpegls in.avi",
        "-pix_fmt gray -c:v jpeg2000 -pred dwt53 in.avi",
        "-pix_fmt gray -qp 0 in.mkv",
        "-pix_fmt gray -c:v libx265 -x265-params lossless=1:log-level=0 in.mkv",
        "-pix_fmt bgr24 -c:v rawvideo in.avi",
    ],
)
def test_an_instruments_lossless_video_is_never_denoised(here, encoding):
    ffmpeg(f"{PICTURE} -frames:v 6 -vf format=gray,noise=alls=30:allf=t,format=gray {encoding}")
    source = encoding.split()[-1]
    summary = upscale_video(source, "auto.mkv", method="auto", lossless=True)
    assert (summary.method, summary.could_be_better) == ("geometric", False)
    upscale_video(source, "plain.mkv", lossless=True)
    for auto, plain in zip(read_frames("auto.mkv"), read_frames("plain.mkv"), strict=True):
        np.testing.assert_array_equal(plane(auto, 0), plane(plain, 0))


@needs_ffmpeg
@pytest.mark.parametrize(("quality", "table"), [("-crf 35", "compressed"), ("-qp 0", "clean")])
def test_h264_with_full_colour_is_lossless_only_if_it_has_the_bits(here, quality, table):
    ffmpeg(f"{PICTURE} -vf scale=320:240,noise=alls=8:allf=t -pix_fmt yuv444p {quality} in.mkv")
    assert VideoStack("in.mkv").table_for("trained") == table


def test_a_stand_in_takes_a_named_table_only_if_it_has_one_of_that_name():
    def stand_ins(method, **parameters):
        traits = choosing.Traits(bits=8, is_grey=False, is_video=True)
        asked = choosing.check_method(method, False, parameters)
        choice = choosing.choose(asked, traits, is_live=True)
        return [(each.name, each.table_name) for each in choice.stand_ins]

    assert stand_ins("network", table="jpeg") == [("trained", "clean")]
    assert stand_ins("trained", table="compressed") == [("network", "compressed")]
    assert stand_ins("geometric", psf_sigma=0.4) == [("network", "clean"), ("trained", "clean")]


def test_a_table_that_is_named_stays(upscale_image):
    save("in.jpg", 75)
    upscale_image("in.jpg", "out.png", "--method", "network", "--table", "Clean")
    expected = cs.upscale(np.asarray(opened("in.jpg")), 2, "network", table="clean")
    np.testing.assert_array_equal(opened("out.png"), expected)


def test_a_decoded_frame_takes_the_compressed_table():
    with av.open("examples/astronaut.mp4") as container:
        frame = next(container.decode(video=0))
    expected = cs.upscale(plane(frame, 0), 2, "trained", table="compressed", fast=True)
    np.testing.assert_array_equal(plane(FrameUpscaler(method="trained")(frame), 0), expected)


def test_training_from_the_command_and_using_its_table(upscale_image, capfd, tmp_path):
    train, rgb = Runner(capfd, main), photograph(80, 90)
    stack = np.stack([rgb[..., 0], rgb[::-1, :, 2]]) * np.uint16(9)
    (tmp_path / "sharp").mkdir()
    Image.fromarray(rgb).save("sharp/a.png")
    tifffile.imwrite("sharp/b.tif", stack)
    train("sharp", "mine.npz", "--psf-sigma", "0.5", "--noise", "2")
    table = cs.train([rgb, stack], psf_sigma=0.5, noise=2)
    upscale_image("sharp/b.tif", "out.tif", "--method", "trained", "--table", "mine.npz")
    np.testing.assert_array_equal(
        tifffile.imread("out.tif"), cs.upscale(stack, 2, "trained", table=table)
    )

    assert "exists" in train.refusal("sharp", "mine.npz")
    assert "must end in .npz" in train.refusal("sharp/a.png", "sharp/b.tif", "-y")
    assert "mine.npz: it is not a PNG" in train.refusal("mine.npz", "other.npz")
    wrong = ["--method", "trained", "--table", "out.tif"]
    assert "not a table" in upscale_image.refusal("sharp/a.png", "out.png", *wrong)
