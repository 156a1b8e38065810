"""Small pieces of both docks' forms."""

from typing import Any

from magicgui.widgets import Container, Label, Widget
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QLabel, QScrollArea, QSizePolicy

_NARROWEST, _SHORTEST, _SCROLL_BAR = 330, 240, 20


class Scroller(QScrollArea):
    """Asks for the full size of its content, and scrolls down when a small screen gives less."""

    def __init__(self, content: Any) -> None:
        super().__init__()
        self._content = content
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(content)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), self._content.sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        width = self._content.minimumSizeHint().width() + _SCROLL_BAR
        return QSize(max(width, _NARROWEST), _SHORTEST)


def group(
    *widgets: Widget, layout: str = "vertical", labels: bool = True, **options: Any
) -> Container[Widget]:
    """Put widgets together with no margin."""
    container = Container[Widget](widgets=widgets, layout=layout, labels=labels, **options)
    container.margins = (0, 0, 0, 0)
    return container


def align_labels(form: Container[Widget]) -> None:
    """Give a form's labels one width. magicgui measures them before napari sets their font."""
    # A note among the rows wraps, and must not set the width.
    labels = [label for label in form.native.findChildren(QLabel) if not label.wordWrap()]
    width = max(label.fontMetrics().horizontalAdvance(f"{label.text()}  ") for label in labels)
    for label in labels:
        label.setFixedWidth(width)


def compact(slider: Widget) -> Widget:
    """Narrow a slider's readout, for which napari's style leaves the room of two buttons."""
    slider.native.setStyleSheet("QAbstractSpinBox {min-width: 3em; max-width: 3em; padding: 0}")
    return slider


def note(name: str) -> Label:
    """Make a line of text that wraps, and in which a layer's name is never read as markup."""
    label = Label(name=name)
    label.native.setWordWrap(True)
    label.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    return label


def set_shown(widget: Widget, is_shown: bool) -> None:
    """Show or hide a row. This is called at every move of the camera, and mostly does nothing."""
    if widget.native.isHidden() == is_shown:
        widget.visible = is_shown


def set_note(label: Label, text: str) -> None:
    """Change a note, which takes no room when it is empty."""
    label.value = text
    set_shown(label, bool(text))
