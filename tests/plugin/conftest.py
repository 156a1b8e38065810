import pytest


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
