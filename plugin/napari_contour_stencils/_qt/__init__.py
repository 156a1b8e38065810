"""The docks, their forms and their worker: all that imports Qt.

It may import `_model`.
"""
