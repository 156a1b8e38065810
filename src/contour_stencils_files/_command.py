"""The ``upscale-image`` command."""

import inspect
from typing import Any

from contour_stencils.internal import bytes_text
from contour_stencils_common.automatic import method_text
from contour_stencils_common.commands.program import Done, Foreseen, Program
from contour_stencils_common.sizes import size_text

from ._formats.registry import LISTED
from ._job import Images
from ._summary import Summary
from ._upscale_image import upscale_image

_EXAMPLES = """
    upscale-image photo.jpg larger.jpg --method auto
    upscale-image photo.jpg methods.png --factor 3 --preview
    upscale-image photo.jpg print.jpg --size 30x20cm --dpi 300 --fit
    upscale-image cells.ome.tif larger.ome.tif --factor 4 --conserve
    upscale-image scan.png larger.png --factor 4 --method repetitive
    upscale-image sprites.png larger.png --factor 4 --pixel-art
    upscale-image *.png larger/ --size 4k --format webp
    upscale-image photo.jpg stencils.svg --contours
"""


def _work(**arguments: Any) -> Images:
    images: Images = inspect.unwrap(upscale_image)(**arguments)
    images.mutes_decoders = True
    return images


def _describe(summary: Summary) -> Done | Foreseen:
    if summary.plan:
        return Foreseen(summary.plan, summary.seconds, summary.byte_count)
    size = f"{bytes_text(summary.byte_count)}, " if summary.byte_count else ""
    unit = "frames" if summary.is_animated else "planes"
    planes = f"{summary.planes} {unit}, " if summary.planes > 1 else ""
    return Done(
        f"{planes}{size_text(summary.input_size)} to "
        f"{size_text(summary.output_size)}, {method_text(summary.method, summary.table)}, "
        f"{summary.format}, {size}in {summary.seconds:.1f} s",
        could_be_better=summary.could_be_better,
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
