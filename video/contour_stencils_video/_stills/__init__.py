"""Image files, and the ``upscale-image`` command."""
