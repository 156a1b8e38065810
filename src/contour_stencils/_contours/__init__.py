"""Estimate the stencil at each pixel, and draw the stencils as glyphs.

It may import `_engine` and all below it.
"""
