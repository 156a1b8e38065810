"""A tiny convolutional network, in integers, that doubles each channel on its own.

A separable filter does most of the work at the image's full precision, and the network adds what
no linear filter can. `tables.network_layout` defines the arithmetic.
"""
