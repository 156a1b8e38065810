"""What the packages for image files and for video share: sizes, paths, batches and commands.

It knows no image format and no video, and may import only the core. It is not public, and may
change in any release.
"""
