"""What travels beside a frame's pixels: HDR metadata, a colour profile and the display matrix."""

import contextlib
import functools
import io
import itertools
import struct
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from contour_stencils_common import stock

#: The option of the encoders that can carry closed captions.
CAPTIONS = "a53cc"
PROFILE = "ICC_PROFILE"
_HDR10 = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL")

# We write the first three ourselves. The rest describe the old encoding, or are used up in
# decoding it, or repeat what the container says.
_KEPT_OR_HARMLESS = {
    *("DISPLAYMATRIX", *_HDR10),
    *("PANSCAN", "AFD", "MOTION_VECTORS", "VIDEO_ENC_PARAMS", "SEI_UNREGISTERED", "VIDEO_HINT"),
    *("FILM_GRAIN_PARAMS", "GOP_TIMECODE", "S12M_TIMECODE", "EXIF"),
    "UNKNOWN_31",  # This is EXIF in PyAV 18.
}
_NAMES = {
    "A53_CC": "closed captions",
    "AMBIENT_VIEWING_ENVIRONMENT": "ambient light for HDR",
    "DOVI_METADATA": "Dolby Vision metadata",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "ICC_PROFILE": "colour profile (so the colours will look different)",
    "SPHERICAL": "360° projection",
    "STEREO3D": "stereoscopic layout",
    "VIEW_ID": "view for the second eye",
}
#: The encoders that copy some kind from a frame into their stream.
_CARRIERS = {"ICC_PROFILE": ("png", "apng", "mjpeg"), "STEREO3D": ("libx264", "libx264rgb")}

_LEVELS = (32, 96, 160, 224)
_UNSEEN = 6  # sRGB's curve and a gamma of 2.2 differ by less, outside the shadows.


@dataclass(frozen=True)
class SideData:
    """A copy of one frame's side data, by FFmpeg's names."""

    entries: dict[str, bytes]

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "SideData":
        """Read a frame's side data."""
        found = _container(frame)
        return cls({kind.name: bytes(found[kind]) for kind in found})

    @property
    def matrix(self) -> list[int] | None:
        """The display matrix, if it turns or mirrors the picture."""
        entry = self.entries.get("DISPLAYMATRIX")
        if not entry:
            return None
        matrix = list(struct.unpack_from("9i", entry))
        return matrix if matrix[1] or matrix[3] or min(matrix[0], matrix[4]) < 0 else None

    @property
    def is_on_its_side(self) -> bool:
        """Whether width and height change places on screen."""
        return self.matrix is not None and abs(self.matrix[1]) > abs(self.matrix[0])

    def turning_filters(self) -> list[str]:
        """Return the filters that do what the matrix asks, to the nearest quarter turn."""
        if self.matrix is None:
            return []
        a, b, _, c, d, *_ = self.matrix
        across, down = (c, b) if self.is_on_its_side else (a, d)
        wanted = {
            "transpose=cclock_flip": self.is_on_its_side,
            "hflip": across < 0,
            "vflip": down < 0,
        }
        return [name for name, is_wanted in wanted.items() if is_wanted]

    def without_hdr10(self) -> "SideData":
        """Return what still holds once HDR has become ordinary video."""
        return SideData({kind: own for kind, own in self.entries.items() if kind not in _HDR10})

    @property
    def has_hdr10(self) -> bool:
        """Whether there is a mastering display or a light level."""
        return bool(self.hdr_parameters("libx265"))

    def hdr_parameters(self, encoder: str) -> list[str]:
        """Write HDR10 metadata for an encoder's own parameter list; nothing if it has none."""
        names = {
            "libx264": ("mastering-display", "cll"),
            "libx265": ("master-display", "max-cll"),
            "libsvtav1": ("mastering-display", "content-light"),
        }.get(encoder)
        if names is None:
            return []
        parameters = []
        if entry := self.entries.get("MASTERING_DISPLAY_METADATA"):
            *ratios, has_primaries, has_luminance = struct.unpack_from("22i", entry)
            values = [
                top / (bottom or 1) for top, bottom in zip(ratios[::2], ratios[1::2], strict=True)
            ]
            if encoder != "libsvtav1":  # The other encoders count in the bitstream's units.
                values = [round(v * (50_000 if at < 8 else 10_000)) for at, v in enumerate(values)]
            text = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})".format(*values)
            if has_primaries and has_luminance:
                parameters.append(f"{names[0]}={text}")
        if entry := self.entries.get("CONTENT_LIGHT_LEVEL"):
            parameters.append("{}={},{}".format(names[1], *struct.unpack_from("2I", entry)))
        return parameters

    def notable_kinds(self) -> list[str]:
        """List the kinds that would be a loss."""
        return [
            kind
            for kind, data in self.entries.items()
            if kind not in _KEPT_OR_HARMLESS and not _says_nothing(kind, data)
        ]


def _container(frame: av.VideoFrame) -> SideDataContainer:
    """Return a frame's side data. Its own attribute would make a cycle, which is freed late."""
    return SideDataContainer(frame)  # type: ignore[call-arg]


def new_kinds(frame: av.VideoFrame, known: Collection[str]) -> list[str]:
    """List a frame's notable kinds, apart from some. It is quick if there is none."""
    kinds = {kind.name for kind in _container(frame)}.difference(known, _KEPT_OR_HARMLESS)
    return [each for each in SideData.of(frame).notable_kinds() if each in kinds] if kinds else []


def is_carried(kind: str, encoder: str) -> bool:
    """Tell whether an encoder copies a kind of side data from a frame into its stream."""
    return encoder in _CARRIERS.get(kind, ())


def name_dropped(kinds: Iterable[str], encoder: str, options: Mapping[str, str]) -> list[str]:
    """Name the notable kinds of side data that an encoder drops."""
    return [
        _NAMES.get(kind) or stock.unknown("side data", kind)
        for kind in kinds
        if not is_carried(kind, encoder) and not (kind == "A53_CC" and CAPTIONS in options)
    ]


def _says_nothing(kind: str, data: bytes) -> bool:
    if kind == "ICC_PROFILE":
        return _is_like_srgb(data)
    return kind == "STEREO3D" and not any(data[:4])  # A layout of 0 is plain 2D.


@functools.lru_cache(4)
def _is_like_srgb(profile: bytes) -> bool:
    """Tell whether a picture looks the same without its profile."""
    from PIL import Image, ImageCms

    colours = np.array([list(itertools.product(_LEVELS, repeat=3))], np.uint8)
    image = Image.fromarray(colours).convert("L" if profile[16:20] == b"GRAY" else "RGB")
    with contextlib.suppress(OSError, ImageCms.PyCMSError):
        own, srgb = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        shown = ImageCms.profileToProfile(image, own, srgb, outputMode="RGB")
        return bool(np.allclose(np.array(shown), np.array(image.convert("RGB")), 0, _UNSEEN))
    return False
