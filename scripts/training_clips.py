"""Short interlaced clips made of still pictures, with the lines that one of their fields lacks."""

from typing import NamedTuple

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from torch.nn import functional

from contour_stencils._training.degradation import eight_bit, through_codec
from training_images import Array, Random

HEIGHT, WIDTH, FIELDS = 128, 160, 6
#: The field that is filled in. The deinterlacer reverses time for a frame's second field.
TAKEN = 2
_PLACES = np.indices((HEIGHT, WIDTH), np.float32) - np.float32([HEIGHT, WIDTH])[:, None, None] / 2


class Clip(NamedTuple):
    """Three woven frames. The first field of the middle one has the rows of `parity`."""

    frames: tuple[Array, Array, Array]
    parity: int
    missing: Array


def log_uniform(random: Random, least: float, most: float) -> float:
    """Draw a number for which each octave is as likely as any other."""
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def smooth_noise(random: Random, channels: int, knots: int) -> Array:
    """Return planes that pass smoothly through a grid of random values."""
    coarse = torch.tensor(random.normal(size=(1, channels, knots, knots)), dtype=torch.float32)
    return functional.interpolate(coarse, (HEIGHT, WIDTH), mode="bicubic")[0].numpy()


def draw_motion(random: Random, times: Array, still_share: float) -> Array:
    """Return how far each pixel has moved at each time, as (fields, 2, rows, columns)."""
    if random.random() < still_share:
        return np.zeros((FIELDS, 2, HEIGHT, WIDTH), np.float32)
    speed = log_uniform(random, 0.3, 10) if random.random() < 0.8 else log_uniform(random, 0.02, 1)
    upright = random.choice([0.03, 0.3, 0.7, 0.7])
    flow = (random.normal(size=2) * (upright, 1))[:, None, None].astype(np.float32)
    if random.random() < 0.6:  # The picture zooms, turns and bends.
        flow = flow + smooth_noise(random, 2, random.integers(2, 7)) * log_uniform(
            random, 0.03, 0.7
        )
    shake = random.normal(size=(FIELDS, 2)).cumsum(0) * log_uniform(random, 0.01, 0.25)
    shake = np.float32(shake[np.searchsorted(times, times)])[..., None, None]
    moved = speed * (np.float32(times)[:, None, None, None] * flow + shake)
    return np.broadcast_to(moved - moved[TAKEN], (FIELDS, 2, HEIGHT, WIDTH))


def film(picture: Array, motion: Array, random: Random, zoom: float = 1) -> Array:
    """Return what a camera sees of a random part of a moving picture."""
    shape = np.array(picture.shape)
    spare = np.maximum(shape - np.array([HEIGHT, WIDTH]) * zoom, 0)
    centre = np.float32(shape // 2 + np.round(random.uniform(-0.5, 0.5, 2) * spare))
    places = (_PLACES + motion) * zoom + centre[:, None, None]
    shares = places * np.float32(2 / (shape - 1))[:, None, None] - 1
    grid = torch.from_numpy(np.stack([shares[:, 1], shares[:, 0]], -1).reshape(1, -1, WIDTH, 2))
    source = torch.tensor(picture, dtype=torch.float32)[None, None]
    seen = functional.grid_sample(source, grid, "bicubic", "reflection", align_corners=True)
    return seen.numpy().reshape(FIELDS, HEIGHT, WIDTH)


def draw_pattern(side: int, random: Random) -> Array:
    """Return how much of each pixel a fence, a blind or rows of windows cover."""
    y, x = np.indices((side, side), np.float32) - side / 2
    angle = random.choice([0, 0, np.pi / 2, random.uniform(0, np.pi)]) + random.normal(0, 0.06)
    cover = np.ones((side, side), np.float32)
    for turn in [angle, angle + np.pi / 2][: random.choice([1, 1, 2])]:
        across, period = x * np.cos(turn) + y * np.sin(turn), log_uniform(random, 2.6, 16)
        phases = across / period * (1 + across * random.normal(0, 0.001))  # With perspective.
        inside = (random.uniform(0.15, 0.4) - abs(phases % 1 - 0.5)) * period
        cover *= (0.5 + inside / random.uniform(1.2, 2.5)).clip(0, 1)
    return cover


def film_photograph(images: list[Array], motion: Array, random: Random) -> Array:
    """Film a piece of a picture, perhaps out of focus or blurred by its motion."""
    image = images[random.integers(len(images))]
    top, left = (random.integers(max(length - 256, 0) + 1) for length in image.shape)
    piece = np.float32(image[top : top + 256, left : left + 256])
    if random.random() < 0.1:  # A pattern that repeats can match itself at a wrong speed.
        cover = draw_pattern(256, random)[: len(piece), : piece.shape[1]]
        piece += cover * random.uniform(0.3, 1) * (random.uniform(16, 235) - piece)
    if random.random() < 0.55:
        smear = abs(motion[TAKEN + 1] - motion[TAKEN - 1]).mean((1, 2)) * random.uniform(0, 0.15)
        piece = ndimage.gaussian_filter(piece, np.hypot(smear, log_uniform(random, 0.35, 1.6)))
    return film(piece, motion, random, 1 if random.random() < 0.6 else random.uniform(0.8, 1.3))


def draw_caption(random: Random) -> Array:
    """Return how much of each pixel some lines of text and some rules cover."""
    canvas = Image.new("L", (256, 256))
    draw, size = ImageDraw.Draw(canvas), log_uniform(random, 9, 36)
    font = ImageFont.load_default(size)
    for top in np.arange(0, 256, size * random.uniform(1.2, 3)).round():
        draw.text((0, top), bytes(random.integers(48, 123, int(400 / size)).tolist()), 255, font)
        if random.random() < 0.2:
            draw.line((random.integers(128), top, 256, top), 255, int(random.integers(1, 3)))
    return np.asarray(canvas) / 255


def film_scene(images: list[Array], times: Array, random: Random) -> Array:
    """Film a background, and perhaps things and a caption that move in front of it."""
    motion = draw_motion(random, times, still_share=0.3)
    scene = film_photograph(images, motion, random)
    if random.random() < (0.45 if motion.any() else 0.85):
        motion = draw_motion(random, times, still_share=0.1 * motion.any())
        blobs = smooth_noise(random, 1, random.integers(3, 12))[0] - random.uniform(0, 0.9)
        cover = film(blobs * log_uniform(random, 5, 40), motion, random).clip(0, 1)
        scene += cover * (film_photograph(images, motion, random) - scene)
    if random.random() < 0.1:
        motion = draw_motion(random, times, still_share=0.5).mean((2, 3), keepdims=True)
        motion = motion.round() if random.random() < 0.5 else motion
        if random.random() < 0.3:
            scene[:] = random.uniform(16, 235)
        cover = film(draw_caption(random), motion, random).clip(0, 1)
        scene += cover * (random.choice([16, 235, random.uniform(16, 235)]) - scene)
    if random.random() < 0.15:  # The light changes.
        gains = 1 + times * random.choice([-1, 1]) * log_uniform(random, 0.003, 0.08)
        scene *= gains[:, None, None]
    return scene


def draw_times(random: Random) -> Array:
    """Return when each field was taken. Film and animation show a picture for several fields."""
    is_new = random.random(FIELDS) < (0.5 if random.random() < 0.1 else 1)
    return is_new.cumsum() - is_new.cumsum()[TAKEN]


def film_clip(images: list[Array], random: Random) -> Array:
    """Return six whole pictures, perhaps with a cut and with noise."""
    pictures = film_scene(images, draw_times(random), random)
    if random.random() < 0.14:
        other = film_scene(images, draw_times(random), random)
        if random.random() < 0.15:
            other[:] = random.uniform(0, 255)
        if random.random() < 0.5:
            pictures, other = other, pictures
        cut = random.choice([1, 2, 2, 3, 3, 4])
        # A cut in a part of the picture goes unnoticed, and the network must see it for itself.
        columns = WIDTH if random.random() < 0.5 else random.integers(WIDTH // 8, WIDTH // 2)
        pictures[cut:, :, :columns] = other[cut:, :, :columns]
    if random.random() < 0.2:  # Chroma and dim scenes have little contrast.
        pictures = (pictures - 128) * random.uniform(0.1, 0.5) + 128
    if random.random() < 0.5:
        noise = random.standard_normal(pictures.shape, np.float32)
        if random.random() < 0.5:
            noise = 2 * ndimage.gaussian_filter(noise, (0, *random.uniform(0.4, 0.9, 2)))
        pictures += noise * (log_uniform(random, 0.15, 2) if random.random() < 0.9 else 5)
    return eight_bit(255 - pictures if random.random() < 0.3 else pictures)


def compress(frames: list[Array], quantiser: int, random: Random) -> list[Array]:
    """Send frames through MPEG-2, forwards or backwards."""
    options = {"qmin": str(quantiser), "qmax": str(quantiser), "flags": "+ildct+ilme"}
    options["bf"] = str(random.choice([0, 2]))
    direction = random.choice([-1, 1])
    return through_codec(frames[::direction], "mpeg2video", options)[::direction]


def make_clip(images: list[Array], random: Random) -> Clip:
    """Film a clip, weave its pictures, and perhaps compress it."""
    pictures = film_clip(images, random)
    if random.random() < 0.25:  # Much footage was compressed before it was interlaced.
        options = {"qp": str(random.integers(14, 30)), "preset": "faster"}
        pictures = np.array(through_codec([*pictures], "libx264", options))
    parity = int(random.integers(2))
    missing = slice(1 - parity, None, 2)
    woven = pictures[::2].copy()
    woven[:, missing] = pictures[1::2, missing]
    frames = [*woven]
    if random.random() < 0.3:
        frames = compress(frames, round(log_uniform(random, 2, 9)), random)
    if random.random() < 0.05:  # At a stream's ends, the frame stands in for its neighbour.
        frames[random.choice([0, 2])] = frames[1]
    return Clip((frames[0], frames[1], frames[2]), parity, pictures[TAKEN, missing])
