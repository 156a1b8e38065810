"""Write a network as a user shader, which mpv and libplacebo run on a video's luma.

A pass fills three channels of one texture, since mpv may fall back on a format whose fourth has two
bits. It uses plain GLSL that OpenGL 2.1 has. A byte is stored as a 256th, which half floats hold
exactly, and every sum is a whole number that single floats hold.
So the arithmetic is that of `tables.network_layout`. Only along the border does it differ, where
each texture repeats its own edge.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..._basics.types import Array
from ..tables.network_layout import FILTER_UNIT, NEIGHBOURS, Layer
from ..tables.table import Table

# By the area, so that it holds for a picture on its side too: about a tenth more along each side.
# OUTPUT is only the visible part when mpv zooms, and NATIVE_CROPPED is what the source has of that.
_WHEN_ENLARGED = "OUTPUT.w OUTPUT.h * NATIVE_CROPPED.w NATIVE_CROPPED.h * / 1.2 >"
_TAPS = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]
_GROUP, _STORED_UNIT = 3, 256
_HALVES = ("CS_UPPER", "CS_LOWER")  # Each holds two of the four new pixels inside an old one.


def shader_of(table: Table) -> str:
    """Return the text of a shader that doubles luma with a network's table."""
    network, name = table._network(), f"contour-stencils {table.method}"
    *hidden, last = network.balanced_layers()
    passes = [f"// {name}, with the table {table.digest[:16]}. It doubles luma.\n"]
    textures: list[str] = []
    for number, layer in enumerate(hidden, 1):
        groups = _split(layer, _GROUP)
        saved = [f"CS_{number}_{group}" for group in range(len(groups))]
        for own, texture in zip(groups, saved, strict=True):
            header = _header(f"{name}: layer {number}", textures, texture)
            passes.append(_pass(header, [*_sums(own, textures), _bytes(own)]))
        textures = saved
    for half, own in enumerate(_split(last, 2)):
        body = [*_sums(own, textures), *_pixels(own, network.filter, half)]
        passes.append(_pass(_header(f"{name}: last layer", textures, _HALVES[half]), body))
    sizes = ["WIDTH LUMA.w 2 *", "HEIGHT LUMA.h 2 *"]
    passes.append(_pass([*_header(f"{name}: doubling", _HALVES), *sizes], _unfold()))
    return "\n".join(passes)


def _split(layer: Layer, count: int) -> list[Layer]:
    """Divide a layer's outputs into groups of so many, each filled up to a texture's channels."""
    return [
        Layer(*(_fill(part[first : first + count], 0, _GROUP) for part in layer))
        for first in range(0, len(layer.weights), count)
    ]


def _fill(values: Array, axis: int, length: int) -> Array:
    """Append zeros along an axis, up to some length."""
    margins = [(0, length - own if at == axis else 0) for at, own in enumerate(values.shape)]
    return np.pad(values, margins)


def _header(title: str, bound: Sequence[str], saved: str | None = None) -> list[str]:
    lines = [f"DESC {title}", "HOOK LUMA", *(f"BIND {each}" for each in ("LUMA", *bound))]
    lines += [f"SAVE {saved}", f"COMPONENTS {_GROUP}"] if saved else []
    return [*lines, f"WHEN {_WHEN_ENLARGED}"]


def _pass(header: Iterable[str], body: Iterable[str]) -> str:
    lines = [*(f"//!{each}" for each in header), "vec4 hook() {"]
    return "\n".join([*lines, *(f"    {each}" for each in body), "}", ""])


def _numbers(values: Array) -> str:
    return ", ".join(repr(float(each)) for each in np.ravel(values))


def _read(texture: str, row: int, column: int) -> str:
    return f"{texture}_texOff(vec2({column}.0, {row}.0))"


def _luma(row: int, column: int) -> str:
    """Name the variable that holds a pixel at most two away."""
    return f"y{row + 2}{column + 2}"


def _read_luma() -> Iterator[str]:
    for row in range(-2, 3):
        for column in range(-2, 3):
            yield f"float {_luma(row, column)} = {_read('LUMA', row, column)}.x;"


def _sums(layer: Layer, textures: Sequence[str]) -> Iterator[str]:
    """Add up three channels. With no `textures`, the inputs are the rises and falls of luma."""
    yield f"vec3 sum = vec3({_numbers(layer.biases)});"
    if not textures:
        yield from _read_luma()
        yield "vec4 steps;"
    for row, column in _TAPS:
        weights = layer.weights[:, :, row + 1, column + 1]
        # GLSL lists the columns of a matrix.
        if textures:
            weights = _fill(weights * _STORED_UNIT, 1, _GROUP * len(textures))
            for texture, own in zip(textures, np.hsplit(weights, len(textures)), strict=True):
                yield f"sum += mat3({_numbers(own.T)}) * {_read(texture, row, column)}.xyz;"
        else:
            around = ", ".join(_luma(row + down, column + across) for down, across in NEIGHBOURS)
            yield f"steps = floor((vec4({around}) - {_luma(row, column)}) * 255.0 + 0.5);"
            for steps, own in zip(("steps", "-steps"), np.hsplit(weights, 2), strict=True):
                matrix = f"mat4({_numbers(_fill(own, 0, 4).T)})"
                yield f"sum += ({matrix} * clamp({steps}, 0.0, 255.0)).xyz;"


def _bytes(layer: Layer) -> str:
    shifted = f"floor((sum + 0.5) * vec3({_numbers(0.5**layer.shifts)}))"
    return f"return vec4(clamp({shifted}, 0.0, 255.0) / {_STORED_UNIT}.0, 1.0);"


def _pixels(layer: Layer, taps: Array, half: int) -> Iterator[str]:
    """Add the separable filter to the sums, for the upper or the lower two of the new pixels."""
    earlier = np.insert(taps * FILTER_UNIT, 2, 0)
    earlier[2] = 1 - earlier.sum()
    halves = np.array([earlier, earlier[::-1]])
    yield from _read_luma()
    yield f"vec2 pair = sum.xy * vec2({_numbers(0.5 ** layer.shifts[:2])}) / 255.0;"
    for row, column in np.ndindex(5, 5):
        weights = halves[half, row] * halves[:, column]
        if (row, column) != (2, 2):
            step = f"{_luma(row - 2, column - 2)} - {_luma(0, 0)}"
            yield f"pair += vec2({_numbers(weights)}) * ({step});"
    yield f"return vec4(clamp(pair + {_luma(0, 0)}, 0.0, 1.0), 0.0, 1.0);"


def _unfold() -> Iterator[str]:
    upper, lower = _HALVES
    yield f"vec2 within = fract({upper}_pos * {upper}_size);"
    yield f"vec2 middle = {upper}_pos + (0.5 - within) * {upper}_pt;"
    yield f"vec2 row = within.y < 0.5 ? {upper}_tex(middle).xy : {lower}_tex(middle).xy;"
    yield "return vec4(within.x < 0.5 ? row.x : row.y, 0.0, 0.0, 1.0);"
