"""Make the small pictures that a table learns to enlarge. Values are in `LEVELS`."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from PIL import Image

from .._basics.types import Array
from ..metrics._coarsening import coarsen

#: The frames of a clip, the two that are learned from, and the pixels that it may travel.
_FRAMES, _TAKEN, TRAVEL = 12, (5, 8), 24


@dataclass(frozen=True, kw_only=True)
class Degradation:
    """A reduction to half the size, then noise, then compression."""

    psf_sigma: float | None
    noise: float
    crf: tuple[float, float] | None
    jpeg_quality: tuple[float, float] | None

    def pairs(
        self, sharp: Array, unit: float, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yield small pictures with their sharp ones. `unit` is one level in the image's units."""

        def reduce(picture: Array) -> Array:
            small = self._halve(picture)
            return np.asarray(small + random.normal(0, self.noise / unit, small.shape))

        if self.crf:
            clip = moving(sharp, random)
            small, crf = [*map(reduce, clip)], random.uniform(*self.crf)
            frames = through_codec(small, "libx264", {"crf": f"{crf:.1f}"})
            yield from ((frames[number], clip[number]) for number in _TAKEN)
        elif self.jpeg_quality:
            quality = round(random.uniform(*self.jpeg_quality))
            Image.fromarray(eight_bit(reduce(sharp))).save(
                file := io.BytesIO(), "JPEG", quality=quality
            )
            yield np.asarray(Image.open(file)), sharp
        else:
            yield reduce(sharp), sharp

    def _halve(self, sharp: Array) -> Array:
        if self.psf_sigma is not None:
            return coarsen(sharp, 2, psf_sigma=self.psf_sigma)
        height, width = sharp.shape
        image = Image.fromarray(sharp.astype(np.float32))
        return np.asarray(image.resize((width // 2, height // 2), Image.Resampling.BICUBIC))


def eight_bit(values: Array) -> Array:
    """Round values to bytes."""
    return np.asarray(np.rint(np.nan_to_num(values)).clip(0, 255), np.uint8)


def moving(sharp: Array, random: np.random.Generator) -> list[Array]:
    """Pan and zoom a little over a picture, since an encoder spoils a still one far less."""
    height, width = ((length - TRAVEL) // 4 * 4 for length in sharp.shape)
    first, last = (random.uniform(0, TRAVEL / 2, 4) + (0, 0, width, height) for _ in range(2))  # noqa: RUF005
    image = Image.fromarray(sharp.astype(np.float32))
    boxes = np.linspace(first, last, _FRAMES) + np.array([0, 0, 1, 1]) * TRAVEL / 2
    return [
        np.asarray(image.resize((width, height), Image.Resampling.LANCZOS, tuple(box)))
        for box in boxes
    ]


def through_codec(frames: list[Array], codec: str, options: dict[str, str]) -> list[Array]:
    """Encode some grey frames with one of FFmpeg's encoders, and decode them again."""
    import av

    encoder = av.CodecContext.create(codec, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = frames[0].shape
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 25), 1
    encoder.options = {**options}
    packets = []
    for number, luma in enumerate(frames):
        planes = np.vstack(
            [eight_bit(luma), np.full((len(luma) // 2, encoder.width), 128, np.uint8)]
        )
        frame = av.VideoFrame.from_ndarray(planes, "yuv420p")
        frame.pts = number
        packets += encoder.encode(frame)
    decoder = av.CodecContext.create(encoder.codec.canonical_name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoded = (
        each
        for packet in [*packets, *encoder.encode(None), None]
        for each in decoder.decode(packet)
    )
    return [frame.to_ndarray()[: frame.height] for frame in decoded]
