"""Geometric contour stencils.

Pascal Getreuer, "Image Interpolation with Geometric Contour Stencils", Image Processing On
Line, 2011, doi:10.5201/ipol.2011.g_igcs.

docs/internals.md says how we read what the paper leaves open.

Throughout, x runs along columns and y along rows, and angles turn from x towards y.
"""
