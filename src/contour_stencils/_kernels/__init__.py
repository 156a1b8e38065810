"""What kernels are made with: the vector type, compiling and caching, and scratch memory.

It may import `_basics`.
"""
