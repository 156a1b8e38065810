"""The ``upscale-image`` command."""

import contextvars

from contour_stencils.internal import memory
from contour_stencils_common.choosing import name_method
from contour_stencils_common.commands.program import Done, Foreseen, Program
from contour_stencils_common.sizes import size_text

from ._formats.chatter import MAY_MUTE
from ._formats.registry import LISTED
from ._summary import Summary
from ._upscale_image import upscale_image

_EXAMPLES = """
    upscale-image photo.jpg larger.jpg --method auto
    upscale-image cells.ome.tif larger.ome.tif --factor 4
    upscale-image photo.jpg print.jpg --size 30x20cm --dpi 300 --fit
    upscale-image photo.jpg methods.png --factor 3 --preview
    upscale-image scan.png larger.png --factor 4 --method repetitive
    upscale-image sprites.png larger.png --factor 4 --pixel-art
    upscale-image *.png larger/ --size 4k --format webp
    upscale-image photo.jpg stencils.svg --contours
"""


def _describe(summary: Summary) -> Done | Foreseen:
    if summary.plan:
        return Foreseen(summary.plan, summary.seconds, summary.byte_count)
    size = f"{memory.bytes_text(summary.byte_count)}, " if summary.byte_count else ""
    unit = "frames" if summary.is_animated else "planes"
    planes = f"{summary.planes} {unit}, " if summary.planes > 1 else ""
    return Done(
        f"{planes}{size_text(summary.input_size)} to "
        f"{size_text(summary.output_size)}, {name_method(summary.method, summary.table)}, "
        f"{summary.format}, {size}in {summary.seconds:.1f} s",
    )


def main() -> None:
    """Run the command."""
    context = contextvars.copy_context()
    context.run(MAY_MUTE.set, True)
    program = Program(
        name="upscale-image",
        function=upscale_image,
        describe=_describe,
        paths_help=f"IN and OUT are {LISTED} files, or - for a pipe. "
        "With several inputs, or a folder of them, OUT is a folder.",
        examples=_EXAMPLES,
    )
    context.run(program.run)
