"""The key to the overlay: a switch with a glyph for each kind, and the colours of the angles."""

from collections.abc import Callable

import numpy as np
from magicgui.widgets import CheckBox, Label
from qtpy.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from qtpy.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

import contour_stencils as cs

from .._model.overlay import KIND_NAMES, angle_colours

_ICON = 22
_SHARPNESS = 2  # Pictures are drawn this much finer, for dense screens.
_BACKDROP = QColor("#1a1a1a")  # The colours are chosen for a dark ground, in any theme.
_EXAMPLES = dict(zip(cs.Kind, (26, 32, 40, 50, 56), strict=True))


def kind_switch(kind: cs.Kind, on_change: Callable[[], None]) -> CheckBox:
    """Make the legend's row for one kind."""
    switch = CheckBox(name=kind.name.lower(), text=KIND_NAMES[kind], value=True)
    if kind is cs.Kind.CIRCLE:
        switch.tooltip = "A spot, or a pixel where no stencil is clearly the best."
    picture, painter = _canvas(_ICON, _ICON)
    segments = cs.Glyphs(cs.Contours(np.array([[_EXAMPLES[kind]]]))).segments()[0]
    middle = (segments.min(axis=(0, 1)) + segments.max(axis=(0, 1))) / 2
    painter.setPen(_pen(QColor(kind.colour), 2))
    for (top, left), (bottom, right) in (segments - middle + 0.5) * _ICON:
        painter.drawLine(QLineF(left, top, right, bottom))
    painter.end()
    switch.native.setIcon(QIcon(picture))
    switch.native.setIconSize(QSize(_ICON, _ICON))
    switch.changed.connect(on_change)
    return switch


def angle_key() -> Label:
    """Draw a stroke at each of some angles, in its colour on the orientation map."""
    degrees, pitch = np.arange(0, 180, 22.5), 32
    picture, painter = _canvas(pitch * len(degrees), 48)
    font = painter.font()
    font.setPixelSize(11)
    painter.setFont(font)
    for place, (angle, colour) in enumerate(
        zip(degrees, angle_colours(np.radians(degrees)), strict=True)
    ):
        centre = QPointF((place + 0.5) * pitch, 17)
        arm = QPointF(np.cos(np.radians(angle)), np.sin(np.radians(angle))) * 11
        painter.setPen(_pen(QColor(*colour.tolist()), 3))
        painter.drawLine(centre - arm, centre + arm)
        if place % 2 == 0:
            painter.setPen(QColor("#dddddd"))
            box = QRectF(place * pitch, 31, pitch, 15)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, f"{angle:g}°")
    painter.end()
    key = Label(name="angle_key", tooltip="Angles turn from the layer's columns towards its rows.")
    key.native.setPixmap(picture)
    return key


def _canvas(width: int, height: int) -> tuple[QPixmap, QPainter]:
    picture = QPixmap(width * _SHARPNESS, height * _SHARPNESS)
    picture.setDevicePixelRatio(_SHARPNESS)
    picture.fill(_BACKDROP)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return picture, painter


def _pen(colour: QColor, width: float) -> QPen:
    return QPen(colour, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)
