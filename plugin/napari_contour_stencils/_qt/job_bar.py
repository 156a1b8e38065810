"""A progress bar with a Cancel button, and the jobs behind it."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari.layers import Layer
from napari.utils.notifications import show_error

from contour_stencils.internal import Progress

from .worker import Worker

_STEPS = 1000


class DockTask(NamedTuple):
    """Slow work on one layer, and what to do with its result on the GUI thread."""

    layer: Layer
    verb: str  # completes "Cannot … the layer"
    work: Callable[[Progress], Any]
    deliver: Callable[[Any], None]


class JobBar(Container[Widget]):
    """Runs jobs in turn, and shows itself meanwhile. One that fails does not stop the rest."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._bar = ProgressBar(name="progress", max=_STEPS)
        cancel = PushButton(name="cancel", text="Cancel")
        super().__init__(widgets=[self._bar, cancel], layout="horizontal", labels=False)
        self.margins = (0, 0, 0, 0)
        self.hide()
        self._on_change = on_change
        self._jobs: list[DockTask] = []
        self._count = 0
        self._worker = Worker(self.native, self._show_progress)
        cancel.changed.connect(self.cancel)

    @property
    def is_running(self) -> bool:
        """Whether any job is left."""
        return bool(self._jobs)

    def start(self, jobs: Iterable[DockTask]) -> None:
        """Begin, unless jobs are running."""
        if not self._jobs:
            self._jobs = list(jobs)
            self._count = len(self._jobs)
            self._advance()

    def cancel(self) -> None:
        """Drop the jobs that are left."""
        self._jobs = []
        self._advance()

    def stop(self) -> None:
        """Stop the running job without touching any widget."""
        self._worker.cancel()

    def drop(self, layer: Layer) -> None:
        """Drop one layer's job, and go on with the rest."""
        is_current = bool(self._jobs) and self._jobs[0].layer is layer
        self._jobs = [job for job in self._jobs if job.layer is not layer]
        if is_current:
            self._advance()

    def _advance(self) -> None:
        self._worker.cancel()
        if self._jobs:
            self._worker.submit(self._jobs[0].work, self._deliver, self._fail)
        self._show_progress()
        self.visible = self.is_running
        self._on_change()

    def _deliver(self, result: Any) -> None:
        job = self._jobs[0]
        job.deliver(result)
        self.drop(job.layer)

    def _fail(self, message: str) -> None:
        job, *self._jobs = self._jobs
        self._advance()
        show_error(f"Cannot {job.verb} {job.layer.name!r}: {message}")

    def _show_progress(self) -> None:
        if self._jobs:
            done = self._count - len(self._jobs) + (self._worker.fraction or 0)
            self._bar.native.setFormat("Preparing…" if self._worker.fraction is None else "%p%")
            self._bar.value = int(_STEPS * done / self._count)
