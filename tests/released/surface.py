"""Describe the public names, flags and parameters of the installed packages, as plain values."""

import dataclasses
import enum
import importlib
import importlib.metadata
import importlib.resources
import importlib.util
import inspect
import re
import subprocess
import sys
from unittest import mock

import yaml

import contour_stencils as cs

PACKAGES = (
    "contour_stencils",
    "contour_stencils.metrics",
    "contour_stencils_files",
    "contour_stencils_video",
)
FILTER = "contour_stencils_video.vapoursynth"
PLUGIN = "napari_contour_stencils"
SPECIAL = ("__call__", "__getitem__", "__len__", "__array__")


def arguments(function):
    """Each argument's name, kind and default, in order."""
    is_class = inspect.isclass(function)  # magicgui gives its classes a signature of another kind.
    found = inspect.signature(function.__init__ if is_class else function).parameters
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in list(found.items())[is_class:]
    ]


def members(owner):
    """A class's own public attributes, without those of Qt's, napari's and Python's classes."""
    own = [base for base in owner.__mro__ if "contour_stencils" in base.__module__]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    # Those that a constructor sets show only in the docstring.
    listed = re.search(r"Attributes\n-+\n(.*?)(\n\n|$)", inspect.getdoc(owner), re.DOTALL)
    for line in re.findall(r"^\w[\w, ]*", listed[1], re.MULTILINE) if listed else ():
        names |= set(line.replace(",", " ").split())
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL)


def _filter_module():
    """Import the VapourSynth filter, also on a Python that VapourSynth does not support."""
    if importlib.util.find_spec("vapoursynth"):
        return importlib.import_module(FILTER)
    with mock.patch.dict(sys.modules, vapoursynth=mock.Mock()):
        return importlib.import_module(FILTER)


def names():
    """Map each public name to its arguments, or to None if it cannot be called."""
    found = {}
    for package in (*PACKAGES, FILTER, PLUGIN):
        module = _filter_module() if package == FILTER else importlib.import_module(package)
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            is_enum = isinstance(value, enum.EnumType)
            found[path] = arguments(value) if callable(value) and not is_enum else None
            for member in members(value) if inspect.isclass(value) else ():
                part = getattr(value, member, None)
                found[f"{path}.{member}"] = (
                    arguments(part) if callable(part) and not is_enum else None
                )
    return found


def parameters():
    """Map each method's parameters to their defaults."""
    entries = {**cs.METHODS, "enhance": cs.ENHANCEMENT}
    return {
        owner: {name: each.default for name, each in entry.parameters.items()}
        for owner, entry in entries.items()
    }


def flags():
    """Map each command's flags to whether they take a value."""
    found = {}
    for point in importlib.metadata.distribution("contour-stencils").entry_points:
        if point.group == "console_scripts":
            code = f"from {point.module} import {point.attr}; {point.attr}()"
            command = [sys.executable, "-c", code]
            text = subprocess.check_output([*command, "--help"], text=True)
            if "--help-all" in text:
                text = subprocess.check_output([*command, "--help-all"], text=True)
            rows = re.findall(r"^  (-\S+(?: \S+)*)", text, re.MULTILINE)
            found[point.name] = {
                spelling.split()[0]: " " in row.split(", ")[-1]
                for row in rows
                for spelling in row.split(", ")
            }
    return found


def contributions():
    """List the names by which scripts ask napari for the plugin's docks, samples and readers."""
    manifest = yaml.safe_load((importlib.resources.files(PLUGIN) / "napari.yaml").read_text())
    parts = manifest["contributions"]
    return [
        *(f"widget {each['display_name']}" for each in parts["widgets"]),
        *(f"sample {each['key']}" for each in parts["sample_data"]),
        *(
            f"reader {pattern}"
            for each in parts["readers"]
            for pattern in each["filename_patterns"]
        ),
    ]
