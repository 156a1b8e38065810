"""The second stage: clean a source's frame, and make the larger one that the encoder takes.

It may import `_fields`, `_media` and `_ffmpeg`, and no other stage.
"""
