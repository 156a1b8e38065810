"""All that is decided about an output before it is begun."""

from dataclasses import dataclass

from .._media.handover import Canvas
from .containers import Container
from .encoding import Encoding
from .labelling import Labels
from .routes import Route


@dataclass(frozen=True, kw_only=True)
class OutputPlan:
    """The writer follows this plan, and decides nothing more."""

    container: Container
    encoding: Encoding
    canvas: Canvas
    matrix: list[int] | None  # which tells a player to turn the picture
    routes: tuple[Route, ...]
    keeps_sound: bool
    applies_profile: bool  # Whether the colours become sRGB, so that their profile is not missed.
    labels: Labels
    extent: tuple[float, float]  # the frame's width and height, as shares of the source's

    @property
    def has_one_rate(self) -> bool:
        """Whether frames would lose their times unless they come at the nominal rate."""
        is_stepped = self.container.counts_frames or self.encoding.needs_even_steps
        return is_stepped and not self.container.muxer.startswith("image2")
