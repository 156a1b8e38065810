"""What the learned methods have learned: the tables that come with the package, and their format.

It imports no method.
"""
