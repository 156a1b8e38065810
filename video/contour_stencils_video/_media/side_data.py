"""What travels beside a frame's pixels: HDR metadata and the display matrix."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import av

_NOT_KEPT = {
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "SPHERICAL": "360° projection",
    "STEREO3D": "stereoscopic layout",
}


@dataclass(frozen=True)
class SideData:
    """A copy of one frame's side data, by FFmpeg's names."""

    entries: dict[str, bytes]

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "SideData":
        """Read a frame's."""
        return cls({kind.name: bytes(frame.side_data[kind]) for kind in frame.side_data})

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
            if encoder != "libsvtav1":  # The others count in the bitstream's units.
                values = [round(v * (50_000 if at < 8 else 10_000)) for at, v in enumerate(values)]
            text = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})".format(*values)
            if has_primaries and has_luminance:
                parameters.append(f"{names[0]}={text}")
        if entry := self.entries.get("CONTENT_LIGHT_LEVEL"):
            parameters.append("{}={},{}".format(names[1], *struct.unpack_from("2I", entry)))
        return parameters

    def losses(self, encoder: str) -> Iterator[str]:
        """Name what the output will not have."""
        if self.has_hdr10 and not self.hdr_parameters(encoder):
            yield f"the HDR10 metadata is left out: {encoder} cannot hold it"
        for kind, name in _NOT_KEPT.items():
            # A stereoscopic layout of 0 is plain 2D.
            if kind in self.entries and (kind != "STEREO3D" or any(self.entries[kind][:4])):
                yield f"the {name} is left out"
