"""Controls for the axes and for the size of the result."""

import itertools
import math
from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, Widget
from napari.components import ViewerModel
from napari.layers import Layer

from ..._model import sizing
from ..._model.layers import is_source
from ..._model.view import displayed_axes
from .controls import Group, SteadyBox, set_shown

_DISPLAYED = "displayed"
_FACTOR, _PIXEL_SIZE, _ISOTROPIC, _MATCH = "factor", "pixel size", "isotropic", "match"
_LARGEST_FACTOR = 64
_DIGITS = 6


class SizeForm:
    """Axes are negative, as in `LayerSettings`, and always in rising order."""

    def __init__(self, viewer: ViewerModel, on_change: Callable[[], None]) -> None:
        self._viewer = viewer
        self._layers: list[Layer] = []
        self._by = ComboBox(
            name="size_by",
            label="Size by",
            choices=[
                ("Factor", _FACTOR),
                ("Pixel size", _PIXEL_SIZE),
                ("Isotropic voxels", _ISOTROPIC),
                ("Another layer's grid", _MATCH),
            ],
            tooltip="With all but a factor, an axis may also get fewer pixels.",
        )
        self._axes = SteadyBox(
            name="axes",
            label="Axes",
            choices=self._axis_choices,
            tooltip="The two or three axes to change. Along any other, each is treated alone.",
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
            for name in ("factor", "second_factor", "third_factor")
        ]
        self._spacing = FloatSpinBox(name="pixel_size", value=1, min=0, max=1e12)
        self._suggested: Any = None  # What the pixel size was last fitted to.
        self._typed: Any = None  # The user's own pixel size, with its unit.
        self._spacing.changed.connect(self._keep_typed)
        for box in (*self._factors, self._spacing):
            box.native.setSingleStep(1)
            box.native.setKeyboardTracking(False)
        self._is_per_axis = CheckBox(
            name="per_axis", text="Per axis", tooltip="Give each axis its own factor."
        )
        self._other = SteadyBox(name="like", label="Like", choices=self._other_choices)
        self._first_row = Group(
            self._factors[0], self._is_per_axis, layout="horizontal", labels=False, label="Factor"
        )
        self.rows: list[Widget] = [self._by, self._axes, self._first_row, *self._factors[1:]]
        self.rows += [self._spacing, self._other]
        self.remembered = [self._by, self._is_per_axis, *self._factors]
        for widget in (*self.remembered, self._axes, self._spacing, self._other):
            widget.changed.connect(on_change)

    def size_for(self, layer: Layer) -> sizing.LayerSize:
        """Return a layer's factors and their axes, or raise a ValueError that says why not."""
        axes = self._chosen_axes()
        if self._by.value == _FACTOR:
            boxes = self._factors if self._is_per_axis.value else self._factors[:1] * 3
            return sizing.LayerSize(tuple(box.value for box in boxes[: len(axes)]), axes)
        if self._by.value != _MATCH:
            return sizing.at_spacing(layer, axes, self._spacing.value, self._leader().units[-1])
        if (other := self._other.value) is None:
            raise ValueError("there is no other layer to match")
        return sizing.like(layer, other)

    def reset(self) -> None:
        """Reset what is not remembered: the axes, and a typed pixel size."""
        self._axes.value = _DISPLAYED
        self._typed = self._suggested = None

    def remark(self) -> str:
        """Say what a user would not expect of a size that can be had."""
        if self._by.value != _MATCH:
            return ""
        is_same = all(sizing.covers_the_same(each, self._other.value) for each in self._layers)
        return (
            "" if is_same else "The two cover different extents, so their pixels do not coincide."
        )

    def show(self, layers: list[Layer]) -> None:
        """Fit the controls to the chosen layers."""
        self._layers, by = layers, self._by.value
        self._axes.reset_choices()
        self._other.reset_choices()
        names = [self._axis_names()[axis] for axis in self._chosen_axes()]
        is_per_axis = self._is_per_axis.value and by == _FACTOR
        self._first_row.label = f"Factor, {names[0]}" if is_per_axis else "Factor"
        for box, name in itertools.zip_longest(self._factors[1:], names[1:]):
            box.label = f"Factor, {name}" if name else ""
            set_shown(box, is_per_axis and bool(name))
        set_shown(self._first_row, by == _FACTOR)
        set_shown(self._axes, by != _MATCH and self._ndim() > 2 + (by == _ISOTROPIC))
        set_shown(self._other, by == _MATCH)
        set_shown(self._spacing, by in (_PIXEL_SIZE, _ISOTROPIC))
        if layers and by in (_PIXEL_SIZE, _ISOTROPIC):
            self._suggest_spacing(self._leader(), by == _ISOTROPIC)

    def _leader(self) -> Layer:
        """Return the layer in whose unit a pixel size is given."""
        return min(self._layers, key=lambda layer: bool(layer.units[-1] == "pixel"))

    def _keep_typed(self, value: float) -> None:
        self._typed = value * self._suggested[1] if self._suggested else None

    def _suggest_spacing(self, layer: Layer, is_isotropic: bool) -> None:
        """Keep what was typed. Else take the finest spacing, or for a pixel size half of that."""
        finest, unit = sizing.finest_spacing(layer, self._chosen_axes()), layer.units[-1]
        if (state := (finest, unit, is_isotropic)) == self._suggested:
            return
        self._suggested, box = state, self._spacing.native
        value = finest if is_isotropic else finest / 2
        if self._typed is not None and self._typed.is_compatible_with(unit):
            value = self._typed.m_as(unit)
        with self._spacing.changed.blocked():
            box.setDecimals(max(_DIGITS - math.ceil(math.log10(min(finest, 2 * value))), 0))
            box.setMinimum(min(finest / _LARGEST_FACTOR, value))
            box.setSingleStep(10 ** math.floor(math.log10(finest) - 1))
            box.setSuffix(f" {unit:~P}")
            self._spacing.value = value
        self._spacing.label = "Voxel size" if is_isotropic else "Pixel size"

    def _chosen_axes(self) -> tuple[int, ...]:
        chosen, ndim = self._axes.value, self._ndim()
        if chosen in (_DISPLAYED, None):
            if self._by.value == _ISOTROPIC:
                return tuple(range(-min(ndim, 3), 0))
            return tuple(sorted(axis - ndim for axis in displayed_axes(self._viewer, ndim)))
        return tuple(chosen)

    def _axis_names(self) -> list[str]:
        labels = self._viewer.dims.axis_labels
        return [f"axis {label}" if label.lstrip("-").isdigit() else label for label in labels]

    def _ndim(self) -> int:
        return int(min((layer.ndim for layer in self._layers), default=2))

    def _axis_choices(self, widget: Widget | None = None) -> list[tuple[str, Any]]:
        # napari asks for the choices while it is still removing a layer.
        self._layers = [layer for layer in self._layers if layer in self._viewer.layers]
        names, is_isotropic = self._axis_names(), self._by.value == _ISOTROPIC
        every = range(-min(self._ndim(), len(names)), 0)
        sets = (itertools.combinations(every, n) for n in ([3] if is_isotropic else [3, 2]))
        choices = [(", ".join(names[at] for at in each), each) for each in itertools.chain(*sets)]
        return [("The last three" if is_isotropic else "The two displayed", _DISPLAYED), *choices]

    def _other_choices(self, widget: Widget | None = None) -> list[tuple[str, Layer]]:
        others = (each for each in reversed(self._viewer.layers) if each not in self._layers)
        return [(layer.name, layer) for layer in others if is_source(layer)]
