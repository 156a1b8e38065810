"""Make examples/astronaut.mp4: a slow pan over a public-domain NASA portrait, with a tone."""

from pathlib import Path

import av
import numpy as np
import skimage.data
from PIL import Image

SIZE = (320, 180)
RATE, SAMPLE_RATE, SECONDS = 30, 48000, 3
BT709 = 1


def main() -> None:
    """Write the clip."""
    portrait = Image.fromarray(skimage.data.astronaut())
    with av.open(Path(__file__).parents[1] / "examples" / "astronaut.mp4", "w") as container:
        video = container.add_stream("libx264", RATE, {"crf": "20", "preset": "slow"})
        video.codec_context.width, video.codec_context.height = SIZE
        video.colorspace = video.color_primaries = video.color_trc = BT709
        audio = container.add_stream("aac", SAMPLE_RATE, layout="mono", bit_rate=24000)

        for number, top in enumerate(np.linspace(0, 224, RATE * SECONDS)):
            view = portrait.resize(SIZE, Image.Resampling.BICUBIC, (0, top, 512, top + 288))
            frame = av.VideoFrame.from_image(view).reformat(
                format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG"
            )
            frame.pts = number
            container.mux(video.encode(frame))
        container.mux(video.encode(None))

        time = np.arange(SAMPLE_RATE * SECONDS, dtype=np.float32)[np.newaxis] / SAMPLE_RATE
        wave = 0.1 * np.sin(2 * np.pi * 440 * time) * np.exp(-6 * (time % 1))
        tone = av.AudioFrame.from_ndarray(wave, "fltp", "mono")
        tone.sample_rate, tone.pts = SAMPLE_RATE, 0
        container.mux(audio.encode(tone) + audio.encode(None))


if __name__ == "__main__":
    main()
