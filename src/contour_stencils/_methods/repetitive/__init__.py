"""Use the repeats of a structure as further samples of it.

Hiệp Luong, Alessandro Ledda and Wilfried Philips, "An image interpolation scheme for repetitive
structures", 2006.

Intensities span 1 here. The fine grid has `scale` samples for each pixel, and its first sample
lies on the first pixel.
"""
