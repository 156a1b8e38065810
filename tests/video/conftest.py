import math

import pytest

from contour_stencils_video._jobs import pacing


@pytest.fixture(autouse=True)
def in_step(monkeypatch, request):
    """On a busy machine, a live job would give frames away. The pacer's tests fake the clock."""
    if request.path.name != "test_pacing.py":
        monkeypatch.setattr(pacing, "_TOLERATED_LAG", math.inf)
