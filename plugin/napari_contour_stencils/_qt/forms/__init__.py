"""The groups of controls that the docks are made of.

They may import `_model`, and know no dock.
"""
