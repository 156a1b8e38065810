"""Cut pictures, and correct their shape, before they are enlarged."""

from dataclasses import dataclass
from fractions import Fraction

import av
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import kept_filters
from .._media.crop import CropBox
from .._media.pixel_formats import as_planar, subsampling, without_subsampling
from .._media.side_data import SideData

LANCZOS = Interpolation.LANCZOS | Interpolation.ACCURATE_RND


@dataclass(frozen=True)
class Framing:
    """The part of each frame that is kept, before any turning.

    A frame of another size than the first keeps the same share of its picture.
    """

    size: Size  # of the first frame
    box: CropBox
    shape: Fraction | None = None  # The box's width over its height on screen, if it is overruled.

    def shown_size(self, side_data: SideData) -> Size:
        """Return the size of what is kept, once a player has turned it."""
        return self.box.size[::-1] if side_data.is_on_its_side else self.box.size

    def narrow(self, shown: CropBox, side_data: SideData) -> "Framing":
        """Return a framing that keeps only a part of what a player would show of this one."""
        box, outer = shown, self.box
        for each in reversed(side_data.turning_filters()):
            box = box.turn(each, self.shown_size(side_data))
        shape = self.shape and self.shape * box.width * outer.height / (box.height * outer.width)
        return Framing(self.size, box._replace(x=outer.x + box.x, y=outer.y + box.y), shape)

    @property
    def cuts(self) -> bool:
        """Whether any pixels go."""
        return self.box.size != self.size

    def pixel_aspect(self, kept: Size, own: Fraction) -> Fraction:
        """Return the aspect of the pixels in what is kept, given the one that the source has."""
        return self.shape * kept[1] / kept[0] if self.shape else own

    def cut(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return the part that is kept, which shares the frame's memory if it can."""
        if not self.cuts:
            return frame
        box = self.box.scale(self.size, (frame.width, frame.height))
        frame = as_planar(frame)
        across, down = subsampling(frame.format)
        if box.x % across or box.y % down:
            frame = with_full_chroma(frame)
        return kept_filters(f"crop={box}:exact=1")(frame)  # Cropping only moves pointers.


def with_full_chroma(frame: av.VideoFrame) -> av.VideoFrame:
    """Undo subsampling. No tag could say where chroma lies once it is turned or cut in two."""
    name = without_subsampling(frame.format)
    return VideoReformatter().reformat(frame, format=name, interpolation=LANCZOS, threads=1)
