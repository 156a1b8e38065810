"""Two directional kernels, mixed by the variation along each.

Andrey Nasonov, Andrey Krylov and Konstantin Chesnakov, "An image resampling method using
combined directional kernels", 2016.

The published kernels A and B sum to 1.009 and 1.008, which would brighten a flat region, so we
scale them to sum to 1. "dcci" is the method of Zhou, Shen and Dong, as this paper describes it.
"""
