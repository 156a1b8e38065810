"""The record of how an image was made, which OME-TIFF, OME-Zarr and ImageJ files carry.

Format 1 is a JSON object with ``format`` and ``channels``. The channels are a list of `Note`, with
one for all of an image's channels or one for each. Every key is the name of a field below.
"""

import dataclasses
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any, TypeAlias

import numpy as np

import contour_stencils as cs
from contour_stencils.internal import NETWORKS, SHIPPED, MethodChoice

#: The name under which a file holds its record.
KEY = "contour_stencils"
FORMAT_VERSION = 1
#: The tools that can make a step.
COMMAND, PLUGIN = "upscale-image", "napari"
#: These methods draw what is likely, which need not be in the specimen.
INVENTING = (*NETWORKS, "repetitive")


@dataclass(frozen=True, kw_only=True)
class Step:
    """One enlargement. No field holds the name of a folder."""

    version: str = cs.__version__
    tool: str
    source: str  # the name of a file or of a layer
    file: str = ""  # the name of that layer's file
    method: str  # or "labels" or "pixel_art"
    #: All of the method's parameters, with the table by its name. "geometric" may have none.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    table_digest: str | None = None
    enhance: Mapping[str, Any] | None = None
    data_range: float | None = None  # unless it was the source's own
    axes: tuple[int, ...]  # counted back from the last, and without channels
    factors: tuple[float, ...]
    region: tuple[tuple[int, int], ...] = ()  # the source's start and stop along its last axes
    #: Other arguments that were given, by the names that `upscale_image` has for them.
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Note:
    """What is known of a channel, beyond what its format has a place for."""

    steps: tuple[Step, ...] = ()
    name: str = ""
    limits: tuple[float, float] | None = None  # the values that are shown as black and as white
    features: Mapping[str, list[Any]] = field(default_factory=dict)  # of labels, by column


Record: TypeAlias = tuple[Note, ...]


def bare_name(name: str | os.PathLike[str]) -> str:
    """Leave out any folders, as either kind of system writes them."""
    return PureWindowsPath(os.fspath(name)).name


def make_step(method: MethodChoice, options: Mapping[str, Any], **fields: Any) -> Step:
    """Describe one enlargement. Options that are off are left out, and `fields` are the others."""
    if method.name == "geometric" and method.table_name:
        fields["parameters"] = {"table": method.table_name}
    elif method.interpolates and not method.is_safe:
        fields["parameters"] = _complete(cs.METHODS[method.name], method.parameters)
    if method.name in SHIPPED:
        table = method.table_name or bare_name(method.table_path or "table.npz")
        fields["parameters"]["table"] = table
        fields["table_digest"] = method.parameters["table"].digest
    if method.enhances:
        given = method.enhance if isinstance(method.enhance, Mapping) else {}
        fields["enhance"] = _complete(cs.ENHANCEMENT, given)
    given_options = {name: value for name, value in options.items() if value}
    return Step(method=method.name, options=given_options, **fields)


def is_safe_default(method: str, parameters: Mapping[str, Any]) -> bool:
    """Tell the safe default from a fitted table and from the paper's arithmetic."""
    return method == "geometric" and all(value in (None, "safe") for value in parameters.values())


def _complete(entry: cs.Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the defaults to some of a method's parameters, and make them plain values."""
    values = {name: parameter.default for name, parameter in entry.parameters.items()}
    values |= {name: value for name, value in given.items() if value is not None}
    return {name: np.asarray(value).tolist() for name, value in values.items() if name != "table"}


def with_step(record: Record, step: Step) -> Record:
    """Add a step to every channel."""
    return tuple(dataclasses.replace(n, steps=(*n.steps, step)) for n in record or [Note()])


def as_text(record: Record) -> str:
    """Write a record as one line of ASCII."""
    channels = [dataclasses.asdict(note) for note in record]
    return json.dumps({"format": FORMAT_VERSION, "channels": channels}, allow_nan=False)


def of_text(text: str | None, warn: Callable[[str], object]) -> Record:
    """Read a file's record, if it has one. One that cannot be read is named, and is no error."""
    if not text:
        return ()
    try:
        found = json.loads(text)
        if found["format"] == FORMAT_VERSION:
            record = tuple(map(_note, found["channels"]))
            as_text(record)
            return record
        warn("the record of how it was made has a later format, and is not read; upgrade for it")
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        warn("the record of how it was made is damaged, and is not read")
    return ()


def _note(plain: dict[str, Any]) -> Note:
    low, high = map(float, plain["limits"] or (0, 0))
    features = {str(name): list(column) for name, column in plain["features"].items()}
    if len({len(column) for column in features.values()}) > 1:
        raise ValueError("the features' columns differ in length")
    return Note(
        steps=tuple(map(step_of, plain["steps"])),
        name=str(plain["name"]),
        limits=(low, high) if low < high else None,
        features=features,
    )


def step_of(plain: Mapping[str, Any]) -> Step:
    """Check a step as JSON has it. Its keys become the names of arguments in commands and calls."""
    given = Step(**plain)
    keys = [*given.parameters.keys(), *given.options.keys(), *(given.enhance or {}).keys()]
    texts = [given.version, given.tool, given.source, given.file, given.method]
    texts.append(given.table_digest or "")
    if not all(key.isidentifier() for key in keys) or not all(isinstance(t, str) for t in texts):
        raise ValueError("a name is not plain text")
    if not 2 <= len(given.axes) == len(given.factors) <= 3:
        raise ValueError("a step has two or three axes")
    return dataclasses.replace(
        given,
        axes=tuple(map(int, given.axes)),
        factors=tuple(map(float, given.factors)),
        region=tuple((int(start), int(stop)) for start, stop in given.region),
    )
