"""Write a network as a user shader, which mpv and libplacebo run on a video's luma.

A pass fills one texture of four channels, with plain GLSL that OpenGL 2.1 has. A byte is stored as
a 256th, which half floats hold exactly, and every sum is a whole number that single floats hold.
So the arithmetic is that of `tables.network_layout`. Only along the border does it differ, where
each texture repeats its own edge.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..._basics.types import Array
from ..tables.network_layout import FILTER_UNIT, NEIGHBOURS, Layer
from ..tables.table import Table

# By the area, so that it holds for a picture on its side too: about a tenth more along each side.
_WHEN_ENLARGED = "OUTPUT.w OUTPUT.h * LUMA.w LUMA.h * / 1.2 >"
_TAPS = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]
_GROUP, _STORED_UNIT = 4, 256
_QUARTERS = "CS_QUARTERS"


def shader_of(table: Table) -> str:
    """Return the text of a shader that doubles luma with a network's table."""
    network, name = table._network(), f"contour-stencils {table.method}"
    *hidden, last = network.balanced_layers()
    passes = [f"// {name}, with the table {table.digest[:16]}. It doubles luma.\n"]
    textures: list[str] = []
    for number, layer in enumerate(hidden, 1):
        saved = [f"CS_{number}_{group}" for group in range(len(layer.weights) // _GROUP)]
        for group, texture in enumerate(saved):
            own = Layer(*(part[_GROUP * group : _GROUP * (group + 1)] for part in layer))
            header = _header(f"{name}: layer {number}", textures, texture)
            passes.append(_pass(header, [*_sums(own, textures), _bytes(own)]))
        textures = saved
    body = [*_sums(last, textures), *_quarters(last, network.filter)]
    passes.append(_pass(_header(f"{name}: last layer", textures, _QUARTERS), body))
    sizes = ["WIDTH LUMA.w 2 *", "HEIGHT LUMA.h 2 *"]
    passes.append(_pass([*_header(f"{name}: doubling", [_QUARTERS]), *sizes], _unfold()))
    return "\n".join(passes)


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
    """Add up four channels. With no `textures`, the inputs are the rises and falls of luma."""
    yield f"vec4 sum = vec4({_numbers(layer.biases)});"
    if not textures:
        yield from _read_luma()
        yield "vec4 steps;"
    for row, column in _TAPS:
        weights = layer.weights[:, :, row + 1, column + 1]
        if textures:
            inputs, weights = (
                [_read(each, row, column) for each in textures],
                weights * _STORED_UNIT,
            )
        else:
            around = ", ".join(_luma(row + down, column + across) for down, across in NEIGHBOURS)
            yield f"steps = floor((vec4({around}) - {_luma(row, column)}) * 255.0 + 0.5);"
            inputs = ["clamp(steps, 0.0, 255.0)", "clamp(-steps, 0.0, 255.0)"]
        for values, own in zip(inputs, np.hsplit(weights, len(inputs)), strict=True):
            yield f"sum += mat4({_numbers(own.T)}) * {values};"  # GLSL lists columns.


def _bytes(layer: Layer) -> str:
    shifted = f"floor((sum + 0.5) * vec4({_numbers(0.5**layer.shifts)}))"
    return f"return clamp({shifted}, 0.0, 255.0) / {_STORED_UNIT}.0;"


def _quarters(layer: Layer, taps: Array) -> Iterator[str]:
    """Add the separable filter to the sums, for the four new pixels inside an old one."""
    earlier = np.insert(taps * FILTER_UNIT, 2, 0)
    earlier[2] = 1 - earlier.sum()
    halves = np.array([earlier, earlier[::-1]])
    yield from _read_luma()
    yield f"sum *= vec4({_numbers(0.5**layer.shifts)}) / 255.0;"
    for row, column in np.ndindex(5, 5):
        weights = np.outer(halves[:, row], halves[:, column])
        if (row, column) != (2, 2):
            step = f"{_luma(row - 2, column - 2)} - {_luma(0, 0)}"
            yield f"sum += vec4({_numbers(weights)}) * ({step});"
    yield f"return clamp(sum + {_luma(0, 0)}, 0.0, 1.0);"


def _unfold() -> Iterator[str]:
    yield f"vec2 within = fract({_QUARTERS}_pos * {_QUARTERS}_size);"
    yield f"vec4 four = {_QUARTERS}_tex({_QUARTERS}_pos + (0.5 - within) * {_QUARTERS}_pt);"
    yield "vec2 row = within.y < 0.5 ? four.xy : four.zw;"
    yield "return vec4(within.x < 0.5 ? row.x : row.y, 0.0, 0.0, 1.0);"
