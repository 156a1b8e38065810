"""What all stages speak of: pixel formats, colour, side data and time.

It may import `_ffmpeg`.
"""
