"""A tiny convolutional network, in integers, that doubles each channel on its own.

A separable filter does most of the work at the image's full precision, and the network adds what
no linear filter can. `tables.network_layout` defines the arithmetic. The deinterlacer runs its
own weights through `packing` and the hidden layers of `layers`.

Activations are bytes and weights have seven bits, so every processor's dot products are exact.
Colours are not weighted by alpha, since the channels would then disagree along its edges.
"""
