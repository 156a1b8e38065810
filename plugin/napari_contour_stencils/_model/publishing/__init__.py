"""What leaves napari: saved layers, exported videos, citations, commands and scripts."""
