"""Rebuild a network's table "denoised" from folders of sharp, uncompressed images.

It learns from clips that an old codec has spoiled, some of them noisy, and that are then cleaned as
``--denoise auto`` would clean them. It starts from the table "compressed".
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

import contour_stencils as cs
from contour_stencils._training import degradation, descent
from contour_stencils.internal import cleaning
from contour_stencils_common.choosing.cleaning import choose_removal, is_strong
from make_tables import FOLDER
from training_images import Array, as_footage, training_images

STEPS = {"network": 14_000, "network-large": 7_000}
CODECS, QUANTISERS, NOISES = ("mpeg2video", "mpeg4"), (4, 16), (3, 9)
_NOISY_SHARE, _LARGEST_SIDE, _TAKEN = 0.2, 640, (4, 8)


def pairs_of(sharp: Array, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Yield small, cleaned frames of a clip that pans over an image, with their sharp ones."""
    top, left = (random.integers(max(length - _LARGEST_SIDE, 0) + 1) for length in sharp.shape)
    clip = degradation.moving(sharp[top:, left:][:_LARGEST_SIDE, :_LARGEST_SIDE], random)
    is_noisy = random.random() < _NOISY_SHARE
    noise = random.uniform(*NOISES) if is_noisy else 0
    quantiser = (
        random.integers(2, 6) if is_noisy else round(np.exp(random.uniform(*np.log(QUANTISERS))))
    )
    size = clip[0].shape[1] // 2, clip[0].shape[0] // 2
    small = [
        np.array(Image.fromarray(each).resize(size, Image.Resampling.BICUBIC)) for each in clip
    ]
    noisy = [each + random.normal(0, noise, each.shape) for each in small]
    options = {"qmin": str(quantiser), "qmax": str(quantiser), "bf": str(random.choice([0, 2]))}
    frames = degradation.through_codec(noisy, str(random.choice(CODECS)), options)
    watcher = cleaning.Watcher()
    readings = [watcher.read([frame], 8) for frame in frames]
    for number in _TAKEN:
        wear = cleaning.pool_readings(readings, readings[number].scene)
        if (removal := choose_removal(wear, is_rgb=False)) and is_strong(removal.strengths):
            others = frames[number - 1 : number + 2 : 2] if removal.averages_frames else []
            out = np.empty_like(frames[number])
            cleaning.denoise(
                [cleaning.Cleaning(frames[number], others, removal.levels[0], 255, out)], 1
            )
            yield out, clip[number]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=STEPS)
    parser.add_argument("folders", nargs="+", type=Path)
    options = parser.parse_args()
    method, random = options.method, np.random.default_rng(0)
    images = as_footage(training_images(*options.folders))
    pairs = [pair for image in images for pair in pairs_of(np.float32(image), random)]
    start = cs.Table.load("compressed", method)._network()
    network = descent.fit(pairs, method, start, STEPS[method], 0, lambda: None)
    info = {"codecs": CODECS, "quantisers": QUANTISERS, "noise": NOISES, "steps": STEPS[method]}
    cs.Table(network.numbers(), info).save(FOLDER / f"{method}-denoised.npz")
