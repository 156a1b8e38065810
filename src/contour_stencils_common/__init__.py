"""What the front ends share: the choice of a method, the driver of jobs, paths and commands.

It knows no image format and no video, and may import only the core. It is not public, and may
change in any release.
"""
