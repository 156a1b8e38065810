"""Start the commands, and see to Ctrl-C before their slow imports.

``python -m contour_stencils_video`` is ``upscale-video``.
"""

from contour_stencils_common import signals


def start_upscaling() -> None:
    """Start ``upscale-video``."""
    signals.die_on_interrupt()
    from ._command import main

    main()


def start_export() -> None:
    """Start ``export-shader``."""
    signals.die_on_interrupt()
    from ._shader_command import main

    main()


if __name__ == "__main__":
    start_upscaling()
