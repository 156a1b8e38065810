"""Rebuild the deinterlacer's weights from folders of sharp, uncompressed images.

The network starts wide. While it learns, it loses the taps that matter least, until it is fast
enough.
"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from contour_stencils._deinterlacing import layout
from contour_stencils._deinterlacing.fields import gather_fields
from contour_stencils._kernels.byte_products import RUN
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._methods.tables.network_layout import Layer, Network
from contour_stencils._training import descent
from training_clips import Clip, make_clip
from training_images import Random, training_images

CLIPS, STEPS = 12_000, 100_000
#: The runs of taps that are left in the end. The time of a field follows from them.
RUNS = 110
_BATCH, _ROWS, _COLUMNS = 12, 32, 48
_BORDER = 2 * (layout.MARGIN - layout.INPUT_REACH)
#: A patch costs a root of its squared error. A logarithm would make too light of combs and ghosts.
_ERROR_FLOOR, _ERROR_POWER = 0.5, 0.1
#: The shares of the training at which pruning starts and ends.
_PRUNING = (0.15, 0.6)
_MEMORY = 0.99


class Example(NamedTuple):
    """One clip, ready to learn from."""

    inputs: Any  # (rows, columns, channels), with a border
    answers: Any  # (channels, rows, columns): the guesses, the truth, and whether anything moves


def prepare(clip: Clip, scratch: Scratch) -> Example:
    """Do for a clip what the kernel does before its first layer."""
    height, width = clip.missing.shape
    gathered = gather_fields(clip.frames, clip.parity, False, 255, scratch)
    fields = torch.from_numpy(gathered.astype(np.float32))

    def reader(start: int, border: int) -> layout.Read:
        return lambda plane, y, x: fields[plane, start + y :, start + x :][
            : height + border, : width + border
        ]

    steps, sizes = layout.make_inputs(reader(layout.INPUT_REACH, _BORDER), torch.abs, 1)
    signed = torch.stack(steps).round().clamp(-layout.ZERO_STEP, 255 - layout.ZERO_STEP)
    octaves = (torch.stack(sizes).view(torch.int32) >> layout.SIZE_SHIFT) - layout.SIZE_OFFSET
    inputs = torch.cat([signed + layout.ZERO_STEP, octaves.clamp(max=255)]).to(torch.uint8)
    read = reader(layout.MARGIN, 0)
    moves = sum(layout.measure_change(read, torch.abs, x) for x in (-1, 0, 1)) > 0
    answers = [*layout.make_guesses(read, torch.abs), torch.tensor(clip.missing), moves]
    return Example(inputs.permute(1, 2, 0).contiguous(), torch.stack(answers).half())


def draw_batches(examples: list[Example], random: Random) -> Iterator[tuple[Any, Any]]:
    """Yield the inputs and the answers of random patches."""
    _, height, width = examples[0].answers.shape
    limits = (len(examples), height - _ROWS + 1, width - _COLUMNS + 1)
    while True:
        inputs, answers = [], []
        for number, y, x in random.integers(limits, size=(_BATCH, 3)).tolist():
            own = examples[number]
            inputs.append(own.inputs[y : y + _ROWS + _BORDER, x : x + _COLUMNS + _BORDER])
            answers.append(own.answers[:, y : y + _ROWS, x : x + _COLUMNS])
        yield torch.stack(inputs).permute(0, 3, 1, 2), torch.stack(answers, 1).float()


def as_taps(matrix: Any) -> Any:
    """View a layer's weights as (groups out, 4, groups in, 4, places)."""
    return matrix[:, :-1].unflatten(1, (-1, 4, 9)).unflatten(0, (-1, 4))


class Deinterlacer(descent.Model):
    """Layers of which some taps are held at zero. A tap joins four channels to four others."""

    def __init__(self) -> None:
        super().__init__(descent.draw_matrices(layout.CHANNELS))
        half = layout.CHANNELS[0] // 2
        self._zeros = torch.tensor([layout.ZERO_STEP] * half + [0] * half)
        self._masks = [torch.ones_like(as_taps(each)[:, :1, :, :1]) for each in self.matrices]
        self._worths = [torch.zeros_like(mask) for mask in self._masks]
        self.runs = sum(mask.numel() for mask in self._masks) // RUN

    def read(self, patches: Any) -> Any:
        """Centre the steps on zero."""
        return patches.float().sub_(self._zeros[:, None, None]).mul_(1 / descent.UNIT)

    def weigh_taps(self) -> None:
        """Estimate from the gradients how much the loss would change without each tap."""
        for matrix, worth in zip(self.matrices, self._worths, strict=True):
            change = as_taps(matrix.data * matrix.grad).sum((1, 3), keepdim=True)
            worth.lerp_(change.square(), 1 - _MEMORY)

    def drop_run(self) -> None:
        """Remove the run of taps, within one group of outputs, that is worth least."""
        groups = zip(
            torch.cat(self._worths), (g for mask in self._masks for g in mask), strict=True
        )
        choices = [
            (worth.where(mask > 0, torch.inf).flatten().topk(RUN, largest=False), mask)
            for worth, mask in groups
        ]
        weakest, mask = min(choices, key=lambda choice: choice[0].values.sum())
        mask.view(-1)[weakest.indices] = 0
        self.runs -= 1

    def clear_dropped(self) -> None:
        """Set the dropped taps and their gradients to zero."""
        for matrix, mask in zip(self.matrices, self._masks, strict=True):
            as_taps(matrix.data).mul_(mask)
            if matrix.grad is not None:
                as_taps(matrix.grad).mul_(mask)

    def round_next(self, batches: Iterator[tuple[Any, Any]]) -> None:
        """Round a layer without its dropped taps."""
        self.clear_dropped()
        super().round_next(batches)

    def export(self) -> list[Layer]:
        """Return the rounded layers, with the biases that the kernel's bytes need."""
        first, *rest = Network(np.empty(0), tuple(self.rounded)).balanced_layers()
        offsets = first.weights.sum((2, 3)) @ self._zeros.numpy()
        return [first._replace(biases=first.biases - offsets), *rest]


def train(examples: list[Example], steps: int, random: Random) -> list[Layer]:
    """Learn to fill in the missing lines."""
    model, batches = Deinterlacer(), draw_batches(examples, random)
    all_runs, has_bfloat16 = model.runs, torch.cpu.get_capabilities().get("avx512_bf16", False)
    for step in descent.descend(model, batches, steps, pace=0.6):
        inputs, (*guesses, truth, moves) = next(batches)
        model.clear_dropped()
        # Rounded layers need single precision to give the kernel's bytes.
        with torch.autocast("cpu", torch.bfloat16, has_bfloat16 and not model.rounded):
            outputs = model.values(inputs, len(model.matrices))
        planes = [*outputs.to(torch.float32, memory_format=torch.contiguous_format).unbind(1)]
        lines = layout.blend(layout.Guesses(*guesses), planes, lambda gate: gate.clamp(0, 1))
        errors = ((lines - truth) * moves).square().mean((1, 2))
        (errors + _ERROR_FLOOR).pow(_ERROR_POWER).mean().backward()
        if model.runs > RUNS:
            model.weigh_taps()
            while model.runs > np.ceil(np.interp(step / steps, _PRUNING, (all_runs, RUNS))):
                model.drop_run()
        model.clear_dropped()
    return model.export()


def save(layers: Iterable[Layer], path: Path) -> None:
    """Write what `layout.load_layers` reads."""
    parts = {
        f"{name}{number}": part.astype(np.int32)
        for number, layer in enumerate(layers)
        for name, part in layer._asdict().items()
    }
    np.savez_compressed(path, **parts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--clips", type=int, default=CLIPS)
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    images, scratch = training_images(*options.folders), Scratch()
    random = np.random.default_rng(0)
    examples = [prepare(make_clip(images, random), scratch) for _ in range(options.clips)]
    save(train(examples, options.steps, random), layout.WEIGHTS)
