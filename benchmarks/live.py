"""How long a paced source's frames take to come out of ``--live``, and what keeps pace."""

import collections
import re
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import IO

import av
import numpy as np

from common import CAMERA, COMMAND, frames, heading, row

METHODS = ("geometric", "network", "network-large")
SIZES = (
    (1920, 1080),
    (1600, 900),
    (1280, 720),
    (960, 540),
    (854, 480),
    (768, 432),
    (640, 360),
    (480, 270),
    (426, 240),
    (320, 180),
)
#: The seconds that are left out at the start, where the program loads.
SETTLING = 2
LANCZOS = ("-vf", "scale=2*iw:2*ih:flags=lanczos", "-threads", "2")
X264 = ("-c:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-crf", "20")


def _send(pipe: IO[bytes], size: tuple[int, int], rate: int, due: list[float], count: int) -> None:
    """Play camera footage to and fro as y4m. The clock starts once the first frame has come out."""
    pictures = [b"FRAME\n" + each.to_ndarray().tobytes() for each in frames(CAMERA, size, 30)]
    pictures += pictures[-2:0:-1]
    pipe.write(b"YUV4MPEG2 W%d H%d F%d:1 Ip C420mpeg2\n" % (*size, rate))
    for number in range(count):
        while number > 2 and not due:
            time.sleep(0.001)
        time.sleep(max(due[0] + number / rate - time.perf_counter(), 0) if due else 0)
        pipe.write(pictures[number % len(pictures)])
        pipe.flush()
    pipe.close()


def paced(
    command: Sequence[str], size: tuple[int, int], rate: int, seconds: int
) -> tuple[np.ndarray, dict[str, int]]:
    """Return the milliseconds from each frame's due time to its arrival, and those given away."""
    pipe, count, arrivals = subprocess.PIPE, (SETTLING + seconds) * rate, []
    due: list[float] = []  # When the first frame was.
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        threading.Thread(target=_send, args=(process.stdin, size, rate, due, count)).start()
        options = {"fpsprobesize": "0", "probesize": "32"}
        with av.open(process.stdout.raw, options=options, buffer_size=2**20) as container:
            for packet in container.demux(video=0):
                if packet.size:
                    arrivals.append(time.perf_counter())
                due[:] = arrivals[:1]
        given_away = re.findall(rb"(\d+) by ([\w-]+),", process.stderr.read())
    assert len(arrivals) == count, "frames were lost"
    delays = 1000 * (np.array(arrivals) - due[0] - np.arange(count) / rate)
    return delays[SETTLING * rate :], {name.decode(): int(n) for n, name in given_away}


def ours(method: str, *options: str) -> list[str]:
    """Return the command, with the table that compressed video would get."""
    table = ["--table", "compressed"] if method.startswith("network") else []
    return [*COMMAND, "-", "-", "--live", "--format", "nut", "--method", method, *table, *options]


def to_h264() -> None:
    """Double half a minute of 540p at 30 frames a second, twice: one stall can spoil a run."""
    heading(
        "540p30 to 1080p H.264",
        "Given to a stand-in",
        "To Lanczos",
        "Delay: median, ms",
        "99th percentile",
    )
    rival = ["ffmpeg", "-v", "error", "-probesize", "32", "-i", "-", *LANCZOS, *X264]
    commands = {"`ffmpeg` with Lanczos": [*rival, "-flush_packets", "1", "-f", "nut", "-"]}
    commands |= {f"`{method}`": ours(method, "--codec", "h264") for method in METHODS}
    runs = collections.defaultdict(list)
    for name in [*commands] * 2:
        delays, given_away = paced(commands[name], (960, 540), 30, 30)
        percentiles = (f"{each:.0f}" for each in np.percentile(delays, [50, 99]))
        counts = sum(given_away.values()), given_away.get("Lanczos", 0)
        shares = (f"{count / (len(delays) + SETTLING * 30):.0%}" for count in counts)
        runs[name].append((*shares, *percentiles))
    for name, figures in runs.items():
        row(name, *map(", ".join, zip(*figures, strict=True)))


def largest_sizes() -> None:
    """Find the largest source that holds its rate for ten seconds, with no frame given away."""
    heading("Largest source, to a raw pipe", "30 frames/s", "60 frames/s")
    for method in METHODS[:2]:
        found, sizes = [], SIZES
        for rate in (30, 60):
            while sizes and paced(ours(method, "--codec", "rawvideo"), sizes[0], rate, 10)[1]:
                sizes = sizes[1:]
            found.append("{}x{}".format(*sizes[0]) if sizes else "none")
        row(f"`{method}`", *found)


if __name__ == "__main__":
    to_h264()
    largest_sizes()
