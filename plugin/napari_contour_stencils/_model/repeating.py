"""Tell how a layer was made: for a paper's methods, and as a command and a script that do it again.

A record may come from anyone's file, so nothing of it is copied into code unless it is a known
argument with a plain value.
"""

import inspect
import re
from collections.abc import Iterator, Sequence
from typing import Any

import contour_stencils as cs
from contour_stencils_common import records
from contour_stencils_common.records import Step
from contour_stencils_files import upscale_image

from .commands import changed, command_line
from .upscaling import upscale_layer

_STENCILS = (
    "P. Getreuer, Image Interpolation with Geometric Contour Stencils, Image Processing On Line, "
    "2011, doi:10.5201/ipol.2011.g_igcs"
)
_LINES = "P. Getreuer, Contour stencils for edge-adaptive image interpolation, 2009"
_KERNELS = (
    "A. Nasonov, A. Krylov and K. Chesnakov, An image resampling method using combined "
    "directional kernels, 2016"
)
_PAPERS = {
    "geometric": _STENCILS,
    "lines": _LINES,
    "orientation": (
        "H. Jiang and C. Moloney, A new direction adaptive scheme for image interpolation, 2002"
    ),
    "directional": _KERNELS,
    "dcci": _KERNELS,
    "repetitive": (
        "H. Luong, A. Ledda and W. Philips, An image interpolation scheme for repetitive "
        "structures, 2006"
    ),
}
_WAYS = {
    "geometric": "geometric contour stencils",
    "labels": "an interpolation of labels that blends no IDs",
    "pixel_art": "contour stencils, in the image's own colours only",
}
_PLAIN_WORD = re.compile(r"\w[\w .+-]*")
_SOURCES, _RESULTS = "images", "larger"


def account(steps: Sequence[Step]) -> dict[str, str]:
    """Return some texts by their headings."""
    texts = {"For a methods section": methods_text(steps)}
    for heading, write in [("On a folder", commands), ("The same in Python", script)]:
        try:
            texts[heading] = write(steps)
        except ValueError as why:
            texts[heading] = f"There is none: {why}."
    return texts


def methods_text(steps: Sequence[Step]) -> str:
    """Write a sentence, and below it the papers that it cites."""
    papers: list[str] = []

    def cited(paper: str) -> str:
        if paper not in papers:
            papers.append(paper)
        return f" [{papers.index(paper) + 1}]"

    clauses = []
    for step in steps:
        clause = "cropped and " if step.region else ""
        clause += f"enhanced{cited(_LINES)}{_listed(step.enhance)} and " if step.enhance else ""
        clause += f"resampled {_size_words(step)} with "
        clause += _WAYS.get(step.method, f'the method "{step.method}"')
        clause += cited(_PAPERS[step.method]) if step.method in _PAPERS else ""
        clause += _listed(step.parameters)
        clause += ", conserving the mean of each pixel" if step.options.get("conserve") else ""
        clauses.append(clause)
    versions = " and ".join(dict.fromkeys(step.version for step in steps))
    software = f"contour-stencils {versions}{'' if papers else cited(_STENCILS)}"
    text = f"Images were {', and then '.join(clauses)}, using {software}."
    if any(step.method in records.INVENTING for step in steps):
        text += " This can add detail that is not in the specimen."
    return "\n".join([text, "", *(f"[{at}] {paper}." for at, paper in enumerate(papers, 1))])


def _listed(values: Any) -> str:
    words = [f"{name} = {value}" for name, value in values.items() if value is not None]
    return f" ({', '.join(words)})" if words else ""


def _size_words(step: Step) -> str:
    if length := step.options.get("pixel_size"):
        unit = "an isotropic voxel" if len(step.axes) == 3 else "a pixel"
        return f"to {unit} size of {str(length).replace('um', ' µm')}"
    if len(set(step.factors)) == 1:
        return f"by a factor of {step.factors[0]:.4g}" + (" in 3D" if step.axes[2:] else "")
    return "by factors of " + " × ".join(f"{each:.4g}" for each in step.factors)


def commands(steps: Sequence[Step]) -> str:
    """Write one command for each step, or say why there can be none."""
    return "\n".join(
        command_line("upscale-image", upscale_image, folders, arguments)
        for folders, arguments in _file_calls(steps)
    )


def script(steps: Sequence[Step]) -> str:
    """Write a program that takes each step with the tool that took it, if one did them all."""
    if all(step.tool == records.COMMAND for step in steps):
        calls = [
            _call("upscale_image", f"{source!r}, {target!r}", arguments)
            for (source, target), arguments in _file_calls(steps)
        ]
        return "\n".join(["from contour_stencils_files import upscale_image", "", *calls])
    calls = [_call("upscale_layer", "each", _for_layers(step)) for step in steps]
    lines = [
        "from pathlib import Path",
        "import napari",
        "from napari_contour_stencils import upscale_layer",
        "",
        f"Path({_RESULTS!r}).mkdir(exist_ok=True)",
        f"for path in sorted(Path({_SOURCES!r}).glob('*.tif*')):",
        "    layers = napari.components.ViewerModel().open(path, plugin='contour-stencils')",
    ]
    if steps[0].method == "labels":
        place = "name=each.name, scale=each.scale, translate=each.translate, units=each.units"
        calls.insert(0, f"napari.layers.Labels(each.data, {place})")
    lines += [f"    layers = [{call} for each in layers]" for call in calls]
    lines.append("    name = path.stem.removesuffix('.ome')")
    lines.append(f"    napari.save_layers(f'{_RESULTS}/{{name}}.ome.tif', layers)")
    return "\n".join(lines)


def _call(function: str, first: str, arguments: dict[str, Any]) -> str:
    return f"{function}({', '.join([first, *(f'{k}={v!r}' for k, v in arguments.items())])})"


def _file_calls(steps: Sequence[Step]) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    folders = [
        f"{each}/" for each in (_SOURCES, *(f"step{n}" for n in range(1, len(steps))), _RESULTS)
    ]
    for number, step in enumerate(steps):
        arguments = _arguments(step, upscale_image)
        if not arguments.keys() & {"factor", "size", "pixel_size", "isotropic"}:
            if step.axes != (-2, -1) or len(set(step.factors)) > 1:
                raise ValueError("upscale-image takes one factor, along y and x")
            arguments = {"factor": step.factors[0]} | arguments
        if step.region:
            raise ValueError("upscale-image takes no region")
        if step.tool != records.COMMAND and step.axes not in [(-2, -1), (-3, -2, -1)]:
            raise ValueError("upscale-image enlarges only along z, y and x")
        arguments |= {"labels": True} if step.method == "labels" else {}
        arguments |= {"format": "ome.tif", "recursive": True}
        yield (folders[number], folders[number + 1]), arguments


def _for_layers(step: Step) -> dict[str, Any]:
    arguments = _arguments(step, upscale_layer)
    if "pixel_size" not in arguments:
        arguments.pop("isotropic", None)
        arguments["factor"] = (
            step.factors[0] if step.factors == step.factors[:1] * 2 else step.factors
        )
    if step.axes != tuple(range(-len(step.axes), 0)) or (
        "pixel_size" in arguments and step.axes[2:]
    ):
        arguments["axes"] = step.axes
    if step.region:
        arguments["region"] = tuple(slice(*span) for span in step.region)
    return arguments


def _arguments(step: Step, function: Any) -> dict[str, Any]:
    """Return a step's options and its method, without what has its default."""
    known = inspect.signature(function).parameters
    allowed = {"factor", "size", "pad", "pixel_size", "isotropic", "conserve", "dtype"}
    allowed |= {"seamless", "compare"}
    options = {
        name: value for name, value in step.options.items() if name != "size" or name in known
    }
    if lacking := [name for name in options if name not in allowed or name not in known]:
        raise ValueError(f"{function.__name__} cannot repeat {lacking[0]!r}")
    if step.method in cs.METHODS:
        entry = cs.METHODS[step.method]
        if unknown := step.parameters.keys() - {*entry.keywords}:
            raise ValueError(f"this version has no parameter {min(unknown)!r}")
        options |= {} if step.method == "geometric" else {"method": step.method}
        options |= changed(entry, step.parameters)
    elif step.method == "pixel_art":
        options["pixel_art"] = True
    elif step.method != "labels":
        raise ValueError(f"this version has no method {step.method!r}")
    enhance = changed(cs.ENHANCEMENT, step.enhance or {})
    if unknown := enhance.keys() - cs.ENHANCEMENT.parameters.keys():
        raise ValueError(f"this version has no parameter {min(unknown)!r}")
    for name, value in (options | enhance).items():
        is_word = isinstance(value, str) and _PLAIN_WORD.fullmatch(value)
        if not (is_word or isinstance(value, int | float)):
            raise ValueError(f"the value of {name!r} is no plain word or number")
    return options | ({"enhance": enhance or True} if step.enhance else {})
