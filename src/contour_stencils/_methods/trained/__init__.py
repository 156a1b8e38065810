"""Filters fitted by least squares for each class of pixel.

A pixel has several classes at once, one for each way of looking at it. Their filters add up to
one, which turns its differences from its 7x7 neighbours into its four output pixels.

The filters are fitted to every mirror image of the examples and to their negatives, so they do
not shift the picture. The channels of a colour image share the classes of their luma.
"""
