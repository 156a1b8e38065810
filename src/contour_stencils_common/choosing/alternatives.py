"""Choose the columns of a preview."""

from dataclasses import replace
from typing import Literal

from contour_stencils.internal import NETWORKS

from . import AUTO, Choice, Traits, choose


def choose_alternatives(
    chosen: Choice, traits: Traits, denoise: float | Literal["auto"] | None = None
) -> list[Choice]:
    """List a choice, and the others that are worth a place beside it in a preview."""
    choices = [chosen]
    for name in ("geometric", "trained", *NETWORKS, AUTO) if chosen.method.interpolates else ():
        method = chosen.method.replaced_by(name)
        other = choose(method, traits, denoise=None if name == AUTO else denoise)
        if all(replace(each, could_be_better=other.could_be_better) != other for each in choices):
            choices.append(other)
    return choices
