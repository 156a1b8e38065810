"""The line that compares the mean before and after."""

import functools
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from contour_stencils.internal import Progress

from ..._model.means import Means, Trial, run_trial
from ..._model.pixels import Pixels
from ..worker import Worker
from .controls import note, set_note


class MeansNote:
    """The note on the means. Trials run off the GUI thread, and whole runs are remembered."""

    def __init__(self) -> None:
        self.label = note("means")
        self.label.tooltip = "Measured on a trial with these settings, without alpha and NaN."
        self.worker = Worker(self.label.native, lambda: None)
        #: The means of each result that was computed whole.
        self.of_results = weakref.WeakKeyDictionary[Pixels, Means]()
        self._asked: Any = None
        self._forecast = self._outcome = ""

    def show_for(self, trials: Mapping[str, Trial], edits: int) -> None:
        """Follow some layers' trials, by name. `edits` changes whenever their values may have."""
        made = {
            name: self.of_results[trial.pixels]
            for name, trial in trials.items()
            if trial.pixels in self.of_results
        }
        self._outcome = _describe(made, " when it was made")
        if (asked := (trials, edits)) != self._asked:
            self._asked, self._forecast = asked, "Mean: measuring…" if trials else ""
            self.worker.cancel()
            if trials:
                # If a trial fails, the preview or the run will say why.
                work = functools.partial(_run_all, trials)
                self.worker.submit(work, self._show, lambda _: self._show({}))
        self._update()

    def stop(self) -> None:
        """Drop the work and the layers, without touching any widget."""
        self.worker.cancel()
        self._asked = None

    def _show(self, found: Mapping[str, Means]) -> None:
        self._forecast = _describe(found)
        self._update()

    def _update(self) -> None:
        set_note(self.label, f"{self._forecast}\n{self._outcome}".strip())


def _run_all(trials: Mapping[str, Trial], progress: Progress) -> dict[str, Means]:
    return {name: run_trial(trial, progress) for name, trial in trials.items()}


def _describe(found: Mapping[str, Means], when: str = "") -> str:
    """Write one line, on the layer whose mean changes most."""
    if not found:
        return ""
    name = max(found, key=lambda each: abs(np.nan_to_num(found[each].change)))
    which = f" of {name!r} (the largest change)" if len(found) > 1 else ""
    return f"Mean{which}{when}: {found[name].text}"
