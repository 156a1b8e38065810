"""Drive the docks as a user would."""

import threading
import time

import numpy as np
from magicgui.widgets import Container
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QOpenGLWidget


class Driver:
    """A dock, opened as napari's menus open it. Controls are found by their names."""

    def __init__(self, viewer, title):
        self.viewer = viewer
        self.frame, self.widget = viewer.window.add_plugin_dock_widget("contour-stencils", title)
        self.settle()

    def controls(self, container=None):
        for widget in self.widget if container is None else container:
            yield widget
            if isinstance(widget, Container):
                yield from self.controls(widget)

    def __getitem__(self, name):
        return next(widget for widget in self.controls() if widget.name == name)

    def set(self, **values):
        wait_until(lambda: not self.widget._timer.isActive())
        for name, value in values.items():
            setattr(self[name], "setting" if hasattr(self[name], "setting") else "value", value)
            wait_until(lambda: not self.widget._timer.isActive())
        self.settle()

    def unfold(self):
        self["more"].setting = True
        self.settle()

    def click(self, name):
        if not self[name].visible:
            self.unfold()
        assert self[name].visible
        assert self[name].enabled
        QTest.mouseClick(self[name].native, Qt.MouseButton.LeftButton)

    def run(self, button="run"):
        """Press a button, wait, and return the new layers."""
        self.settle()
        before = list(self.viewer.layers)
        self.click(button)
        self.settle()
        return [layer for layer in self.viewer.layers if layer not in before]

    def is_idle(self):
        dock = self.widget
        forms = [getattr(dock, name) for name in ("_label_notice", "_means") if hasattr(dock, name)]
        is_looking = any(form.worker.is_busy for form in forms)
        is_working = dock._live.is_busy or dock._jobs.is_running or is_looking
        return not (dock._timer.isActive() or is_working)

    def settle(self):
        for _ in range(2):  # Once more, for whatever the layout's change sets off.
            pause(5)
            wait_until(self.is_idle)

    def close(self):
        self.viewer.window.remove_dock_widget(self.frame)


def pause(milliseconds):
    """Let the window work. One slow turn of its loop can outlast any time, so turns count too.

    Each step of a chain such as show, resize, lay out, refresh waits for the next turn.
    """
    QTest.qWait(milliseconds)
    for _ in range(8):
        QTest.qWait(0)


def wait_until(condition):
    deadline = time.monotonic() + 300  # A job may have to compile, on a busy machine.
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        QTest.qWait(1)
        time.sleep(0.001)


def wait_for_threads():
    wait_until(lambda: all(each.name != "contour-stencils-dock" for each in threading.enumerate()))
    pause(30)


def screenshot(viewer):
    return viewer.screenshot(flash=False)[..., :3].astype(int)


def look_at(viewer, centre, zoom):
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, *centre), zoom


def on_screen(viewer, world):
    """Where points of the displayed plane are on the canvas, as rows and columns."""
    camera = viewer.scene.camera
    return (np.asarray(world) - camera.center[-2:]) * camera.zoom + np.divide(viewer.canvas.size, 2)


def hover(viewer, world):
    canvases = (each for each in QApplication.allWidgets() if isinstance(each, QOpenGLWidget))
    canvas = max((each for each in canvases if each.isVisible()), key=lambda each: each.height())
    row, column = on_screen(viewer, world).round().astype(int).tolist()
    for nudge in (1, 0):
        QTest.mouseMove(canvas, QPoint(column + nudge, row))
        pause(60)


class Gated:
    """An array on a disk that stalls whenever `gate` is closed, except for the GUI thread."""

    def __init__(self, array, chunks=None):
        self._array, self.gate, self.reads = array, threading.Event(), []
        self.shape, self.dtype, self.ndim, self.size = (
            array.shape,
            array.dtype,
            array.ndim,
            array.size,
        )
        self.chunks = chunks

    def __getitem__(self, window):
        piece = self._array[window]
        if threading.current_thread() is not threading.main_thread():
            self.reads.append(piece.size)
            assert self.gate.wait(60)
        return piece

    def __array__(self, dtype=None, copy=None):
        return self[...]
