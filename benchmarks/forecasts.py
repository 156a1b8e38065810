"""How near ``--dry-run`` comes to the time and the size of the real job."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from common import CAMERA, FFMPEG, NAMES, data, heading, make_clip, row, run
from contour_stencils_files import upscale_image
from contour_stencils_video import upscale_video


def disc(path: Path) -> Path:
    """Join three real clips, which differ much in their cost, to a PAL disc of a minute."""
    inputs = [word for clip in NAMES for word in ("-i", data("video", clip))]
    scaled = "".join(f"[{at}:v]scale=720:576,fps=25,setsar=64/45[{at}];" for at in range(3))
    joined = ["-filter_complex", f"{scaled}[0][1][2]concat=3,loop=3:500[v]", "-map", "[v]"]
    sound = ["-map", "3", "-shortest"]
    form = ["-target", "pal-dvd", "-b:v", "4M", "-aspect", "16:9"]
    run(*FFMPEG, *inputs, "-f", "lavfi", "-i", "sine=d=99", *joined, *sound, *form, path)
    return path


def photograph(path: Path) -> Path:
    """Tile the Kodak photographs to a JPEG file of six megapixels."""
    tiles = [
        np.array(Image.open(each).convert("RGB")) for each in sorted(data("photos").glob("kod*"))
    ]
    tiles = [each if len(each) == 512 else each.swapaxes(0, 1) for each in tiles] * 2
    rows = [np.hstack(tiles[at : at + 4]) for at in range(0, 16, 4)]
    Image.fromarray(np.vstack(rows)).save(path, quality=88)
    return path


def compare(name: str, function: Callable[..., Any], *paths: Path, **options: Any) -> None:
    """Forecast a job, and do it."""
    function(*paths, dry_run=True, **options)  # It compiles.
    started = time.perf_counter()
    likely = function(*paths, dry_run=True, **options)
    seconds = time.perf_counter() - started
    real = function(*paths, **options)
    paths[1].unlink()
    errors = (likely.seconds / real.seconds - 1, likely.byte_count / real.byte_count - 1)
    row(name, f"{real.seconds:.1f}", f"{seconds:.1f}", *(f"{each:+.0%}" for each in errors))


if __name__ == "__main__":
    heading("Job", "It takes, s", "Its dry run, s", "Error in time", "Error in size")
    with tempfile.TemporaryDirectory() as name:
        folder, best = Path(name), {"method": "auto"}
        film, out = disc(folder / "film.vob"), folder / "out.mkv"
        compare("A PAL disc to 1080p", upscale_video, film, out, size="1080p")
        compare("The same with `auto`", upscale_video, film, out, size="1080p", **best)
        clip = make_clip(folder / "in.mp4", CAMERA, "640x360", 30, 40)
        compare("360p H.264, doubled", upscale_video, clip, out)
        compare("The same as HEVC", upscale_video, clip, out, codec="hevc")
        photo = photograph(folder / "in.jpg")
        compare("A JPEG file, doubled", upscale_image, photo, folder / "out.jpg")
        compare("The same as PNG, with `auto`", upscale_image, photo, folder / "out.png", **best)
