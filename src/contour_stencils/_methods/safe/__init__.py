"""The safe default: the method "geometric" when none of its parameters is named.

It doubles each channel by itself, and reads any other size from that picture. Every step keeps the
light, and none reads the range of the data. docs/internals.md explains the steps.
"""
