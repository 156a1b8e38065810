"""One module or folder for each image format, behind the `interface`, listed in the `registry`.

It may import `_pictures`, `_commands` and the core.
"""
