"""Contour stencils that are straight lines, and the enhancement that is built on them.

Pascal Getreuer, "Contour stencils for edge-adaptive image interpolation", 2009.
"""
