"""The ``upscale-image`` command."""

from collections.abc import Iterable
from typing import Any

from ._commands.program import Done, Program
from ._commands.sizes import size_text
from ._formats.registry import LISTED
from ._summary import Summary
from ._upscale_image import upscale_image

_EXAMPLES = """
    upscale-image photo.jpg larger.jpg --method network-large
    upscale-image cells.ome.tif larger.ome.tif --factor 4 --conserve
    upscale-image scan.png larger.png --factor 4 --method repetitive
    upscale-image sprites.png larger.png --factor 4 --pixel-art
    upscale-image *.png larger/ --size 4k --format webp
    upscale-image photo.jpg stencils.svg --contours
"""


def _work(arguments: dict[str, Any]) -> Iterable[tuple[str, Summary | Exception]]:
    from ._job import Images

    return Images(arguments, owns_process=True)


def _describe(summary: Summary) -> Done:
    planes = f"{summary.planes} {'frames' if summary.is_animated else 'planes'}, "
    return Done(
        f"{planes * (summary.planes > 1)}{size_text(summary.input_size)} to "
        f"{size_text(summary.output_size)}, {summary.format}, in {summary.seconds:.1f} s"
    )


def main() -> None:
    """Run the command."""
    Program(
        name="upscale-image",
        function=upscale_image,
        work=_work,
        describe=_describe,
        paths_help=f"IN and OUT are {LISTED} files, or - for a pipe. "
        "With several inputs, or a folder of them, OUT is a folder.",
        examples=_EXAMPLES,
    ).run()
