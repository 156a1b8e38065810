"""Which table a source gets, and ``train-upscaler``."""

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
from contour_stencils_files._training_command import main
from contour_stencils_video import FrameUpscaler, VideoStack, upscale_video
from image_runner import Runner, opened
from napari_contour_stencils._model.table_choice import table_for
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
def test_the_command_and_the_dock_give_an_image_the_same_table(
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
        assert table_for(layer, method) == table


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
