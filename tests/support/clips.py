"""Make and read small encoded files."""

from fractions import Fraction

import av
import av.filter
import numpy as np

from pictures import photograph

WIDTH, HEIGHT = 96, 64
MILLISECOND = Fraction(1, 1000)
#: With these arguments, the default clip gives several times the megabyte that a pipe holds.
OVERFILLING = ["in.mp4", "-", "--factor", "30"]


def picture(shift=0, pixel_format="yuv420p", width=WIDTH, height=HEIGHT):
    rgb = np.roll(photograph(height, width), shift, axis=1)
    return av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format=pixel_format)


def plane(frame, index):
    dtype = np.uint8 if frame.format.components[0].bits == 8 else np.uint16
    data = frame.planes[index]
    return np.frombuffer(data, dtype).reshape(data.height, -1)[:, : data.width]


def filtered(frame, name, arguments=None):
    graph = av.filter.Graph()
    source = graph.add_buffer(frame, time_base=MILLISECOND)
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).push(frame)
    return graph.pull()


def write_clip(
    path,
    frames=None,
    *,
    times=range(0, 480, 40),
    codec="libx264",
    options=None,
    sound="aac",
    rotation=None,
    **settings,
):
    """Write one frame at each of `times`, in milliseconds, and a tone."""
    frames = frames or [picture(shift) for shift in range(len(times))]
    with av.open(f"file:{path}", "w") as container:
        video = container.add_stream(codec, 25, options)
        context = video.codec_context
        context.width, context.height = frames[0].width, frames[0].height
        context.pix_fmt = frames[0].format.name
        context.time_base = MILLISECOND
        for name, value in settings.items():
            setattr(context, name, value)
        if rotation:
            video.set_display_rotation(rotation)
        if sound:
            audio = container.add_stream(sound, 48000, layout="mono")
            audio.metadata["language"] = "fra"
            wave = np.sin(np.arange(48 * (times[-1] + 40), dtype=np.float32) / 20)[np.newaxis] / 4
            tone = av.AudioFrame.from_ndarray(wave, "fltp", "mono")
            tone.sample_rate, tone.pts = 48000, 0
            container.mux(audio.encode(tone) + audio.encode(None))
        for frame, time in zip(frames, times, strict=False):
            frame.pts, frame.time_base = time, MILLISECOND
            container.mux(video.encode(frame))
        container.mux(video.encode(None))
    return path


def read_frames(path):
    with av.open(f"file:{path}") as container:
        return list(container.decode(video=0))


def read_sound(path):
    with av.open(f"file:{path}") as container:
        return [
            (float(packet.pts * packet.time_base), bytes(packet))
            for packet in container.demux(audio=0)
            if packet.size
        ]


def colour_ramps(pixel_format, width, height, position):
    """A 10-bit frame whose U is 8x and V is 8y, with its first chroma sample at `position`."""
    frame = av.VideoFrame(width, height, pixel_format)
    plane(frame, 0)[...] = 512
    plane(frame, 1)[...], plane(frame, 2)[...] = 8 * chroma_coordinates(frame, position) + 64
    return frame


def chroma_coordinates(frame, position):
    """The x and y of each chroma sample, in luma pixels."""
    y, x = np.indices(plane(frame, 1).shape)
    across, down = 4 / frame.format.chroma_width(4), 4 / frame.format.chroma_height(4)
    return np.array([x * across + position[0], y * down + position[1]])


def registration_error(source, result, position):
    """The worst shift of a row or column of `colour_ramps`, in input pixels."""
    ratios = np.array([source.width / result.width, source.height / result.height])[:, None, None]
    expected = (chroma_coordinates(result, position) + 0.5) * ratios - 0.5
    found = (np.array([plane(result, 1), plane(result, 2)]) - 64.0) / 8
    error = (found - expected)[:, 10:-10, 10:-10]
    ends = [error[0, :, :12], error[0, :, -12:], error[1, :12], error[1, -12:]]
    return max(abs(end.mean()) for end in ends)
