"""The controls for measured angles, and their histogram."""

from collections.abc import Callable

from magicgui.widgets import FloatSlider, Label, PushButton
from napari.utils.notifications import show_error

from ..._model.stencils.angles import Angles, write_csv
from ..legend import histogram_picture
from .controls import (
    RECTANGLE,
    VIEW,
    Group,
    RegionBox,
    announce,
    ask_for_path,
    compact,
    note,
    set_note,
    set_shown,
)


class AnglesForm(Group):
    """The histogram of angles, with its buttons. Its `rows` go into the dock's form."""

    def __init__(self, on_change: Callable[[], None], on_add: Callable[[], None]) -> None:
        self.region = RegionBox((VIEW, RECTANGLE), on_change)
        self.window = FloatSlider(
            name="window",
            label="Window, px",
            value=2,
            min=1,
            max=16,
            step=0.5,
            tooltip="The width over which gradients are gathered.\n"
            "A wider one is steadier in noise. In scripts: sigma",
        )
        self.rows = [self.region, compact(self.window)]
        self._chart = Label(
            name="histogram",
            tooltip="Each pixel counts by how strong and how clear its direction is.\n"
            "Angles turn from the layer's columns towards its rows, and heed the pixels' shape.",
        )
        self._caption = note("angles_caption")
        self._export = PushButton(name="export_csv", text="Export CSV…")
        self.add = PushButton(
            name="add_angles",
            text="Add maps",
            tooltip="Add the angle, the coherence and the strength of every pixel as layers.",
        )
        buttons = Group(self.add, self._export, layout="horizontal", labels=False)
        super().__init__(self._chart, self._caption, buttons, labels=False)
        self._angles: Angles | None = None
        self.window.changed.connect(on_change)
        self._export.changed.connect(self._export_csv)
        self.add.changed.connect(on_add)
        self.fill(None)

    def fill(self, angles: Angles | None) -> None:
        """Show a measurement, or none."""
        self._angles = angles
        self._export.enabled = angles is not None
        set_note(self._caption, angles.caption if angles else "")
        set_shown(self._chart, angles is not None)
        if angles:
            self._chart.native.setPixmap(histogram_picture(angles.degrees, angles.shares))

    def _export_csv(self) -> None:
        angles, kinds = self._angles, {"CSV": [".csv"]}
        if angles and (path := ask_for_path(self.native, "Export the angles", "angles.csv", kinds)):
            try:
                write_csv(angles, path)
            except OSError as error:
                show_error(f"Cannot write {path}: {error.strerror}")
            else:
                announce(path)
