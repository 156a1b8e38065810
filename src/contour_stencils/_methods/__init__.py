"""The registry, and one module or folder for each method.

A method states its halo and turns a padded tile into an output tile; see `interface`. It may
import `_kernels` and `_basics`.
"""
