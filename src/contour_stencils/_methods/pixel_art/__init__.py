"""Enlarge pixel art: every output pixel is a copy of the input pixel under it, or of a neighbour.

As with the stencils, a contour runs where the picture varies least. At each point between four
pixels, the two diagonals are compared, and the corners that the better one passes are cut off. The
comparison and the slopes of the cuts follow the ideas of Hyllian's xBR and Zenju's xBRZ, without
their blending.
"""
