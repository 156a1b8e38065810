"""Watch the Qt window around a dock."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (  # type: ignore[attr-defined]
    QDockWidget,
    QMainWindow,
    QOpenGLWidget,
    QSizePolicy,
)

_SPARE_HEIGHT = 110  # This height is kept free for the rows that come and go.


class WindowWatcher(QObject):
    """Says when a widget is docked, closed, hidden or shown, or destroyed with its window.

    napari closes a widget by taking its parent away.
    """

    def __init__(
        self,
        widget: Any,
        on_docked: Callable[[], None],
        on_closed: Callable[[], None],
        on_destroyed: Callable[[], None],
        on_hidden_or_shown: Callable[[], None],
    ) -> None:
        super().__init__(widget)
        self._widget = widget
        self._canvas: Any = None
        self._on_docked, self._on_closed, self._on_destroyed = on_docked, on_closed, on_destroyed
        self._on_hidden_or_shown = on_hidden_or_shown
        self._is_docked = self._has_room = False
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        kind = None if event is None else event.type()
        if kind == QEvent.Type.Hide and self.is_hidden:
            self._on_hidden_or_shown()
        elif kind == QEvent.Type.Show:
            self._find_canvas()
            self._on_hidden_or_shown()
            QTimer.singleShot(0, self._claim_room)
        elif kind == QEvent.Type.ParentChange:
            was_docked, self._is_docked = self._is_docked, self._widget.parent() is not None
            if self._is_docked and not was_docked:
                self._widget.destroyed.connect(self._report_destroyed)
                self._on_docked()
            elif was_docked and not self._is_docked:
                # From now on, the garbage collector destroys the widget and this slot together.
                self._widget.destroyed.disconnect(self._report_destroyed)
                self._on_closed()
        return False

    @property
    def is_hidden(self) -> bool:
        """Whether the user has put the dock away. Behind another's tab, it is still at work."""
        frame = self._widget.parent()
        return self._has_room and isinstance(frame, QDockWidget) and frame.isHidden()

    def _report_destroyed(self) -> None:
        self._on_destroyed()

    def select_canvas(self) -> None:
        """Make the canvas's OpenGL context the current one, before a layer is removed.

        napari 0.9 frees the layer's buffers in whichever context is current. If that is the
        window's own, a layer that is added next can crash the driver.
        """
        if self._canvas is not None:
            self._canvas.makeCurrent()

    def _window(self) -> Any:
        window = self._widget
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        return window

    def _claim_room(self) -> None:
        """Share one place with our other dock, as tabs, and ask for the widget's full height."""
        window, frame = self._window(), self._widget.parent()
        if window is None or not isinstance(frame, QDockWidget) or self._has_room:
            return
        self._has_room, area = True, window.dockWidgetArea(frame)
        # napari 0.9.0 forbids a widget to grow beyond the size that it first asked for.
        self._widget.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        for other in window.findChildren(QDockWidget):
            is_ours = other is not frame and other.findChild(WindowWatcher) is not None
            if is_ours and not other.isFloating() and window.dockWidgetArea(other) == area:
                window.tabifyDockWidget(other, frame)
                frame.raise_()
        height = max(frame.sizeHint().height() + _SPARE_HEIGHT, frame.height())
        window.resizeDocks([frame], [height], Qt.Orientation.Vertical)

    def _find_canvas(self) -> None:
        window = self._window()
        centre = window.centralWidget() if window is not None else None
        if self._canvas is None and centre and (canvas := centre.findChild(QOpenGLWidget)):
            self._canvas = canvas
            canvas.destroyed.connect(self._forget_canvas)

    def _forget_canvas(self) -> None:
        self._canvas = None
