"""Two directional kernels, mixed by the variation along each.

Andrey Nasonov, Andrey Krylov and Konstantin Chesnakov, "An image resampling method using
combined directional kernels", 2016.
"""
