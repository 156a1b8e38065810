"""All that is the same for every method: settings, axes, tiles, threads, Dask and xarray.

`settings` checks the arguments, and `job` plans and runs one array. It may import `_methods`,
`_kernels` and `_basics`.
"""
