"""The second stage: from a picture to the larger frame that the encoder takes.

It may import `_media` and `_ffmpeg`, and no other stage.
"""
