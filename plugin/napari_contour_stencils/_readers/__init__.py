"""Open video, OME-Zarr and the samples as layers.

It may import `_model`, and no Qt.
"""
