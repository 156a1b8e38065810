"""Write the commands that do what the dock does."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import contour_stencils as cs
from contour_stencils_common.commands.options import words_for
from contour_stencils_common.records import is_safe_default


def command_line(
    program: str, function: Callable[..., Any], paths: Iterable[str], arguments: Mapping[str, Any]
) -> str:
    """Write the command that stands for a call of its function."""
    return " ".join(map(_quoted, [program, *paths, *words_for(function, arguments)]))


def changed(entry: cs.Method, values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the parameters that have their defaults."""
    defaults = {name: parameter.default for name, parameter in entry.parameters.items()}
    return {name: value for name, value in values.items() if value != defaults.get(name)}


def pick_parameters(method: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fewest of a method's parameters that give the same result as all of them."""
    picked = changed(cs.METHODS[method], values)
    if is_safe_default(method, picked) and not is_safe_default(method, values):
        # It takes one parameter, even at its default, to ask for the paper's arithmetic.
        return {"psf_sigma": cs.METHODS[method].parameters["psf_sigma"].default}
    return picked


def _quoted(word: str) -> str:
    """Quote a word for this system's shells. Both of Windows's take double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'
