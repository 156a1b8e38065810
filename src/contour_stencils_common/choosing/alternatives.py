"""Choose the columns of a preview."""

from typing import Literal

from contour_stencils.internal import NETWORKS, MethodChoice

from . import AUTO, Choice, Traits, choose
from .cleaning import Denoising

# These multiples of a video's strength show whether less cleaning or more would be better.
_MULTIPLES = (0, 0.7, 1.5)


def choose_alternatives(chosen: Choice, traits: Traits) -> list[Choice]:
    """List a choice, and the others that are worth a place in a preview, the best first."""
    return _drop_repeats([chosen, *_try_methods(chosen, traits, None)])


def choose_video_alternatives(
    chosen: Choice, traits: Traits, asked: MethodChoice, strength: float
) -> list[Choice]:
    """Add other strengths of cleaning. The video gets `strength`, or would get it with "auto"."""
    auto = asked.replaced_by(AUTO)
    strengths = [round(2 * multiple * strength) / 2 for multiple in _MULTIPLES if strength]
    varied = [choose(asked if chosen.denoising else auto, traits, denoise=n) for n in strengths]
    # Noise would hide what sets the methods apart.
    methods = _try_methods(chosen, traits, (chosen.denoising or "auto") if strength else None)
    return _drop_repeats([chosen, choose(auto, traits), *varied, *methods])


def _try_methods(
    chosen: Choice, traits: Traits, denoise: Denoising | Literal["auto"] | None
) -> list[Choice]:
    names = (*reversed(NETWORKS), "trained", "geometric") if chosen.method.interpolates else ()
    return [choose(chosen.method.replaced_by(name), traits, denoise=denoise) for name in names]


def _drop_repeats(choices: list[Choice]) -> list[Choice]:
    kinds = [(each.method, each.denoising) for each in choices]
    return [each for at, each in enumerate(choices) if kinds.index(kinds[at]) == at]
