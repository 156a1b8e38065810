"""Controls for a method's parameters, made from the core's registry."""

import math
from collections.abc import Callable, Mapping

from magicgui.widgets import CheckBox, FloatSlider, Slider, Widget

import contour_stencils as cs

from .controls import Fold, Group, compact, set_shown


class ParameterControl(Group):
    """A slider, with an Auto box if the parameter may follow from others."""

    def __init__(self, name: str, parameter: cs.Parameter, on_change: Callable[[], None]) -> None:
        self.parameter = parameter
        low, high = parameter.minimum, parameter.maximum
        self._decimals = 2 - math.floor(math.log10(high - low))
        self._slider: Slider | FloatSlider
        if parameter.type is int:
            self._slider = Slider(min=int(low), max=int(high))
        else:
            self._slider = FloatSlider(min=low, max=high, step=10.0**-self._decimals)
        self._auto = CheckBox(text="Auto")
        slider = compact(self._slider)
        super().__init__(
            *([self._auto, slider] if parameter.default is None else [slider]),
            layout="horizontal",
            labels=False,
            name=name,
            label=parameter.title or name,
            tooltip=f"{parameter.description}\nIn scripts: {name}",
        )
        # The slider starts here when the user turns Auto off.
        self._slider.value = parameter.type(math.sqrt(low * high) if low > 0 else low)
        self._auto.changed.connect(self._on_auto)
        self.setting = parameter.default
        self.changed.connect(on_change)

    @property
    def setting(self) -> float | None:
        """The value as it is shown; None for Auto."""
        if self._auto.value:
            return None
        value: float = self._slider.value
        return value if self.parameter.type is int else round(value, self._decimals)

    @setting.setter
    def setting(self, value: float | None) -> None:
        self._auto.value = value is None
        if value is not None:
            self._slider.value = value

    def _on_auto(self) -> None:
        set_shown(self._slider, not self._auto.value)


class ParameterForm:
    """The rows of every method, of which only one method's show. Each keeps its values."""

    def __init__(self, entries: Mapping[str, cs.Method], on_change: Callable[[], None]) -> None:
        self._controls = {
            method: [
                ParameterControl(name, parameter, on_change)
                for name, parameter in entry.parameters.items()
            ]
            for method, entry in entries.items()
        }
        every = [control for controls in self._controls.values() for control in controls]
        tooltip = "Show or hide the parameters that rarely change."
        self._fold = Fold("advanced", "Advanced", tooltip, on_change)
        #: Every control, by a name that is its own.
        self.remembered = {
            f"{method}.{each.name}": each for method, own in self._controls.items() for each in own
        }
        self.rows: list[Widget] = [
            *(control for control in every if not control.parameter.is_advanced),
            self._fold,
            *(control for control in every if control.parameter.is_advanced),
        ]

    def show(self, method: str | None) -> None:
        """Show one method's rows, or none."""
        is_open = self._fold.setting
        own = self._controls[method] if method else []
        set_shown(self._fold, any(control.parameter.is_advanced for control in own))
        for name, controls in self._controls.items():
            for control in controls:
                set_shown(
                    control, name == method and (is_open or not control.parameter.is_advanced)
                )

    def values(self, method: str) -> dict[str, float | None]:
        """Return one method's parameters."""
        return {control.name: control.setting for control in self._controls[method]}

    def list_changes(self, method: str) -> list[str]:
        """Name each of one method's parameters that differs from its default, with its value."""
        return [
            f"{control.label} {control.setting:g}"
            for control in self._controls[method]
            if control.setting != control.parameter.default
        ]

    def reset(self, method: str, changes: Mapping[str, float]) -> None:
        """Go back to the defaults, but for `changes`."""
        for control in self._controls[method]:
            control.setting = changes.get(control.name, control.parameter.default)
