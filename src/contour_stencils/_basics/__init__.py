"""Argument checks, types, the grid of output positions, memory and progress.

It imports nothing else of the project.
"""
