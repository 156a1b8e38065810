"""Controls for the axes and the factors."""

import itertools
from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer

from ..._model.view import displayed_axes, pixel_spacing
from .controls import group, set_shown

_DISPLAYED = "displayed"
_LARGEST_FACTOR = 64


class SizeForm:
    """Axes are negative, as in `Settings`, and always in rising order."""

    def __init__(self, viewer: ViewerModel, on_change: Callable[[], None]) -> None:
        self._viewer = viewer
        self._layers: list[Layer] = []
        self._axes = ComboBox(
            name="axes",
            label="Axes",
            choices=self._axis_choices,
            tooltip="The two axes to enlarge. Along any other, planes are treated one by one.",
        )
        self._factors = [
            FloatSpinBox(
                name=name,
                value=2,
                min=1,
                max=_LARGEST_FACTOR,
                step=0.001,
                tooltip="New pixels for each old one. It need not be whole.",
            )
            for name in ("factor", "second_factor")
        ]
        for box in self._factors:
            box.native.setSingleStep(1)
            box.native.setKeyboardTracking(False)
        self._is_per_axis = CheckBox(
            name="per_axis", text="Per axis", tooltip="Give each axis its own factor."
        )
        self._equalise = PushButton(
            name="equalise",
            text="Equalise spacing",
            tooltip="Choose the factors that make the coarser axis as fine as the other.",
        )
        self._equalise.changed.connect(self._make_equal)
        self._first_row = group(
            self._factors[0], self._is_per_axis, layout="horizontal", labels=False, label="Factor"
        )
        self.rows: list[Widget] = [self._axes, self._first_row, self._factors[1], self._equalise]
        for widget in (self._axes, self._is_per_axis, *self._factors):
            widget.changed.connect(on_change)

    @property
    def axes(self) -> tuple[int, int]:
        """The two chosen axes."""
        chosen = self._axes.value
        return self._displayed() if chosen in (_DISPLAYED, None) else (chosen[0], chosen[1])

    @property
    def factors(self) -> tuple[float, float]:
        """The factor for each."""
        first, second = (box.value for box in self._factors)
        return first, second if self._is_per_axis.value else first

    def show(self, layers: list[Layer]) -> None:
        """Fit the controls to the chosen layers."""
        self._layers = layers
        self._axes.reset_choices()
        is_per_axis = self._is_per_axis.value
        first, second = (self._axis_names()[axis] for axis in self.axes)
        self._first_row.label = f"Factor, {first}" if is_per_axis else "Factor"
        self._factors[1].label = f"Factor, {second}"
        set_shown(self._factors[1], is_per_axis)
        set_shown(self._axes, self._ndim() > 2)
        set_shown(self._equalise, max(self._equal_factors()) > 1)

    def _axis_names(self) -> list[str]:
        labels = self._viewer.dims.axis_labels
        return [f"axis {label}" if label.lstrip("-").isdigit() else label for label in labels]

    def _ndim(self) -> int:
        return int(min((layer.ndim for layer in self._layers), default=2))

    def _displayed(self) -> tuple[int, int]:
        ndim = self._ndim()
        first, second = sorted(axis - ndim for axis in displayed_axes(self._viewer, ndim))
        return first, second

    def _axis_choices(self, widget: Widget | None = None) -> list[tuple[str, Any]]:
        # napari asks for the choices while it is still removing a layer.
        self._layers = [layer for layer in self._layers if layer in self._viewer.layers]
        names = self._axis_names()
        pairs = itertools.combinations(range(-min(self._ndim(), len(names)), 0), 2)
        choices = [(f"{names[first]}, {names[second]}", (first, second)) for first, second in pairs]
        return [("The two displayed", _DISPLAYED), *choices]

    def _equal_factors(self) -> list[float]:
        if not self._layers:
            return [1, 1]
        spacing = pixel_spacing(self._layers[0])[list(self.axes)]
        return [min(round(float(each), 3), _LARGEST_FACTOR) for each in spacing / spacing.min()]

    def _make_equal(self) -> None:
        self._is_per_axis.value = True
        for box, factor in zip(self._factors, self._equal_factors(), strict=True):
            box.value = factor
