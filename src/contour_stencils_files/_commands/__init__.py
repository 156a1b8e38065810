"""What all three commands share: options, sizes, progress, safe output and batches.

It knows no image format and no video, and may import only the core.
"""
