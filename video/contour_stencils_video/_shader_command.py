"""The ``export-shader`` command."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import contour_stencils as cs
from contour_stencils.internal import NETWORKS, SHIPPED, checks, message, shader_of
from contour_stencils_common.batches import Finished, checking_arguments
from contour_stencils_common.choosing import name_method
from contour_stencils_common.commands import options
from contour_stencils_common.commands.options import PICTURE, Option
from contour_stencils_common.commands.program import Done, Program
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, Output

_EXAMPLES = """
    export-shader network.glsl
    export-shader mine.glsl --table mine.npz
    mpv --glsl-shader=network.glsl film.mkv
"""


def _export(
    destination: str,
    *,
    method: Annotated[
        str | None, Option(PICTURE, "network (the default) or network-large.", "NAME", str.lower)
    ] = None,
    table: Annotated[
        str,
        Option(
            PICTURE,
            f"{', '.join(SHIPPED['network'])}, or a file of your own. [default: compressed]",
            "TABLE",
            options.table_name,
        ),
    ] = "compressed",
    overwrite: options.Overwrite = False,
    progress: Callable[[int, int], object],
    warn: Warn,
    finished: Finished,
) -> None:
    """Write a network as a shader, with which mpv and FFmpeg's libplacebo filter double luma."""
    with checking_arguments():
        checks.word("method", method or NETWORKS[0], NETWORKS)
        weights = cs.Table.load(table, method or NETWORKS[0])
        if weights.method not in ([method] if method else NETWORKS):
            wanted = method or "a network"
            raise ValueError(message("{table} is for {}, not for {}", weights.method, wanted))
    text = shader_of(weights).encode()
    # The shader must not replace its own table.
    table_path = Path(table).expanduser()
    inputs = Input(table, (table_path,)).identities() if table_path.is_file() else set()
    output = Output.checked(destination, inputs, overwrite, may_be_pattern=False)
    with output.published() as path:
        if path:
            path.write_bytes(text)
        else:
            sys.stdout.buffer.write(text)
            sys.stdout.buffer.flush()
    passes = text.count(b"//!HOOK")
    finished(output.name, f"{name_method(weights.method, table)}, in {passes} passes")


def main() -> None:
    """Run the command."""
    Program(
        name="export-shader",
        function=_export,
        describe=Done,
        paths_help="OUT is the shader's file, such as network.glsl, or - for a pipe.",
        examples=_EXAMPLES,
        takes_inputs=False,
    ).run()
