"""Layers in, layers out: upscaling, the preview, the overlay and the maps.

It imports no Qt, so scripts can use it without a window.
"""
