"""A decoded picture with its metadata, whatever file it came from or goes to.

It may import `_commands` and the core.
"""
