"""What depends on PyAV's version, or works round a gap in PyAV or FFmpeg.

``tests/video/ffmpeg/test_pyav.py`` shows each gap, and fails once a workaround is no longer
needed. It imports no other folder of this package.
"""
