"""The first stage: from a file or a pipe to progressive, timed pictures and untouched packets.

It may import `_fields`, `_media` and `_ffmpeg`, and no other stage.
"""
