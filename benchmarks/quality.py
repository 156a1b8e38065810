"""Agreement with the author's program and between CPUs, and PSNR beside linear filters."""

import re
import sys
import tempfile
from pathlib import Path

import av
import numpy as np
from PIL import Image

import contour_stencils as cs
from common import (
    ANIMATION,
    BIKES,
    CAMERA,
    FFMPEG,
    NAMES,
    data,
    frames,
    heading,
    luma,
    psnr,
    row,
    run,
)
from contour_stencils_video import FrameUpscaler


def reference() -> None:
    """Compare with each output of the author's program, 6 input pixels from the border."""
    heading("Reference output", "Agreement, dB")
    for path in sorted(data("reference").glob("*_x*.png")):
        name, factor, sigma, refine, grid = re.split("_x|_psf|_refine|_", path.stem)
        image = np.asarray(Image.open(path.with_stem(name)))
        ours = cs.upscale(
            image, float(factor), psf_sigma=float(sigma), refine=int(refine), grid=grid
        )
        row(path.stem, f"{psnr(ours, np.asarray(Image.open(path)), round(6 * float(factor))):.1f}")


def other_paths() -> None:
    """Compare the video path, and builds for other CPUs, with `upscale` here."""
    (frame,) = frames(CAMERA, (960, 540), 1)
    expected = cs.upscale(luma(frame))
    results = {"FrameUpscaler": luma(FrameUpscaler()(frame))}
    code = (
        "import sys, numpy, contour_stencils; path = sys.argv[1];"
        "numpy.save(path, contour_stencils.upscale(numpy.load(path)))"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "luma.npy")
        for cpu in ("haswell", "generic"):
            np.save(path, luma(frame))
            run(sys.executable, "-c", code, path, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
            results[f"NUMBA_CPU_NAME={cpu}"] = np.load(path)
    heading("Luma against `upscale`", "dB", "Pixels that differ", "By more than one level")
    for name, result in results.items():
        difference = abs(result.astype(int) - expected)
        shares = (f"{(difference > level).mean():.4%}" for level in (0, 1))
        row(name, f"{psnr(result, expected):.1f}", *shares)


def kodak() -> None:
    """Halve the photographs' BT.601 luma with Pillow's bicubic filter, and double it again."""
    scores = []
    for path in sorted(data("photos").glob("kodim*.png")):
        rgb = np.asarray(Image.open(path).convert("RGB"))
        original = np.rint(16 + rgb @ [65.481, 128.553, 24.966] / 255).astype(np.uint8)
        height, width = original.shape
        small = Image.fromarray(original).resize((width // 2, height // 2), Image.BICUBIC)
        results = [small.resize((width, height), kind) for kind in (Image.BICUBIC, Image.LANCZOS)]
        results.append(cs.upscale(np.asarray(small)))
        scores.append([psnr(np.asarray(result), original, 2) for result in results])
    heading("PSNR, dB", "Bicubic", "Lanczos", "`geometric`")
    row(f"{len(scores)} Kodak photographs", *(f"{mean:.2f}" for mean in np.mean(scores, axis=0)))


def clips() -> None:
    """Halve each clip's first 60 frames, with and without x264 at CRF 23, and double them."""
    upscaler = FrameUpscaler()
    for clip in (CAMERA, BIKES, ANIMATION):
        for label, crf in (("clean", "0"), ("CRF 23", "23")):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "small.mp4")
                halving = ["-vf", "scale=iw/2:ih/2", "-fps_mode", "passthrough", "-frames:v", "60"]
                run(*FFMPEG, "-i", data("video", clip), "-an", *halving, "-crf", crf, path)
                scores = []
                with av.open(path) as halved, av.open(data("video", clip)) as whole:
                    for small, big in zip(halved.decode(), whole.decode(video=0), strict=False):
                        results = [
                            small.reformat(big.width, big.height, interpolation=kind)
                            for kind in ("BICUBIC", "LANCZOS")
                        ]
                        scores.append(
                            [psnr(luma(r), luma(big)) for r in [*results, upscaler(small)]]
                        )
            row(f"{NAMES[clip]}, {label}", *(f"{mean:.2f}" for mean in np.mean(scores, axis=0)))


if __name__ == "__main__":
    reference()
    other_paths()
    kodak()
    clips()
