import gc
import os
import sys

import pytest


@pytest.fixture
def display():
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("there is no display; run under xvfb-run")


@pytest.fixture
def viewer(display, qtbot):
    """A real napari window."""
    import napari.settings

    from docks import pause

    assert not napari.settings.get_settings().config_path, (
        "one test's settings would reach the next"
    )
    gc.freeze()  # napari collects garbage at every layer it removes, and Numba's objects are many.
    viewer = napari.Viewer()
    viewer.window.resize(1300, 900)
    pause(30)
    yield viewer
    viewer.close()


@pytest.fixture
def notifications():
    """The messages that napari shows."""
    from napari.utils.notifications import notification_manager

    messages = []

    def collect(notification):
        messages.append(notification.message)

    notification_manager.notification_ready.connect(collect)
    yield messages
    notification_manager.notification_ready.disconnect(collect)
