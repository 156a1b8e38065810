"""Start the commands, and see to Ctrl-C before their slow imports.

``python -m contour_stencils_files`` is ``upscale-image``.
"""

from contour_stencils_common import signals


def start_upscaling() -> None:
    """Start ``upscale-image``."""
    signals.die_on_interrupt()
    from ._command import main

    main()


def start_training() -> None:
    """Start ``train-upscaler``."""
    signals.die_on_interrupt()
    from ._training_command import main

    main()


if __name__ == "__main__":
    start_upscaling()
