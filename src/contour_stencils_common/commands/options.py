"""Declare each option once, in a function's signature, for Python, the command and the dock."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import contour_stencils as cs
from contour_stencils.internal import SHIPPED

from .. import quantities
from ..sizes import SizeLike

#: The headings of ``--help``, in order.
HEADINGS = GENERAL, SIZE, PICTURE, INPUT, ENCODING, LONG_JOBS, PARAMETERS = (
    *("General", "Size", "Picture", "Input", "Encoding", "Long jobs"),
    "The methods' own parameters",
)


@dataclass(frozen=True)
class Option:
    """How an argument appears on the command line. One without a `metavar` takes no value."""

    heading: str
    help: str
    metavar: str = ""
    # It takes the option's text, or the list of its texts if `is_repeated`.
    parse: Callable[[Any], Any] = str
    # By default an option has one flag, which follows from the argument's name.
    flags: tuple[str, ...] = ()
    is_repeated: bool = False
    is_everyday: bool = False  # ``--help`` shows it, and not only ``--help-all``.

    def spellings(self, name: str) -> tuple[str, ...]:
        """Return the flags of the argument `name`. The first is the one that messages use."""
        return self.flags or (f"--{name.replace('_', '-')}",)


def table_name(text: str) -> str:
    """Take a shipped table's name in any letter case, unless a file has that very name."""
    is_shipped = text.lower() in {"safe"}.union(*SHIPPED.values())
    return text.lower() if is_shipped and not os.path.isfile(text) else text


Factor = Annotated[
    float | str | None,
    Option(SIZE, "Such as 1.5, 3x or 200%. [default: 2]", "F", quantities.factor, is_everyday=True),
]
SizeOption = Annotated[
    SizeLike | None,
    Option(SIZE, "In place of a factor: 1920x1080, x1080, 1080p or 4k.", "WxH", is_everyday=True),
]
Fit = Annotated[bool, Option(SIZE, "Keep the shape, within the size.", is_everyday=True)]
Pad = Annotated[bool, Option(SIZE, "Fit, and add black bars out to the size.")]
Method = Annotated[
    str,
    Option(
        PICTURE,
        "auto for the best picture. [default: geometric]",
        "NAME",
        str.lower,
        is_everyday=True,
    ),
]
Enhance = Annotated[
    bool | Mapping[str, float],
    Option(PICTURE, "First sharpen edges and remove noise. Any parameter of its own implies it."),
]
Compare = Annotated[bool, Option(PICTURE, "Enlarge the left half with Lanczos, and label both.")]
DryRun = Annotated[
    bool, Option(GENERAL, "Only print the plan, its losses, time and size.", is_everyday=True)
]
Preview = Annotated[
    bool, Option(GENERAL, "Make OUT one picture that compares the methods.", is_everyday=True)
]
Scheduler = Annotated[
    str | None, Option(LONG_JOBS, "Work on a Dask cluster that shares these files.", "ADDRESS")
]
Threads = Annotated[
    int | None, Option(LONG_JOBS, "Threads to use. [default: all CPUs]", "N", quantities.integer)
]
Recursive = Annotated[
    bool, Option(GENERAL, "Do the whole folder tree IN, and mirror it in OUT.", is_everyday=True)
]
Overwrite = Annotated[
    bool,
    Option(GENERAL, "Replace OUT if it exists.", flags=("-y", "--overwrite"), is_everyday=True),
]


def of(function: Callable[..., Any]) -> dict[str, Option]:
    """Return a function's options. Its ``**parameters`` stand for those of all methods."""
    found: dict[str, Option] = {}
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            found |= _of_methods()
        elif (extras := get_args(argument.annotation)) and isinstance(extras[-1], Option):
            found[name] = extras[-1]
    return found


def _of_methods() -> Iterator[tuple[str, Option]]:
    tables = (
        "clean, compressed, jpeg (not for trained), safe (for geometric), denoised (for a "
        "network), or a file from train-upscaler"
    )
    described = (
        f"The weights: {tables}. By default they suit IN. [{', '.join(['geometric', *SHIPPED])}]"
    )
    yield "table", Option(PARAMETERS, described, "TABLE", table_name)
    owners: dict[str, dict[str, cs.Parameter]] = {}
    for owner, entry in {**cs.METHODS, "--enhance": cs.ENHANCEMENT}.items():
        for name, parameter in entry.parameters.items():
            owners.setdefault(name, {})[owner] = parameter
    for name, uses in owners.items():
        first = next(iter(uses.values()))
        defaults = ", ".join(
            f"{owner}{'' if each.default is None else f': {each.default}'}"
            for owner, each in uses.items()
        )
        value = ("N", quantities.integer) if first.type is int else ("S", quantities.number)
        yield name, Option(PARAMETERS, f"{first.description} [{defaults}]", *value)


def arguments_for(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that some options stand for: the enhancement's own go together."""
    named = {name: value for name, value in given.items() if name not in cs.ENHANCEMENT.parameters}
    if enhancement := {name: value for name, value in given.items() if name not in named}:
        named["enhance"] = enhancement
    return named


def words_for(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Iterator[str]:
    """Yield the flags and values that stand for some arguments of `function`."""
    options, enhance = of(function), arguments.get("enhance")
    for name, value in {**arguments, **(enhance if isinstance(enhance, Mapping) else {})}.items():
        yield options[name].spellings(name)[0]
        if options[name].metavar:
            yield value if isinstance(value, str) else f"{value:.10g}"
