"""Write the commands and the script that do again what the dock has done.

A record may come from anyone's file, so nothing of it is copied into code unless it is a known
argument with a plain value.
"""

import re
import shlex
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import contour_stencils as cs
from contour_stencils_common import records
from contour_stencils_common.commands.options import words_for
from contour_stencils_common.records import Step, is_safe_default
from contour_stencils_files import upscale_image

from .citing import methods_text

_PLAIN_WORD = re.compile(r"\w[\w .+-]*")
# The command takes one range of the data for all channels of a file, and the dock one for each.
_CAVEAT = ". If a file has several channels, only Python gives exactly the same values"
_OWN_ENDINGS = (".tif", ".tiff", ".btf", ".tf8", ".zarr")
_NAPARI_ENDINGS = (".png", ".jpg", ".jpeg", ".bmp", ".webp")
_SOURCES, _RESULTS = "images", "larger"
_SIZES = {"factor", "size", "pixel_size", "isotropic"}
_LAYER_OPTIONS = {*_SIZES, "conserve", "dtype"}
_FILE_OPTIONS = {*_LAYER_OPTIONS, "pad", "seamless", "compare"}
_PLANE, _VOLUME = (-2, -1), (-3, -2, -1)


def account(steps: Sequence[Step], has_alpha: bool = False) -> dict[str, str]:
    """Return some texts by their headings."""
    texts = {"For a methods section": methods_text(steps, has_alpha)}
    on_a_folder = "On a folder" + (_CAVEAT if any(map(_takes_own_range, steps)) else "")
    for heading, write in [(on_a_folder, commands), ("The same in Python", script)]:
        try:
            texts[heading] = write(steps)
        except ValueError as why:
            texts[heading] = f"There is none: {why}."
    return texts


def _takes_own_range(step: Step) -> bool:
    """Tell whether the dock took a step that depends on the range of one channel."""
    is_local = is_safe_default(step.method, step.parameters) and not step.enhance
    return step.tool == records.PLUGIN and step.method in cs.METHODS and not is_local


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
    ending = PurePath(steps[0].file or steps[0].source).suffix.lower()
    is_ours = ending not in _NAPARI_ENDINGS
    endings, reader = (_OWN_ENDINGS, "contour-stencils") if is_ours else ((ending,), "napari")
    lines = [
        "from pathlib import Path",
        "import napari, npe2",
        "from napari.components import ViewerModel",
        *(["from napari.layers import Labels"] if steps[0].method == "labels" else []),
        "from napari_contour_stencils import upscale_layer",
        "",
        "npe2.PluginManager.instance().discover()",
        f"Path({_RESULTS!r}).mkdir(exist_ok=True)",
        f"for path in sorted(Path({_SOURCES!r}).iterdir()):",
        f"    if path.suffix.lower() not in {endings!r}:",
        "        continue",
        f"    layers = ViewerModel().open(path, plugin={reader!r})",
    ]
    if steps[0].method == "labels":
        place = "name=each.name, scale=each.scale, translate=each.translate, units=each.units"
        lines += [
            "    labels = [each for each in layers if isinstance(each, Labels)]",
            "    for each in [] if labels else layers:",
            "        ids = each.data.astype('uint32') if each.dtype.kind == 'f' else each.data",
            f"        labels.append(Labels(ids, {place}))",
            "    layers = labels",
        ]
    lines += [f"    layers = [{call} for each in layers]" for call in calls]
    lines.append("    name = path.stem.removesuffix('.ome')")
    target = f"f'{_RESULTS}/{{name}}.ome.tif'"
    lines.append(f"    napari.save_layers({target}, layers, plugin='contour-stencils')")
    return "\n".join(lines)


def _call(function: str, first: str, arguments: Mapping[str, Any]) -> str:
    named = (f"{name}={value!r}" for name, value in arguments.items())
    return f"{function}({', '.join([first, *named])})"


def _file_calls(steps: Sequence[Step]) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    """Yield each step's folders, and its arguments for `upscale_image`."""
    folders = [_SOURCES, *(f"step{number}" for number in range(1, len(steps))), _RESULTS]
    for step, source, target in zip(steps, folders, folders[1:], strict=False):
        if step.region:
            raise ValueError("upscale-image takes no region")
        if step.tool != records.COMMAND and step.axes not in (_PLANE, _VOLUME):
            raise ValueError("upscale-image takes only the axes z, y and x")
        arguments = _arguments(step, _FILE_OPTIONS)
        if not arguments.keys() & _SIZES:
            if step.axes != _PLANE or len(set(step.factors)) > 1:
                raise ValueError("upscale-image takes one factor, along y and x")
            arguments = {"factor": step.factors[0]} | arguments
        if step.method == "labels":
            arguments["labels"] = True
        yield (f"{source}/", f"{target}/"), arguments | {"format": "ome.tif", "recursive": True}


def _for_layers(step: Step) -> dict[str, Any]:
    """Return a step's arguments for `upscale_layer`."""
    arguments = _arguments(step, _LAYER_OPTIONS)
    if "pixel_size" not in arguments:  # Without a pixel size, the factors alone give the size.
        is_plain = step.factors == (step.factors[0],) * 2
        others = {name: value for name, value in arguments.items() if name not in _SIZES}
        arguments = {"factor": step.factors[0] if is_plain else step.factors} | others
    if step.axes not in (_PLANE, _VOLUME):
        arguments["axes"] = step.axes
    if step.region:
        arguments["region"] = tuple(slice(*span) for span in step.region)
    return arguments


def _arguments(step: Step, options: Collection[str]) -> dict[str, Any]:
    """Return a step's options and its method, without what has its default."""
    arguments = _check_plain(step.options, options)
    if entry := cs.METHODS.get(step.method):
        if step.method != "geometric":
            arguments["method"] = step.method
        arguments |= _check_plain(pick_parameters(step.method, step.parameters), entry.keywords)
    elif step.method == "pixel_art":
        arguments["pixel_art"] = True
    elif step.method != "labels":
        raise ValueError(f"this version has no method {step.method!r}")
    if step.enhance:
        own = _check_plain(drop_defaults(cs.ENHANCEMENT, step.enhance), cs.ENHANCEMENT.keywords)
        arguments["enhance"] = own or True
    return arguments


def _check_plain(values: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    for name, value in values.items():
        if name not in known:
            raise ValueError(f"{name!r} cannot be repeated")
        is_word = isinstance(value, str) and _PLAIN_WORD.fullmatch(value)
        if not (is_word or isinstance(value, int | float)):
            raise ValueError(f"the value of {name!r} is no plain word or number")
    return dict(values)


def command_line(
    program: str, function: Callable[..., Any], paths: Iterable[str], arguments: Mapping[str, Any]
) -> str:
    """Write the command that stands for a call of its function."""
    return " ".join(map(_quote, [program, *paths, *words_for(function, arguments)]))


def drop_defaults(entry: cs.Method, values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the parameters that have their defaults."""
    defaults = {name: parameter.default for name, parameter in entry.parameters.items()}
    return {name: value for name, value in values.items() if value != defaults.get(name)}


def pick_parameters(method: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fewest of a method's parameters that give the same result as all of them."""
    picked = drop_defaults(cs.METHODS[method], values)
    if is_safe_default(method, picked) and not is_safe_default(method, values):
        # It takes one parameter, even at its default, to ask for the paper's arithmetic.
        return {"psf_sigma": cs.METHODS[method].parameters["psf_sigma"].default}
    return picked


def _quote(word: str) -> str:
    """Quote a word for this system's shells. Both of Windows's take double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'
