"""What the methods that only double share: repeated doubling, and resampling to any size.

It may import `tables`, and no method.
"""
