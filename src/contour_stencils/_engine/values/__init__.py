"""From a user's values to a kernel's and back: ranges, alpha, missing values and rounding.

It may import `_kernels` and `_basics`.
"""
