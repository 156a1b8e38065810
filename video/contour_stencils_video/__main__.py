"""``python -m contour_stencils_video`` is ``upscale-video``."""

from ._command import main

if __name__ == "__main__":
    main()
