"""The table of how well each method restores the user's own image."""

import dataclasses
import weakref
from collections.abc import Callable

from magicgui.widgets import PushButton, Table
from napari.layers import Layer
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QStyledItemDelegate

import contour_stencils as cs
from contour_stencils_common.records import INVENTING

from ..._model.ranking import Ranking
from .controls import Group, note, set_note, set_shown
from .parameters import ParameterControl

_BLUR = dataclasses.replace(
    cs.METHODS["geometric"].parameters["psf_sigma"],
    default=0.35,
    maximum=1,
    title="Camera blur",
    description="The blur of the reduced copy, in its own pixels. Set it to your camera's:\n"
    "the methods that undo about as much will rank high.",
)
_MARK = "*"
_COLUMNS = ("Method", "PSNR", "MSSIM", "RMSE", "Max")


class RankingForm(Group):
    """A button, and the table that it fills. A click on a row takes over its settings."""

    def __init__(
        self, on_rank: Callable[[float], None], on_choice: Callable[[cs.metrics.Score], None]
    ) -> None:
        self._button = PushButton(
            name="rank",
            text="Rank the methods",
            tooltip="Reduce what is in view, enlarge it again with each method,\n"
            "and compare with the original.",
        )
        self._blur = ParameterControl("camera_blur", _BLUR, lambda: None)
        self._blur.tooltip = _BLUR.description
        self._table, self._caption = Table(name="ranking"), note("ranking_caption")
        super().__init__(self._button, Group(self._blur), self._caption, self._table, labels=False)
        self._on_choice = on_choice
        self._scores: list[cs.metrics.Score] = []
        self._layer: Callable[[], Layer | None] = lambda: None

        table = self._table.native
        self._table.read_only = True
        # Magicgui's own delegate would reformat the numbers.
        table.setItemDelegate(QStyledItemDelegate(table))
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setStyleSheet("QHeaderView::section {padding: 1px}")
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        table.itemSelectionChanged.connect(self._choose)
        self._button.changed.connect(lambda: on_rank(self._blur.setting or 0))

    def show_for(self, layer: Layer | None, is_busy: bool) -> None:
        """Show the table only beside the layer that it is about."""
        self._button.enabled = layer is not None and not is_busy
        for widget in (self._table, self._caption):
            set_shown(widget, layer is not None and layer is self._layer())

    def reset(self) -> None:
        """Go back to the usual blur, with no row chosen."""
        self._blur.setting = _BLUR.default
        self._table.native.clearSelection()

    def fill(self, layer: Layer, ranking: Ranking) -> None:
        """Take new scores."""
        table = self._table.native
        table.clearSelection()
        self._scores, self._layer = ranking.scores, weakref.ref(layer)
        columns = zip(*map(_row, ranking.scores), strict=True)
        self._table.value = dict(zip(_COLUMNS, columns, strict=True))
        table.setFixedHeight(table.rowHeight(0) * (len(ranking.scores) + 1) + 6)
        marked = f"{_MARK} It invents detail, and is never for specimens."
        set_note(self._caption, f"{ranking.caption} Click a row to use it.\n{marked}")

    def _choose(self) -> None:
        for cell in self._table.native.selectedItems()[:1]:
            if (score := self._scores[cell.row()]).method in cs.METHODS:
                self._on_choice(score)


def _row(score: cs.metrics.Score) -> list[str]:
    blur = score.parameters.get("psf_sigma")
    name = score.method if score.method in cs.METHODS else f"({score.method})"
    name += f" {_MARK}" if score.method in INVENTING else ""
    figures = f"{score.psnr:.2f} {score.mssim:.4f} {score.rmse:.4g} {score.max_difference:.4g}"
    return [name if blur is None else f"{name} σ {blur:g}", *figures.split()]
