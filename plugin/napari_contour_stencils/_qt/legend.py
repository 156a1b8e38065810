"""The key to the overlay: a switch with a glyph for each kind, and the colours of the angles."""

from collections.abc import Callable

import numpy as np
from magicgui.widgets import CheckBox, Label
from qtpy.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from qtpy.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

import contour_stencils as cs
from contour_stencils.internal import Array

from .._model.stencils.overlay import KIND_NAMES, angle_colours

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
    for place, (angle, colour) in enumerate(
        zip(degrees, angle_colours(np.radians(degrees)), strict=True)
    ):
        centre = QPointF((place + 0.5) * pitch, 17)
        arm = QPointF(np.cos(np.radians(angle)), np.sin(np.radians(angle))) * 11
        painter.setPen(_pen(QColor(*colour.tolist()), 3))
        painter.drawLine(centre - arm, centre + arm)
        if place % 2 == 0:
            _write_angle(painter, angle, centre.x(), 31)
    painter.end()
    key = Label(name="angle_key", tooltip="Angles turn from the layer's columns towards its rows.")
    key.native.setPixmap(picture)
    return key


def histogram_picture(degrees: Array, shares: Array) -> QPixmap:
    """Draw a bar for each angle, in its colour on the map."""
    width, height, margin = 270, 100, 18
    picture, painter = _canvas(width + 2 * margin, height + 28)
    ground, scale = height + 8, height / (shares.max() or 1)
    pitch = width / len(degrees)
    for angle, share, colour in zip(
        degrees, shares, angle_colours(np.radians(degrees)), strict=True
    ):
        left = margin + width * angle / 180 - pitch / 2
        painter.fillRect(QRectF(left, ground, pitch, -share * scale), QColor(*colour.tolist()))
    for angle in range(0, 181, 45):
        _write_angle(painter, angle, margin + width * angle / 180, ground + 3)
    painter.end()
    return picture


def _write_angle(painter: QPainter, degrees: float, middle: float, top: float) -> None:
    font = painter.font()
    font.setPixelSize(11)
    painter.setFont(font)
    painter.setPen(QColor("#dddddd"))
    painter.drawText(
        QRectF(middle - 16, top, 32, 15), Qt.AlignmentFlag.AlignCenter, f"{degrees:g}°"
    )


def _canvas(width: int, height: int) -> tuple[QPixmap, QPainter]:
    picture = QPixmap(width * _SHARPNESS, height * _SHARPNESS)
    picture.setDevicePixelRatio(_SHARPNESS)
    picture.fill(_BACKDROP)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return picture, painter


def _pen(colour: QColor, width: float) -> QPen:
    return QPen(colour, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)
