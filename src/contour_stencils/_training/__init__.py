"""Fit the tables of the methods `trained` and `directional` to sharp images.

It may import `metrics`, `_engine` and all below them.
"""
