"""The third stage: encode the frames, and write them with the sound, subtitles and tags.

It may import `_media` and `_ffmpeg`, and no other stage.
"""
