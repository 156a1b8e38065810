"""Small pieces of both docks' forms."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_info, show_warning
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import (
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QLabel,
    QMessageBox,
    QScrollArea,
    QScrollBar,
    QSizePolicy,
    QWidget,
)

from ..._model import view
from ..._model.temporary import own_change

_NARROWEST, _SHORTEST, _SCROLL_BAR = 330, 180, 20

WHOLE, VIEW, RECTANGLE = "whole", "view", "rectangle"
_TITLES = {WHOLE: "The whole layer", VIEW: "The view", RECTANGLE: "The selected rectangle"}


class Scroller(QScrollArea):
    """Asks for the full size of its content, and scrolls down when a small screen gives less.

    The mouse wheel always scrolls it, and never changes the value that the pointer passes over.
    """

    def __init__(self, content: Any) -> None:
        super().__init__()
        self._content = content
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(content)
        self._guard = _WheelGuard(self)
        for child in content.findChildren(QWidget):
            is_control = isinstance(child, QAbstractSpinBox | QComboBox | QAbstractSlider)
            if is_control and not isinstance(child, QScrollBar):
                child.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                child.installEventFilter(self._guard)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), self._content.sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        width = self._content.minimumSizeHint().width() + _SCROLL_BAR
        return QSize(max(width, _NARROWEST), _SHORTEST)


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        scroller = self.parent()
        if event is None or event.type() != QEvent.Type.Wheel or not isinstance(scroller, Scroller):
            return False
        QApplication.sendEvent(scroller.verticalScrollBar(), event)
        event.accept()
        return True


class SteadyBox(ComboBox):
    """A choice that stays when its text changes. magicgui's goes by the text alone."""

    def reset_choices(self, *_: Any) -> None:
        """Ask for the choices again."""
        # The dock is changing the layers itself, and restores the selection afterwards.
        if own_change.depth:
            return
        before = self.value
        with self.changed.blocked():
            super().reset_choices()
            if before in self.choices:
                self.value = before
        if self.value != before:
            self.changed.emit(self.value)


class Fold(PushButton):
    """A heading that opens and shuts."""

    def __init__(self, name: str, title: str, tooltip: str, on_change: Callable[[], None]) -> None:
        super().__init__(name=name, text=f"▸ {title}", tooltip=tooltip)
        self.native.setCheckable(True)
        self.native.setStyleSheet("background: none; text-align: left; padding-left: 0")
        self.native.toggled.connect(
            lambda is_open: self.native.setText(f"{'▾' if is_open else '▸'} {title}")
        )
        self.native.toggled.connect(on_change)

    @property
    def setting(self) -> bool:
        """Whether the fold is open."""
        return bool(self.native.isChecked())

    @setting.setter
    def setting(self, is_open: bool) -> None:
        self.native.setChecked(is_open)


class Group(Container[Widget]):
    """Some widgets together, with no margin."""

    def __init__(self, *widgets: Widget, **options: Any) -> None:
        super().__init__(widgets=widgets, **options)
        self.margins = (0, 0, 0, 0)


def align_labels(*forms: Container[Widget]) -> None:
    """Give some forms' labels one width. magicgui measures them before napari sets their font."""
    # A note among the rows wraps, and must not set the width.
    labels = [
        each for form in forms for each in form.native.findChildren(QLabel) if not each.wordWrap()
    ]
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


def ask_for_path(
    parent: Any, title: str, suggestion: str, kinds: Mapping[str, Sequence[str]]
) -> Path | None:
    """Return a name with one of the kinds' endings. One that is typed overrules the filter."""
    filters = {
        f"{kind} ({' '.join(f'*{each}' for each in endings)})": endings[0]
        for kind, endings in kinds.items()
    }
    name, chosen = QFileDialog.getSaveFileName(parent, title, suggestion, ";;".join(filters))
    if not name or name.lower().endswith(tuple(each for own in kinds.values() for each in own)):
        return Path(name) if name else None
    path = Path(name + filters.get(chosen, next(iter(filters.values()))))
    if path.exists():  # The dialog has asked only about the name as it was typed.
        answer = QMessageBox.question(parent, title, "A file of that name exists. Replace it?")
        return path if answer == QMessageBox.StandardButton.Yes else None
    return path


def announce(path: Path | str, notes: Sequence[str] = ()) -> None:
    """Say that a file is written, and what there is to know of it."""
    for note in notes:
        show_warning(f"{path}: {note}")
    show_info(f"Saved {path}")


class RegionBox(ComboBox):
    """The choice of a region. It is not remembered, so no run takes only a part by surprise."""

    def __init__(self, choices: tuple[str, ...], on_change: Callable[[], None]) -> None:
        super().__init__(
            name="region",
            label="Region",
            choices=[(_TITLES[each], each) for each in choices],
            tooltip="For a rectangle, add a shapes layer and draw one.",
        )
        self.changed.connect(on_change)

    def box_for(self, viewer: ViewerModel, layer: Layer) -> view.Region:
        """Return a layer's part, or raise a ValueError that says why there is none."""
        if self.value == WHOLE:
            return ()
        find = view.of_view if self.value == VIEW else view.of_selected_rectangle
        return find(viewer, layer)
