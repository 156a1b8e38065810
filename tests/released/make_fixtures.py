"""Record what a release offers and stores, in a folder named after its commit.

Run it with a Python that has that commit installed, with the extras ``napari`` and ``train``:

    python tests/released/make_fixtures.py 68f2b2e
"""

import contextlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import skimage.data
import tifffile

import contour_stencils as cs
import surface
from contour_stencils_files import upscale_image
from contour_stencils_video import upscale_video

SHARP = skimage.data.astronaut()[20:276, 100:356]
#: These pages are for those who work on the code.
NOT_FOR_USERS = ("docs/internals.md", "docs/benchmarks.md")


def read_manual(commit):
    """Return the pages that a user of a release reads."""

    def git(*arguments):
        root = Path(__file__).parents[2]
        return subprocess.check_output(["git", *arguments], cwd=root, encoding="utf-8")

    files = git("ls-tree", "--name-only", commit, "README.md", "docs/").split()
    pages = [each for each in files if each.endswith(".md") and each not in NOT_FOR_USERS]
    return [git("show", f"{commit}:{page}") for page in pages]


def keep_shown(names, pages):
    """Keep each name that stands in a page's code. A member's class may go unnamed there."""
    code = " ".join(each for page in pages for each in re.findall(r"```.*?```|`.*?`", page, re.S))
    words = set(re.findall(r"\w+", code))

    def is_shown(name):
        *_, owner, last = name.split(".")
        return owner in words if last in surface.SPECIAL else last in words

    return {name: arguments for name, arguments in names.items() if is_shown(name)}


def record_surface(commit):
    parts = {
        "names": keep_shown(surface.names(), read_manual(commit)),
        "parameters": surface.parameters(),
        "flags": surface.flags(),
        "contributions": surface.contributions(),
    }
    for part, found in parts.items():
        if isinstance(found, dict):  # One line for each, so that a change shows as one.
            rows = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
            text = "{\n" + ",\n".join(rows) + "\n}"
        else:
            text = json.dumps(found, indent=1)
        Path(f"{part}.json").write_text(text + "\n")


def train_table():
    # From zeros and a small picture, most filters stay zero and the file is small.
    cs.Table.load("clean").save("table.npz")
    with np.load("table.npz") as shipped:
        blank = cs.Table(0 * shipped["weights"], {})
    table = cs.train([SHARP[72:120, 72:120]], psf_sigma=0.5, start=blank)
    table.save("table.npz")
    record_use("table", table)


def train_network():
    table = cs.train([SHARP], method="network", steps=40, noise=0.05)
    table.save("network.npz")
    record_use("network", table)


def record_use(name, table):
    small = SHARP[80:112, 80:112, 1]
    big = cs.upscale(small, 2, table.method, table=f"{name}.npz")
    facts = {"digest": table.digest, "info": json.dumps(dict(table.info))}
    np.savez_compressed(f"{name}-use.npz", small=small, big=big, **facts)


def write_clip(name):
    with av.open(name, "w") as container:
        video = container.add_stream("libx264", 25, {"g": "6", "crf": "28"}, width=48, height=32)
        sound = container.add_stream("aac", 8000, layout="mono", bit_rate=8000)
        tone = np.sin(np.arange(7680, dtype=np.float32) / 3)[np.newaxis] / 4
        frame = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
        frame.sample_rate, frame.pts = 8000, 0
        container.mux(sound.encode(frame) + sound.encode(None))
        for number in range(24):
            picture = SHARP[80:112, 80 + number : 128 + number].copy()
            container.mux(video.encode(av.VideoFrame.from_ndarray(picture)))
        container.mux(video.encode(None))


def leave_job_half_done():
    def stop(done, expected):
        if done > 14:
            raise KeyboardInterrupt

    write_clip("in.mp4")
    options = {"method": "trained", "table": "table.npz", "crf": 18, "segment": 0.2, "threads": 1}
    upscale_video("in.mp4", "whole.mp4", **options)
    with contextlib.suppress(KeyboardInterrupt):
        upscale_video("in.mp4", "out.mp4", progress=stop, **options)


def fill_folder():
    """Leave a folder with its receipts. Git keeps no times, so the sources get a round one."""
    Path("films").mkdir()
    for name in ("whole.mp4", "changed.mp4"):
        write_clip(f"films/{name}")
        os.utime(f"films/{name}", (10**9, 10**9))
    upscale_video("films", "larger", recursive=True, threads=1)


def leave_records():
    """Leave results with a record of two steps, in each kind of file that holds one."""
    stack = SHARP[80:96, 80:96].transpose(2, 0, 1).astype(np.uint16) * 9
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 2}
    tifffile.imwrite("stack.tif", stack, imagej=True, resolution=(2, 2), metadata=metadata)
    upscale_image("stack.tif", "once.tif", 1.5)
    for name in ("twice.tif", "twice.ome.tif"):
        upscale_image("once.tif", name, method="trained", table="table.npz", enhance=True)


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir()
    os.chdir(folder)
    record_surface(sys.argv[1])
    train_table()
    train_network()
    leave_job_half_done()
    fill_folder()
    leave_records()
