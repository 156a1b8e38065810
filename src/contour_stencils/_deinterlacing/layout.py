"""What the network reads, and what its four outputs mean. The shipped weights depend on all of it.

The kernel calls these functions with vectors, and the training script with tensors. The layers are
those of `tables.network_layout`.
"""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._methods.tables.network_layout import Layer

#: The planes: a field, the fields two before and two after it, and the fields next to it.
OWN, FAR_BEFORE, FAR_AFTER, BEFORE, AFTER = range(5)
#: So many planes further on, each of the last four is moved to match the field.
MOVED, PLANES = 4, 9
#: The rows and columns of a field that move together.
BLOCK_ROWS, BLOCK_COLUMNS = 8, 16
#: The channels from the input to the output.
CHANNELS = (16, 16, 16, 16, 16, 16, 4)
#: The pixels that the input reads on each side, and those that the whole network reads.
INPUT_REACH = 2
MARGIN = INPUT_REACH + len(CHANNELS) - 1
#: The byte of a step of zero.
ZERO_STEP = 128
#: As a float, a size becomes a byte by this shift and offset, which leave 32 steps for an octave.
SIZE_SHIFT, SIZE_OFFSET = 18, 127 * 32
WEIGHTS = Path(__file__).with_name("weights.npz")

#: Given a plane and the rows and columns from the missing pixels, it returns values as floats.
#: In the field and the far ones, row 0 lies above the missing pixels and row 1 below them.
Read = Callable[[int, int, int], Any]
Elementwise = Callable[[Any], Any]


class Guesses(NamedTuple):
    """What missing pixels might be, and the field's contrast around them."""

    cubic: Any
    before: Any
    after: Any
    unmoved: Any
    contrast: Any


def load_layers() -> list[Layer]:
    """Read the shipped weights."""
    with np.load(WEIGHTS) as archive:
        numbers = range(len(CHANNELS) - 1)
        return [Layer(*(archive[f"{part}{n}"] for part in Layer._fields)) for n in numbers]


def make_guesses(read: Read, absolute: Elementwise) -> Guesses:
    """Return the values that the network blends."""
    inner, outer = read(OWN, 0, 0) + read(OWN, 1, 0), read(OWN, -1, 0) + read(OWN, 2, 0)
    first, *rest = (
        *(
            read(OWN, y, x) - read(OWN, y + 1, x)
            for y, x in itertools.product((-1, 0, 1), repeat=2)
        ),
        *(read(OWN, y, -1) - read(OWN, y, 1) for y in (0, 1)),
    )
    return Guesses(
        cubic=(inner * 9.0 - outer) * (1 / 16),
        before=read(BEFORE + MOVED, 0, 0),
        after=read(AFTER + MOVED, 0, 0),
        unmoved=(read(BEFORE, 0, 0) + read(AFTER, 0, 0)) * 0.5,
        contrast=sum(map(absolute, rest), absolute(first)),
    )


def _measure_mismatch(read: Read, absolute: Elementwise, far: int, x: int) -> Any:
    above, below = (absolute(read(far, y, x) - read(OWN, y, x)) for y in (0, 1))
    return above + below


def measure_change(read: Read, absolute: Elementwise, x: int) -> Any:
    """Return how much changes over the five fields, in one column. It is 0 if nothing does."""
    earlier, later = (_measure_mismatch(read, absolute, far, x) for far in (FAR_BEFORE, FAR_AFTER))
    return absolute(read(BEFORE, 0, x) - read(AFTER, 0, x)) + (earlier + later) * 0.5


def make_inputs(read: Read, absolute: Elementwise, level: Any) -> tuple[list[Any], list[Any]]:
    """Return eight steps and eight sizes. `level` is the size of an 8-bit level.

    The steps are relative to the contrast, so that one filter serves faint and strong detail.
    The sizes are 1 or more. The network gets their logarithms, which make ratios easy to compare.
    """
    cubic, before, after, unmoved, contrast = make_guesses(read, absolute)
    above, below = read(OWN, 0, 0), read(OWN, 1, 0)
    far_planes = (FAR_BEFORE + MOVED, FAR_AFTER + MOVED)
    shared = [above - below, before - cubic, after - cubic, unmoved - cubic]
    steps = [
        *shared,
        *(read(far, 0, 0) - above for far in far_planes),
        above - read(OWN, 0, -1),
        cubic * 4.0 - (above + below) * 2.0,
    ]
    sizes = [
        *map(absolute, shared),
        *(_measure_mismatch(read, absolute, far, 0) for far in far_planes),
        absolute(before - after) * 2.0,
        measure_change(read, absolute, 0),
    ]
    step_unit = (contrast / level + 32.0) * level * (1 / 256)
    return [step / step_unit for step in steps], [size / level + 1.0 for size in sizes]


def blend(guesses: Guesses, outputs: list[Any], clip_to_unit: Elementwise) -> Any:
    """Return the missing pixels. Where the field is flat, the correction adds nothing."""
    correction, *gates = outputs
    to_before, to_after, to_unmoved = (clip_to_unit(gate * (1 / 64) + 0.25) for gate in gates)
    cubic, before, after, unmoved, contrast = guesses
    moving = cubic + (before - cubic) * to_before + (after - cubic) * to_after
    return moving + (unmoved - moving) * to_unmoved + correction * contrast * (1 / 256)
