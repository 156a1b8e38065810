import os
import sys

import pytest


@pytest.fixture
def viewer(request):
    """A real napari window."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("there is no display; run under xvfb-run")
    qtbot = request.getfixturevalue("qtbot")
    import napari

    napari.settings.get_settings().application.save_window_geometry = False
    viewer = napari.Viewer()
    viewer.window.resize(1300, 900)
    qtbot.wait(30)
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
