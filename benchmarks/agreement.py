"""Agreement with the author's program and between paths and CPUs."""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import contour_stencils as cs
from common import (
    CAMERA,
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
    papers = cs.upscale(luma(frame), psf_sigma=0.3)
    fixed = luma(FrameUpscaler(psf_sigma=0.3)(frame))
    results = {"Fixed point, against the paper's": (fixed, papers)}
    code = (
        "import sys, numpy, contour_stencils; path = sys.argv[1];"
        "numpy.save(path, contour_stencils.upscale(numpy.load(path)))"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "luma.npy")
        for cpu in ("haswell", "generic"):
            np.save(path, luma(frame))
            run(sys.executable, "-c", code, path, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
            results[f"NUMBA_CPU_NAME={cpu}"] = np.load(path), expected
    heading("Luma against `upscale`", "dB", "Pixels that differ", "By more than one level")
    for name, (result, expected) in results.items():
        difference = abs(result.astype(int) - expected)
        shares = (f"{(difference > level).mean():.4%}" for level in (0, 1))
        row(name, f"{psnr(result, expected):.1f}", *shares)


if __name__ == "__main__":
    reference()
    other_paths()
