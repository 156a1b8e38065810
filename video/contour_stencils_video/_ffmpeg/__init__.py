"""What depends on PyAV's version, or works round a gap in PyAV or FFmpeg.

``tests/video/test_pyav.py`` shows each gap, and fails once a workaround is no longer needed.
"""
