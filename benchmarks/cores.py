"""The share of a frame's time for which Python's lock is held. It limits how many cores can help.

A second thread wakes at random moments. If the lock is held, it has to sleep again to wait for it,
and Linux counts that.
"""

import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from common import CAMERA, frames, heading, row
from contour_stencils_video import FrameUpscaler

SIZES = [(960, 540), (720, 576)]
SECONDS = 10


def _sample(has_ended: threading.Event) -> float:
    import resource

    waits = []
    while not has_ended.is_set():
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
        time.sleep(random.uniform(0.0005, 0.002))
        waits.append(resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw > before + 1)
    return sum(waits) / len(waits)


def locked_share(method: str, size: tuple[int, int]) -> float:
    """Sample one thread as it takes frames to 1080p."""
    upscaler = FrameUpscaler(method=method, size=(1920, 1080), threads=1)
    sources, has_ended = frames(CAMERA, size, 12), threading.Event()
    for frame in sources:
        upscaler(frame)
    with ThreadPoolExecutor(1) as pool:
        share, end = pool.submit(_sample, has_ended), time.monotonic() + SECONDS
        try:
            while time.monotonic() < end:
                for frame in sources:
                    upscaler(frame)
        finally:
            has_ended.set()
    return share.result()


if __name__ == "__main__":
    if sys.platform != "linux":
        print("This benchmark needs Linux.")
        sys.exit()
    heading("Python's lock is held", *(f"From {width}x{height}" for width, height in SIZES))
    for method in ("geometric", "trained", "network"):
        row(f"`{method}`", *(f"{locked_share(method, size):.1%}" for size in SIZES))
